"""The receiver for QPSK or BPSK in flat fading, with no resource grid.

With one gain per symbol the DFT and its inverse cancel, and a soft bit is linear in the received value. So
given the channel and its estimate, each combined soft bit is Gaussian, and independent of the others. Its
mean and variance are summed over antennas and repetitions, and its noise is drawn once.
"""

import numpy as np

from linksim.engines.cpu.channel import offset_phasor, path_gain
from linksim.engines.cpu.compiler import kernel
from linksim.engines.cpu.estimation import update_estimate
from linksim.engines.cpu.random import DATA_NOISE, Stream, fill_normals
from linksim.engines.cpu.simd import complexes, conjugate, flip, imag_part, power, real_part, reals, sqrt
from linksim.engines.cpu.workspace import Channel, Estimation, FlatPath, Rotation, Signal


@kernel
def combine_rows(
    flat: FlatPath, signal: Signal, channel: Channel, rotation: Rotation, estimation: Estimation, weights: np.ndarray
) -> None:
    """Sum conj(estimate) x gain and |estimate|^2 over the antennas, and over the symbols of each row."""
    for row in range(len(flat.row_gain)):
        flat.row_gain[row], flat.row_power[row] = complexes(0), reals(0)
    for step in range(len(estimation.data)):
        symbol, row = estimation.data[step], signal.row[step]
        if not estimation.is_ideal:
            update_estimate(estimation, weights, step)
        gain, estimate_power = complexes(0), reals(0)
        for antenna in range(len(channel.knots)):
            true = path_gain(channel, antenna, symbol)
            estimate = true if estimation.is_ideal else estimation.estimate[antenna, 0] * estimation.basis[0, 0]
            gain += conjugate(estimate) * true
            estimate_power += power(estimate)
        flat.row_gain[row] += gain if estimation.is_ideal else gain * offset_phasor(rotation, symbol)
        flat.row_power[row] += estimate_power


@kernel
def add_soft_means(flat: FlatPath, signal: Signal, transmission: int, noise_power: float) -> None:
    """A phase error leaks each axis into the other, with a sign that the scrambling decides."""
    coded_bit, scrambling = signal.coded_bit[transmission], signal.scrambling[transmission]
    for row in range(len(flat.row_gain)):
        gain, variance = flat.row_gain[row] * (2 / noise_power), flat.row_power[row] * (4 / noise_power)
        direct, leak = real_part(gain), imag_part(gain)
        for position in range(coded_bit.shape[1]):
            i, q = coded_bit[row, position, 0], coded_bit[row, position, 1]
            bit_i, bit_q = signal.codeword[i], signal.codeword[q]
            opposed = scrambling[row, position, 0] ^ scrambling[row, position, 1]
            signal.soft[i] += flip(direct, bit_i) - flip(leak, bit_q ^ opposed)
            signal.soft[q] += flip(direct, bit_q) + flip(leak, bit_i ^ opposed)
            flat.variance[i] += variance
            flat.variance[q] += variance


@kernel
def add_soft_noise(flat: FlatPath, signal: Signal, stream: Stream) -> None:
    """Also clears the variances for the next transmission."""
    pairs = len(signal.soft) // 2
    for start in range(0, pairs, len(flat.noise)):
        noise = flat.noise[: pairs - start]
        fill_normals(noise, stream, np.int64(DATA_NOISE), start // 2)
        soft, variance = signal.soft[2 * start :], flat.variance[2 * start :]
        for pair in range(len(noise)):
            soft[2 * pair] += real_part(noise[pair]) * sqrt(2 * variance[2 * pair])
            soft[2 * pair + 1] += imag_part(noise[pair]) * sqrt(2 * variance[2 * pair + 1])
            variance[2 * pair] = variance[2 * pair + 1] = reals(0)
