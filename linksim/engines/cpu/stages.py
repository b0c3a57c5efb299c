"""Entry points to single stages of the chain, for checks and benchmarks."""

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.channel import draw_fading, mode_gains, synthesise_knots
from linksim.engines.cpu.compiler import LANES, entry_point
from linksim.engines.cpu.decoder import Decoder, decode_fresh, drain_pool, load
from linksim.engines.cpu.grid_receiver import at_subcarrier
from linksim.engines.cpu.random import Stream
from linksim.engines.cpu.simd import ALL_LANES
from linksim.engines.cpu.transmitter import encode, precode
from linksim.engines.cpu.workspace import Channel, GridPath, Sampling, Signal
from linksim.plan.code import Code


def to_groups(values: np.ndarray) -> np.ndarray:
    """(blocks, n) -> (groups, n, LANES), the last group filled with zeros."""
    padded = np.pad(values, ((0, -len(values) % LANES), (0, 0)))
    return padded.reshape(-1, LANES, values.shape[1]).transpose(0, 2, 1)


def to_masks(bits: np.ndarray) -> np.ndarray:
    """(blocks, n) -> (groups, n)."""
    return np.ascontiguousarray(to_groups(bits.astype(np.int64)) @ (1 << np.arange(LANES)))


def from_masks(masks: np.ndarray) -> np.ndarray:
    """(n,) -> (LANES, n)."""
    return (masks >> np.arange(LANES)[:, None] & 1).astype(np.uint8)


@entry_point
def transmit_rows(code: Code, signal: Signal, grid: GridPath, transmission: int, spectra: np.ndarray) -> None:
    """The payloads in `signal.codeword` -> `spectra` (rows, M)."""
    encode(code, signal.codeword)
    for row in range(len(spectra)):
        precode(signal, grid, transmission, np.uint32(row))
        for subcarrier in range(spectra.shape[1]):
            spectra[row, subcarrier] = grid.spectrum[subcarrier]


@entry_point
def sample_channel(
    channel: Channel, sampling: Sampling, grid: GridPath, stream: Stream, gains: np.ndarray, out: np.ndarray
) -> None:
    """`out` is (transmissions, S, A, M)."""
    draw_fading(channel, sampling, stream)
    for transmission in range(len(out)):
        synthesise_knots(channel, transmission)
        for symbol in range(out.shape[1]):
            mode_gains(channel, symbol, gains)
            shapes = grid.shapes[grid.hop[symbol]]
            for antenna in range(out.shape[2]):
                for subcarrier in range(out.shape[3]):
                    out[transmission, symbol, antenna, subcarrier] = at_subcarrier(gains, antenna, shapes, subcarrier)


@entry_point
def decode_groups(decoder: Decoder, code: Code, soft: np.ndarray, sent: np.ndarray, outcomes: Outcomes) -> None:
    """`soft` is (groups, 3K + 12) and `sent` is (groups, K)."""
    for group in range(len(soft)):
        load(decoder.fresh, soft[group], sent[group], np.int64(0), group * LANES, np.int64(ALL_LANES))
        decode_fresh(decoder, code, outcomes)
    drain_pool(decoder, code, outcomes)
