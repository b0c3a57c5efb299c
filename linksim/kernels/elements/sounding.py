"""From the ports to what the pilots show of them."""

import numpy as np

from linksim.kernels.channel import mode_gains, offset_phasor
from linksim.kernels.elements.workspace import Soundings
from linksim.kernels.primitives import Vector, complexes, fma, inline, kernel, reals
from linksim.kernels.random import PILOT_NOISE, Stream, complex_normal, random_words
from linksim.kernels.workspace import Channel, Estimation, Rotation


@kernel
def form_beams(channel: Channel) -> None:
    """Each antenna's two ports become their sum and their difference, at half the power."""
    modes = len(channel.mode_spread)
    for antenna in range(len(channel.gains)):
        for path in range(2 * antenna * modes, (2 * antenna + 1) * modes):
            first, second = channel.knots[path], channel.knots[path + modes]
            for knot in range(len(first)):
                a, b = first[knot] * 0.5**0.5, second[knot] * 0.5**0.5
                first[knot], second[knot] = a + b, a - b


@inline
def turned_gains(channel: Channel, rotation: Rotation, symbol: int) -> None:
    """Set `channel.gains` (A, ports x R), with the frequency offset."""
    mode_gains(channel, symbol, channel.gains)
    turn = offset_phasor(rotation, symbol)
    for antenna in range(len(channel.gains)):
        for path in range(channel.gains.shape[1]):
            channel.gains[antenna, path] *= turn


@inline
def add_modes(total: Vector, values: np.ndarray, weights: np.ndarray) -> Vector:
    """As many of the values as there are weights."""
    for index in range(len(weights)):
        total = fma(values[index], weights[index], total)
    return total


@kernel
def observe_slots(
    estimation: Estimation,
    soundings: Soundings,
    channel: Channel,
    rotation: Rotation,
    stream: Stream,
    noise_power: float,
) -> None:
    """Least-squares estimates in the estimator's modes. They are orthonormal, so the noise stays white."""
    antennas, modes, slots = estimation.observed.shape
    state = random_words(stream, PILOT_NOISE, 0)
    for slot in range(slots):
        for antenna in range(antennas):
            for mode in range(modes):
                noise = complexes(0)
                if soundings.is_observed[slot]:
                    noise, state = complex_normal(state, reals(noise_power))
                estimation.observed[antenna, mode, slot] = noise
        if not soundings.is_observed[slot]:
            continue
        sounding = soundings.sounding[slot]
        for number in range(soundings.symbols.shape[1]):
            turned_gains(channel, rotation, soundings.symbols[slot, number])
            for antenna in range(antennas):
                for mode in range(modes):
                    observed = estimation.observed[antenna, mode]
                    gains = channel.gains[antenna][soundings.first_path[sounding, mode] :]
                    observed[slot] = add_modes(observed[slot], gains, estimation.projection[sounding, number, mode])
