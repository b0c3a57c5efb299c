"""The general receiver: DFT, channel and equaliser, inverse DFT, soft bits.

Given the estimates, the noise on a combined subcarrier is Gaussian with a known power, so it is drawn there. With
QPSK all that follows is linear. So the gains and noise powers of a row's repetitions are summed first, and the row
takes one draw of noise and one pair of DFTs. The soft bits of 16QAM are not linear, and each symbol goes alone.
"""

import numpy as np

from linksim.kernels.arithmetic import flip
from linksim.kernels.dft import transform
from linksim.kernels.equaliser import equalise, look_ahead
from linksim.kernels.primitives import (
    Vector,
    absolute,
    complexes,
    fma,
    imag_part,
    inline,
    kernel,
    less,
    maximum,
    real_part,
    reals,
)
from linksim.kernels.random import DATA_NOISE, Stream, Words, exponential, random_words, with_random_phase
from linksim.kernels.transmitter import QAM_AMPLITUDE, QPSK_AMPLITUDE, precode
from linksim.kernels.workspace import (
    STEPS_AHEAD,
    Channel,
    Equaliser,
    Estimation,
    GridPath,
    Point,
    Rotation,
    Signal,
    Steps,
)

QAM_BOUNDARY = 8 * QAM_AMPLITUDE**2  # the soft bit between inner and outer points, at an SINR of 1


@kernel
def receive_grid(
    grid: GridPath,
    equaliser: Equaliser,
    signal: Signal,
    steps: Steps,
    channel: Channel,
    rotation: Rotation,
    estimation: Estimation,
    point: Point,
    stream: Stream,
) -> None:
    _clear(grid, signal, stream.transmission)
    state = random_words(stream, DATA_NOISE, 0)
    for step in range(len(steps.symbol)):
        if step % STEPS_AHEAD == 0:
            look_ahead(equaliser, steps, channel, rotation, estimation, point.weights, step)
        weight = equalise(equaliser, estimation, step, steps.symbol[step], point.noise_power)
        gain, noise = equaliser.gain, equaliser.noise
        if len(grid.total_gain):
            gain, noise = grid.total_gain[grid.total[step]], grid.total_noise[grid.total[step]]
            _add_to_total(gain, noise, equaliser, weight)
            if not grid.ends_total[step]:
                continue
            weight = reals(1)
        precode(signal, grid, stream.transmission, steps.row[step])
        if len(grid.timing_ramp):
            _turn(grid, gain, noise)
            gain, noise = grid.turned_gain, grid.turned_noise
        state = _pass_channel(grid.spectrum, gain, noise, state, point.noise_power)
        transform(grid.inverse, grid.spectrum, grid.symbols, grid.scratch)
        _demap(grid, weight, signal, stream.transmission, steps.row[step])
        if len(grid.total_gain):
            _clear_total(grid.total_gain[grid.total[step]], grid.total_noise[grid.total[step]])


@inline
def _clear(grid: GridPath, signal: Signal, transmission: int) -> None:
    for total in range(len(grid.total_gain)):
        _clear_total(grid.total_gain[total], grid.total_noise[total])
    if transmission == 0:
        for bit in range(len(signal.soft)):
            signal.soft[bit] = reals(0)


@inline
def _clear_total(gain: np.ndarray, noise: np.ndarray) -> None:
    for subcarrier in range(len(gain)):
        gain[subcarrier], noise[subcarrier] = complexes(0), reals(0)


@inline
def _add_to_total(gain: np.ndarray, noise: np.ndarray, equaliser: Equaliser, weight: Vector) -> None:
    """A symbol counts with the weight that its soft bits would have."""
    for subcarrier in range(len(gain)):
        gain[subcarrier] = fma(equaliser.gain[subcarrier], weight, gain[subcarrier])
        noise[subcarrier] = fma(equaliser.noise[subcarrier], weight * weight, noise[subcarrier])


@inline
def _turn(grid: GridPath, gain: np.ndarray, noise: np.ndarray) -> None:
    """The timing error is the same in every symbol, so it applies once to a total. One gain may stand for all."""
    for subcarrier in range(len(grid.timing_ramp)):
        own = min(subcarrier, len(gain) - 1)
        grid.turned_gain[subcarrier] = gain[own] * grid.timing_ramp[subcarrier]
        grid.turned_noise[subcarrier] = noise[own]


@inline
def _pass_channel(spectrum: np.ndarray, gain: np.ndarray, noise: np.ndarray, state: Words, noise_power: float) -> Words:
    """Overwrites `noise`. A core overlaps the trips of two short loops better than those of one long one."""
    for subcarrier in range(len(spectrum)):
        power, state = exponential(state)
        noise[subcarrier] *= power * noise_power
    for subcarrier in range(len(spectrum)):
        drawn, state = with_random_phase(state, noise[subcarrier])
        spectrum[subcarrier] = fma(gain[subcarrier], spectrum[subcarrier], drawn)
    return state


@inline
def _demap(grid: GridPath, weight: Vector, signal: Signal, transmission: int, row: int) -> None:
    coded_bit, scrambling = signal.coded_bit[transmission, row], signal.scrambling[transmission, row]
    is_qam = coded_bit.shape[1] == 4
    scale = weight * grid.unitary_scale * (reals(4 * QAM_AMPLITUDE) if is_qam else reals(4 * QPSK_AMPLITUDE))
    boundary = (weight - 1) * QAM_BOUNDARY
    for position in range(len(grid.symbols)):
        add_symbol(signal.soft, grid.symbols[position] * scale, boundary, coded_bit[position], scrambling[position])


@inline
def add_symbol(
    soft_bits: np.ndarray, symbol: Vector, boundary: Vector, coded_bit: np.ndarray, scrambling: np.ndarray
) -> None:
    """Max-log soft bits, descrambled and added to their coded bits."""
    for axis in range(2):
        soft = imag_part(symbol) if axis else real_part(symbol)
        if len(coded_bit) == 4:
            beyond = absolute(soft) - boundary
            soft_bits[coded_bit[axis + 2]] -= flip(beyond, scrambling[axis + 2])
            soft += flip(maximum(beyond, 0), less(soft, 0))
        soft_bits[coded_bit[axis]] += flip(soft, scrambling[axis])
