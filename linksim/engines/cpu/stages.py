"""Entry points to single stages of the chain, for checks and benchmarks."""

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.compiler import ALL_LANES, LANES, entry_point
from linksim.engines.cpu.decoder import Decoder, decode_fresh, drain_pool, load
from linksim.kernels.arithmetic import weighted_sum
from linksim.kernels.channel import draw_fading, mode_gains, synthesise_knots
from linksim.kernels.random import Stream
from linksim.kernels.transmitter import encode, precode
from linksim.kernels.workspace import Channel, GridPath, Sampling, Signal
from linksim.plan.code import Code


def to_groups(values: np.ndarray) -> np.ndarray:
    """Reshape (blocks, n) into (groups, n, LANES). The last group is filled up with zeros."""
    padded = np.pad(values, ((0, -len(values) % LANES), (0, 0)))
    return padded.reshape(-1, LANES, values.shape[1]).transpose(0, 2, 1)


def to_masks(bits: np.ndarray) -> np.ndarray:
    """Pack bits (blocks, n) into masks (groups, n), which have a bit for each lane."""
    return np.ascontiguousarray(to_groups(bits.astype(np.int64)) @ (1 << np.arange(LANES)))


def from_masks(masks: np.ndarray) -> np.ndarray:
    """Unpack masks (n,) into bits (LANES, n)."""
    return ((masks >> np.arange(LANES)[:, None]) & 1).astype(np.uint8)


@entry_point
def transmit_rows(code: Code, signal: Signal, grid: GridPath, transmission: int, spectra: np.ndarray) -> None:
    """Encode and precode the payloads in `signal.codeword` into `spectra` (rows, M)."""
    encode(code, signal.codeword)
    for row in range(len(spectra)):
        precode(signal, grid, transmission, row)
        for subcarrier in range(spectra.shape[1]):
            spectra[row, subcarrier] = grid.spectrum[subcarrier]


@entry_point
def sample_channel(
    channel: Channel, sampling: Sampling, bands: np.ndarray, hop: np.ndarray, stream: Stream, out: np.ndarray
) -> None:
    """Fill `out` (transmissions, S, branches, M) with the fading.

    `channel.gains` has a row for each branch.
    """
    draw_fading(channel, sampling, stream)
    for transmission in range(len(out)):
        synthesise_knots(channel, transmission)
        for symbol in range(out.shape[1]):
            mode_gains(channel, symbol, channel.gains)
            shapes = bands[hop[symbol]]
            for antenna in range(out.shape[2]):
                for subcarrier in range(out.shape[3]):
                    gain = weighted_sum(channel.gains[antenna], shapes[subcarrier])
                    out[transmission, symbol, antenna, subcarrier] = gain


@entry_point
def decode_groups(decoder: Decoder, code: Code, soft: np.ndarray, sent: np.ndarray, outcomes: Outcomes) -> None:
    """Decode `soft` (groups, 3K + 12), and compare with `sent` (groups, K)."""
    for group in range(len(soft)):
        load(decoder.fresh, soft[group], sent[group], 0, group * LANES, ALL_LANES)
        decode_fresh(decoder, code, outcomes)
    drain_pool(decoder, code, outcomes)
