"""The receiver for QPSK or BPSK in flat fading, with no resource grid.

With one gain per symbol the DFT and its inverse cancel, and a soft bit is linear in the received value. So
given the channel and its estimate, each combined soft bit is Gaussian, and independent of the others. Its
mean and variance are summed over antennas and repetitions, and its noise is drawn once.
"""

import numpy as np

from linksim.kernels.arithmetic import conjugate, flip, power
from linksim.kernels.channel import interpolate, piece_knots, span_phasor
from linksim.kernels.decoder import add_magnitude, scale_for
from linksim.kernels.estimation import filtered_mode
from linksim.kernels.primitives import Vector, complexes, fma, imag_part, inline, kernel, real_part, reals, sqrt, words
from linksim.kernels.random import DATA_NOISE, Stream, complex_normal, random_words
from linksim.kernels.workspace import Channel, Copies, Estimation, FlatPath, Point, Rotation, Signal, Steps

# What `FlatPath.row_sums` holds: the real and imaginary parts of conj(estimate) x gain, and |estimate|^2.
_DIRECT, _LEAK, _POWER = range(3)


@kernel
def combine_rows(
    flat: FlatPath, steps: Steps, channel: Channel, rotation: Rotation, estimation: Estimation, point: Point
) -> None:
    """Sum conj(estimate) x gain and |estimate|^2 over the antennas, and over the symbols of each row."""
    sums = flat.row_sums
    for number in range(len(flat.unsent_rows)):
        row = flat.unsent_rows[number]
        sums[_DIRECT, row] = sums[_LEAK, row] = sums[_POWER, row] = reals(0)
    estimate_power = reals(0)
    for run in range(len(flat.first_step) - 1):
        first, end = flat.first_step[run], flat.first_step[run + 1]
        _interpolate_run(channel, steps.symbol, first, end, flat.run_gains)
        slope, intercept = words(0), words(0)
        if not estimation.is_ideal:
            span = rotation.span[steps.symbol[first]]
            slope, intercept = rotation.slope[span], rotation.intercept[span]
        for step in range(first, end):
            gains, gain = flat.run_gains[step - first], complexes(0)
            if estimation.is_ideal:
                estimate_power = reals(0)
                for antenna in range(len(gains)):
                    gain = fma(conjugate(gains[antenna]), gains[antenna], gain)
                    estimate_power += power(gains[antenna])
            else:
                if steps.has_new_estimate[step]:
                    estimate_power = _renew_estimate(estimation, point.weights, steps, step)
                for antenna in range(len(gains)):
                    gain = fma(conjugate(estimation.estimate[antenna, 0]), gains[antenna], gain)
                gain *= span_phasor(rotation, slope, intercept, steps.symbol[step])
            _add_to_row(sums, steps.row[step], flat.opens_row[step], gain, estimate_power)


@inline
def _interpolate_run(channel: Channel, symbols: np.ndarray, first: int, end: int, gains: np.ndarray) -> None:
    """The channel at each step of a run, into `gains` (steps, A). An antenna's knots are loaded once."""
    for antenna in range(len(channel.knots)):
        knots = piece_knots(channel, antenna, symbols[first])
        for step in range(first, end):
            gains[step - first, antenna] = interpolate(knots, channel.knot_weights[symbols[step]])


@inline
def _renew_estimate(estimation: Estimation, weights: np.ndarray, steps: Steps, step: int) -> Vector:
    """Put the estimate of each antenna's gain, and not of its mode, into `estimation.estimate`. Return their power."""
    total = reals(0)
    for antenna in range(len(estimation.estimate)):
        estimate = filtered_mode(estimation, weights, steps, step, antenna, 0) * estimation.basis[0, 0]
        estimation.estimate[antenna, 0] = estimate
        total += power(estimate)
    return total


@inline
def _add_to_row(sums: np.ndarray, row: int, is_first: bool, gain: Vector, estimate_power: Vector) -> None:
    direct, leak = real_part(gain), imag_part(gain)
    if not is_first:
        direct += sums[_DIRECT, row]
        leak += sums[_LEAK, row]
        estimate_power += sums[_POWER, row]
    sums[_DIRECT, row], sums[_LEAK, row], sums[_POWER, row] = direct, leak, estimate_power


@kernel
def add_soft_bits(flat: FlatPath, signal: Signal, stream: Stream, noise_power: float) -> Vector:
    """A complex draw serves two coded bits. Return the quantiser's scale."""
    _sum_sets(flat, stream.transmission)
    state = random_words(stream, DATA_NOISE, 0)
    scale = 2 / reals(noise_power)
    total, count = reals(0), reals(0)
    for pair in range(len(signal.soft) >> 1):
        bit = 2 * pair
        noise, state = complex_normal(state, reals(noise_power) * 2)
        even = _combined(flat, signal.codeword, stream.transmission, bit, real_part(noise)) * scale
        odd = _combined(flat, signal.codeword, stream.transmission, bit + 1, imag_part(noise)) * scale
        if stream.transmission:
            even, odd = signal.soft[bit] + even, signal.soft[bit + 1] + odd
        signal.soft[bit], signal.soft[bit + 1] = even, odd
        total, count = add_magnitude(total, count, even)
        total, count = add_magnitude(total, count, odd)
    return scale_for(total, count)


@inline
def _sum_sets(flat: FlatPath, transmission: int) -> None:
    """Sum the rows once for all the bits of a set."""
    first_copy = flat.first_copy[transmission]
    for number in range(len(flat.set_gain)):
        bit = flat.bit_of_set[transmission, number]
        direct, estimate_power = reals(0), reals(0)
        for copy in range(first_copy[bit], first_copy[bit + 1]):
            direct += flat.row_sums[_DIRECT, flat.copies.row[copy]]
            estimate_power += flat.row_sums[_POWER, flat.copies.row[copy]]
        flat.set_gain[number], flat.set_deviation[number] = direct, sqrt(estimate_power)


@inline
def _combined(flat: FlatPath, codeword: np.ndarray, transmission: int, bit: int, noise: Vector) -> Vector:
    """The sum of a bit's copies, with their noise."""
    first, end = flat.first_copy[transmission, bit], flat.first_copy[transmission, bit + 1]
    if first == end:
        return reals(0)
    number = flat.set_of_bit[transmission, bit]
    gain, deviation, sent = flat.set_gain[number], flat.set_deviation[number], codeword[bit]
    copies, leaks = flat.copies, flat.row_sums[_LEAK]
    leak, done = reals(0), 0
    while first + done + 3 <= end:  # a GPU waits for memory once for the loads of all three
        leak += _leak(copies, first + done, leaks, codeword)
        leak += _leak(copies, first + done + 1, leaks, codeword)
        leak += _leak(copies, first + done + 2, leaks, codeword)
        done += 3
    while first + done < end:
        leak += _leak(copies, first + done, leaks, codeword)
        done += 1
    return fma(noise, deviation, flip(gain, sent) + leak)


@inline
def _leak(copies: Copies, copy: int, leaks: np.ndarray, codeword: np.ndarray) -> Vector:
    """A phase error leaks into each copy the bit on the other axis, with a sign that the scrambling decides."""
    return flip(leaks[copies.row[copy]], codeword[copies.partner[copy]] ^ copies.leak_sign[copy])
