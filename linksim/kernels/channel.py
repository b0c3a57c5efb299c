"""Fading and frequency offset, drawn once for each terminal or block and evaluated at any symbol."""

import numpy as np

from linksim.kernels.arithmetic import phasor, power
from linksim.kernels.primitives import (
    Vector,
    fma,
    inline,
    kernel,
    less,
    real_to_signed,
    reals,
    sqrt,
    where,
    words,
)
from linksim.kernels.random import FADING, SPECULAR_PHASE, Stream, block_state, fill_normals, random_words, uniform
from linksim.kernels.workspace import Channel, Rotation, Sampling
from linksim.plan.fading import KNOTS_PER_PIECE


@kernel
def draw_fading(channel: Channel, sampling: Sampling, stream: Stream) -> Vector:
    """Draw the Gaussian terms under a random rung of the ladder (see `plan.importance`); return the energy."""
    modes, terms = sampling.power.shape
    rung = uniform(block_state(stream)[1]) * len(sampling.ladder)
    tilt = reals(0)
    for number in range(1, len(sampling.ladder)):
        tilt = where(less(reals(number), rung), reals(sampling.ladder[number]), tilt)
    energy = reals(0)
    for antenna in range(len(channel.specular_phase)):
        channel.specular_phase[antenna] = phasor(random_words(stream, SPECULAR_PHASE, antenna)[0])
        for mode in range(modes):
            path = antenna * modes + mode
            fill_normals(channel.terms[path], stream, FADING, path)
            for term in range(terms):
                amplitude = sqrt(reals(sampling.power[mode, term]))
                specular = channel.specular_phase[antenna] * sampling.specular[mode, term]
                shrink = 1 / (1 + tilt * sampling.power[mode, term])
                z = channel.terms[path, term] * sqrt(shrink) - specular * (tilt * shrink * amplitude)
                energy += power(z * amplitude + specular)
                channel.terms[path, term] = z * channel.mode_spread[mode]
    return energy


@kernel
def synthesise_knots(channel: Channel, turn: int) -> None:
    modes = len(channel.mode_spread)
    for antenna in range(len(channel.specular_phase)):
        for mode in range(modes):
            path = antenna * modes + mode
            specular = channel.specular_phase[antenna] * channel.mode_specular[mode]
            for knot in range(channel.knots.shape[1]):
                gain = specular * channel.specular[turn, knot]
                for term in range(channel.terms.shape[1]):
                    gain = fma(channel.terms[path, term], channel.synthesis[turn, knot, term], gain)
                channel.knots[path, knot] = gain


@inline
def path_gain(channel: Channel, path: int, symbol: int) -> Vector:
    return interpolate(piece_knots(channel, path, symbol), channel.knot_weights[symbol])


@inline
def piece_knots(channel: Channel, path: int, symbol: int) -> tuple[Vector, ...]:
    """The KNOTS_PER_PIECE knots of the symbol's piece, as values that can stay in registers."""
    knots = channel.knots[path][channel.first_knot[symbol] :]
    return knots[0], knots[1], knots[2], knots[3], knots[4], knots[5], knots[6], knots[7]


@inline
def interpolate(knots: tuple[Vector, ...], weights: np.ndarray) -> Vector:
    gain = knots[0] * weights[0]
    for knot in range(1, KNOTS_PER_PIECE):
        gain = fma(knots[knot], weights[knot], gain)
    return gain


@inline
def mode_gains(channel: Channel, symbol: int, gains: np.ndarray) -> None:
    """Every antenna's channel modes at one symbol, into `gains` (A, R)."""
    antennas, modes = gains.shape
    for antenna in range(antennas):
        for mode in range(modes):
            gains[antenna, mode] = path_gain(channel, antenna * modes + mode, symbol)


@inline
def random_frequency(stream: Stream, max_frequency: float) -> Vector:
    """The block's frequency offset, which is the same in each of its transmissions."""
    return real_to_signed((2 * uniform(block_state(stream)[0]) - 1) * max_frequency)


@kernel
def draw_offset(rotation: Rotation, stream: Stream) -> None:
    """Start the rotation with the block's frequency offset, not yet corrected."""
    frequency = random_frequency(stream, rotation.max_frequency)
    for span in range(len(rotation.slope)):
        rotation.slope[span] = frequency
        rotation.intercept[span] = words(0)


@inline
def offset_phasor(rotation: Rotation, symbol: int) -> Vector:
    span = rotation.span[symbol]
    return span_phasor(rotation, rotation.slope[span], rotation.intercept[span], symbol)


@inline
def span_phasor(rotation: Rotation, slope: Vector, intercept: Vector, symbol: int) -> Vector:
    """The offset's phasor, given the slope and the intercept of the symbol's span."""
    return phasor(slope * rotation.tick[symbol] + intercept + rotation.phase[symbol])
