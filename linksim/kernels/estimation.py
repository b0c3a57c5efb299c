"""The DMRS: observing it, tracking the frequency offset on it, and filtering it into a channel estimate."""

import numpy as np

from linksim.kernels.arithmetic import conjugate, phasor, weighted_sum
from linksim.kernels.channel import mode_gains, offset_phasor
from linksim.kernels.primitives import (
    Vector,
    complexes,
    fma,
    inline,
    kernel,
    less,
    maximum,
    real_part,
    reals,
    where,
    words,
)
from linksim.kernels.random import PILOT_NOISE, Stream, complex_normal, random_words
from linksim.kernels.workspace import Channel, Estimation, Rotation, Steps, Tracking


@kernel
def observe_pilots(
    estimation: Estimation, channel: Channel, rotation: Rotation, stream: Stream, noise_power: float
) -> None:
    """Least-squares estimates in the estimator's modes. They are orthonormal, so the noise stays white."""
    antennas, modes = estimation.estimate.shape
    state = random_words(stream, PILOT_NOISE, 0)
    for pilot in range(len(estimation.pilots)):
        turn = offset_phasor(rotation, estimation.pilots[pilot])
        mode_gains(channel, estimation.pilots[pilot], channel.gains)
        for antenna in range(antennas):
            for mode in range(modes):
                gain = weighted_sum(channel.gains[antenna], estimation.projection[pilot, mode])
                noise, state = complex_normal(state, reals(noise_power))
                estimation.observed[antenna, mode, pilot] = fma(gain, turn, noise)


@kernel
def correct_offset(tracking: Tracking, estimation: Estimation, rotation: Rotation) -> None:
    """Estimate the offset in each span (see `plan.tracker`), and take it out of pilots and data."""
    _correlate_pilots(tracking, estimation, rotation)
    _pick_frequencies(tracking)
    for span in range(len(tracking.frequency)):
        rotation.slope[span] -= tracking.frequency[span]
        rotation.intercept[span] -= tracking.intercept[span]
    antennas, modes, pilots = estimation.observed.shape
    for pilot in range(pilots):
        symbol = estimation.pilots[pilot]
        span = rotation.span[symbol]
        turn_back = conjugate(phasor(tracking.frequency[span] * rotation.tick[symbol] + tracking.intercept[span]))
        for antenna in range(antennas):
            for mode in range(modes):
                estimation.observed[antenna, mode, pilot] *= turn_back


@inline
def _correlate_pilots(tracking: Tracking, estimation: Estimation, rotation: Rotation) -> None:
    for span in range(len(tracking.correlation)):
        for lag in range(tracking.correlation.shape[1]):
            tracking.correlation[span, lag] = complexes(0)
    antennas, modes, pilots = estimation.observed.shape
    for antenna in range(antennas):
        for mode in range(modes):
            if tracking.mode_weight[mode] == 0:
                continue
            observed = estimation.observed[antenna, mode]
            for pilot in range(pilots):
                correlation = tracking.correlation[rotation.span[estimation.pilots[pilot]]]
                weighted = observed[pilot] * tracking.mode_weight[mode]
                for lag in range(tracking.earlier_pilots[pilot]):
                    correlation[lag] = fma(weighted, conjugate(observed[pilot - 1 - lag]), correlation[lag])


@inline
def _pick_frequencies(tracking: Tracking) -> None:
    previous, intercept = words(0), words(0)
    for span in range(len(tracking.frequency)):
        best, frequency = reals(-np.inf), words(0)
        for candidate in range(len(tracking.candidates)):
            score = real_part(weighted_sum(tracking.correlation[span], tracking.steering[candidate]))
            frequency = where(less(best, score), words(tracking.candidates[candidate]), frequency)
            best = maximum(best, score)
        intercept += (previous - frequency) * tracking.span_tick[span]  # keeps the phase continuous
        tracking.frequency[span], tracking.intercept[span], previous = frequency, intercept, frequency


@inline
def filter_pilots(estimation: Estimation, weights: np.ndarray, steps: Steps, step: int) -> None:
    """The estimate for one data symbol, into `estimation.estimate`."""
    antennas, modes = estimation.estimate.shape
    for antenna in range(antennas):
        for mode in range(modes):
            estimation.estimate[antenna, mode] = filtered_mode(estimation, weights, steps, step, antenna, mode)


@inline
def filtered_mode(
    estimation: Estimation, weights: np.ndarray, steps: Steps, step: int, antenna: int, mode: int
) -> Vector:
    """One antenna's estimate of one mode, for one data symbol."""
    first, number = steps.first_pilot[step], steps.filter[step]
    window, taps = estimation.observed[antenna, mode][first:], weights[number, mode]
    total = complexes(0)
    for pilot in range(estimation.filter_pilots[number]):
        total = fma(window[pilot], taps[pilot], total)
    return total
