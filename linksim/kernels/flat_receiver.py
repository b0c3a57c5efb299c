"""The receiver for QPSK or BPSK in flat fading, with no resource grid.

With one gain per symbol the DFT and its inverse cancel, and a soft bit is linear in the received value. So
given the channel and its estimate, each combined soft bit is Gaussian, and independent of the others. Its
mean and variance are summed over antennas and repetitions, and its noise is drawn once.
"""

from linksim.kernels.arithmetic import conjugate, flip, power
from linksim.kernels.channel import offset_phasor, path_gain
from linksim.kernels.estimation import filter_pilots
from linksim.kernels.primitives import Vector, complexes, fma, imag_part, inline, kernel, real_part, reals, sqrt
from linksim.kernels.random import DATA_NOISE, Stream, complex_normal, random_words
from linksim.kernels.workspace import Channel, Estimation, FlatPath, Point, Rotation, Signal, Steps


@kernel
def combine_rows(
    flat: FlatPath, steps: Steps, channel: Channel, rotation: Rotation, estimation: Estimation, point: Point
) -> None:
    """Sum conj(estimate) x gain and |estimate|^2 over the antennas, and over the symbols of each row."""
    for row in range(len(flat.row_gain)):
        flat.row_gain[row], flat.row_power[row] = complexes(0), reals(0)
    for step in range(len(steps.symbol)):
        symbol, row = steps.symbol[step], steps.row[step]
        if steps.has_new_estimate[step] and not estimation.is_ideal:
            filter_pilots(estimation, point.weights, steps, step)
        gain, estimate_power = complexes(0), reals(0)
        for antenna in range(len(channel.knots)):
            true = path_gain(channel, antenna, symbol)
            estimate = true if estimation.is_ideal else estimation.estimate[antenna, 0] * estimation.basis[0, 0]
            gain = fma(conjugate(estimate), true, gain)
            estimate_power += power(estimate)
        flat.row_gain[row] += gain if estimation.is_ideal else gain * offset_phasor(rotation, symbol)
        flat.row_power[row] += estimate_power


@kernel
def add_soft_bits(flat: FlatPath, signal: Signal, stream: Stream, noise_power: float) -> None:
    """A complex draw serves two coded bits."""
    state = random_words(stream, DATA_NOISE, 0)
    scale = 2 / reals(noise_power)
    for pair in range(len(signal.soft) >> 1):
        noise, state = complex_normal(state, reals(noise_power) * 2)
        for axis in range(2):
            bit = 2 * pair + axis
            mean, estimate_power = _sum_copies(flat, signal, stream.transmission, bit)
            soft = fma(imag_part(noise) if axis else real_part(noise), sqrt(estimate_power), mean) * scale
            signal.soft[bit] = signal.soft[bit] + soft if stream.transmission else soft


@inline
def _sum_copies(flat: FlatPath, signal: Signal, transmission: int, bit: int) -> tuple[Vector, Vector]:
    """A phase error leaks into each copy the bit on the other axis, with a sign that the scrambling decides."""
    direct, leak, estimate_power = reals(0), reals(0), reals(0)
    for copy in range(flat.first_copy[transmission, bit], flat.first_copy[transmission, bit + 1]):
        row, other_bit = flat.copy_row[copy], signal.codeword[flat.copy_partner[copy]]
        direct += real_part(flat.row_gain[row])
        leak += flip(imag_part(flat.row_gain[row]), other_bit ^ flat.copy_leak_sign[copy])
        estimate_power += flat.row_power[row]
    return flip(direct, signal.codeword[bit]) + leak, estimate_power
