"""The fast method's look at a block before any decoding: its score, a guess at its fate, and whether to decode it.

The block's fade and offsets are the very ones that the chain would draw. `plan.sketch` gives the channel and its
estimate at a few elements, and `sampling` explains the rule. The letters of the shapes are the sketch's.
"""

import math
from typing import NamedTuple

import numpy as np

from linksim.kernels.arithmetic import conjugate, exp, log, phasor, power, weighted_sum
from linksim.kernels.channel import draw_fading, random_frequency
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
    minimum,
    negative,
    real_part,
    real_to_signed,
    reals,
    signed_to_real,
    sqrt,
    where,
)
from linksim.kernels.random import Stream, block_state, uniform
from linksim.kernels.timing_error import random_delay
from linksim.kernels.workspace import Channel, Sampling

MOST_GUESS = 2**22  # in units, so that the squares of 2^18 guesses add up within 64 bits
_RADIANS_PER_STEP = 2 * math.pi / 2**32
_DB_PER_NEPER = 8.685889638


class Scratch(NamedTuple):
    """A block's working memory. `screen` leaves its results in `score_db` and `guess`."""

    channel: Channel
    inputs: np.ndarray  # (A, inputs) complex
    signal: np.ndarray  # (J,) real: what one copy of a bit adds to the mean of its soft bit
    variance: np.ndarray  # (J,) real: and what it adds to the variance
    score_db: np.ndarray  # (transmissions,) real
    guess: np.ndarray  # (transmissions,) real: the weighted chance of failure, as a whole number of units


class Probes(NamedTuple):
    """A sketch at one SNR."""

    true: np.ndarray  # (J, K, inputs)
    estimated: np.ndarray  # the same shape, or empty if the estimate is ideal
    estimate_noise: np.ndarray  # (J,) its power, summed over the antennas
    lag_tick: np.ndarray  # (J,)
    reach_tick: np.ndarray  # (J,)
    copies: np.ndarray  # (transmissions, B, J)
    noise_power: float
    max_frequency: float
    phase_harm: float  # 1 if an error in the estimate's phase leaks other bits in, and else 0
    gain_harm: float  # the same for an error in its magnitude
    fixed_delay: float  # these four are of a timing error that the receiver does not allow for
    max_delay: float
    position: np.ndarray  # (K,) in half subcarriers from the centre of the probe's PRB; empty without such an error
    reach_position: int  # half the width of a PRB's pilots


class Guessing(NamedTuple):
    """The rule, whose arrays have an entry for each transmission."""

    centre_db: np.ndarray  # the score at which half of the blocks fail
    slope_per_db: np.ndarray  # of the log-odds
    units_per_error: np.ndarray
    doubt_rate: np.ndarray  # twice the chance of decoding a block of weight 1 at the centre
    doubt_slope_per_db: np.ndarray


class Screening(NamedTuple):
    """All that `screen` needs of a point."""

    sampling: Sampling
    log_normaliser: np.ndarray  # (rungs,)
    probes: Probes
    guessing: Guessing
    least_chance: float  # with which any block is decoded


@kernel
def screen(scratch: Scratch, screening: Screening, audit_rate: float, stream: Stream) -> tuple[Vector, Vector]:
    """Return the block's importance weight, and the chance that it had of being chosen, or 0 if it was not.

    That chance is at least `audit_rate` times the weight.
    """
    probes, rule = screening.probes, screening.guessing
    energy = draw_fading(scratch.channel, screening.sampling, stream)
    weight = importance_weight(screening.sampling.ladder, screening.log_normaliser, energy)
    _gather_inputs(scratch.channel, scratch.inputs)
    delay = random_delay(stream, probes.fixed_delay, probes.max_delay)
    _probe(scratch, probes, random_frequency(stream, probes.max_frequency), delay)
    rate = reals(audit_rate)
    for transmission in range(len(scratch.score_db)):
        score_db = scratch.score_db[transmission] = _score_db(scratch, probes, transmission)
        above_db = score_db - rule.centre_db[transmission]
        units = weight * rule.units_per_error[transmission] / (1 + exp(above_db * rule.slope_per_db[transmission]))
        scratch.guess[transmission] = signed_to_real(real_to_signed(minimum(units, MOST_GUESS) + 0.5))
        root_odds = exp(absolute(above_db) * rule.doubt_slope_per_db[transmission] * -0.5)
        doubt = root_odds / fma(root_odds, root_odds, 1)  # sqrt(q (1 - q))
        rate = maximum(rate, doubt * rule.doubt_rate[transmission])
        rate = where(less(units, MOST_GUESS), rate, 1e30)  # a guess that was cut short is no guess
    chance = minimum(maximum(weight * rate, screening.least_chance), 1)
    draw = uniform(block_state(stream)[2])
    return weight, where(less(chance, draw), reals(0), chance)


@inline
def importance_weight(ladder: np.ndarray, log_normaliser: np.ndarray, energy: Vector) -> Vector:
    """As `Tilt.weights` gives it."""
    total = reals(1)
    for rung in range(1, len(ladder)):
        total += exp(negative(fma(energy, ladder[rung], log_normaliser[rung])))
    return len(ladder) / total


@inline
def _gather_inputs(channel: Channel, inputs: np.ndarray) -> None:
    antennas, terms = len(inputs), channel.terms.shape[1]
    path = branch = 0
    for antenna in range(antennas):
        scattered = channel.gains.shape[1] * terms
        for own_path in range(channel.gains.shape[1]):
            for term in range(terms):
                inputs[antenna, own_path * terms + term] = channel.terms[path, term]
            path += 1
        for place in range(scattered, inputs.shape[1]):
            inputs[antenna, place] = channel.specular_phase[branch]
            branch += 1


@inline
def _probe(scratch: Scratch, probes: Probes, frequency: Vector, delay: Vector) -> None:
    """Combine the antennas at each probe, as the receiver does, and average over the probes of each instant."""
    instants, count, _ = probes.true.shape
    shrink = _sinc(delay, probes.reach_position)
    for instant in range(instants):
        # The frequency offset turns the estimate by the filter's lag, and shrinks it by the filter's width.
        turn = phasor(frequency * probes.lag_tick[instant]) * _sinc(frequency, probes.reach_tick[instant])
        signal, variance = reals(0), reals(0)
        for probe in range(count):
            gain, believed = complexes(0), reals(0)
            for antenna in range(len(scratch.inputs)):
                true = estimate = weighted_sum(scratch.inputs[antenna], probes.true[instant, probe])
                if len(probes.estimated):
                    estimate = weighted_sum(scratch.inputs[antenna], probes.estimated[instant, probe]) * turn
                gain = fma(conjugate(estimate), true, gain)
                believed += power(estimate)
            if len(probes.position):  # the delay turns the probe, and shrinks the mean over its PRB
                gain, believed = gain * phasor(delay * probes.position[probe]) * shrink, believed * shrink * shrink
            leak, excess = imag_part(gain), real_part(gain) - believed
            signal += real_part(gain)
            variance = fma(believed + probes.estimate_noise[instant], probes.noise_power, variance)
            variance = fma(leak * leak, probes.phase_harm, fma(excess * excess, probes.gain_harm, variance))
        scratch.signal[instant], scratch.variance[instant] = signal, variance * count


@inline
def _sinc(phase_per_step: Vector, steps: int) -> Vector:
    """What is left of a turning phasor in its mean over this many steps on either side."""
    radians = signed_to_real(phase_per_step) * _RADIANS_PER_STEP * steps
    return where(less(absolute(radians), 0.01), reals(1), imag_part(phasor(phase_per_step * steps)) / radians)


@inline
def _score_db(scratch: Scratch, probes: Probes, transmission: int) -> Vector:
    """The SINR of the combined soft bits, as a mean over the bits in which the weak ones count most."""
    copies, total = probes.copies[transmission], reals(0)
    for bit in range(len(copies)):
        mean, variance = reals(0), reals(1e-30)
        for instant in range(copies.shape[1]):
            mean = fma(scratch.signal[instant], copies[bit, instant], mean)
            variance = fma(scratch.variance[instant], copies[bit, instant], variance)
        ratio = mean / sqrt(variance)
        total += log(maximum(ratio, 0) + 1) + minimum(ratio, 0)
    return log(maximum(exp(total / len(copies)) - 1, 1e-4)) * _DB_PER_NEPER
