"""The DMRS: observing it, tracking the frequency offset on it, and filtering it into a channel estimate."""

import numpy as np

from linksim.engines.cpu.channel import mode_gains, offset_phasor
from linksim.engines.cpu.compiler import inline, kernel
from linksim.engines.cpu.random import PILOT_NOISE, Stream, fill_normals
from linksim.engines.cpu.simd import complexes, conjugate, less, maximum, phasor, real_part, reals, where, words
from linksim.engines.cpu.workspace import Channel, Estimation, Rotation, Tracking


@kernel
def observe_pilots(
    estimation: Estimation, channel: Channel, rotation: Rotation, stream: Stream, noise_power: float
) -> None:
    """Least-squares estimates in the estimator's modes. They are orthonormal, so the noise stays white."""
    antennas, modes = estimation.estimate.shape
    fill_normals(estimation.observed, stream, np.int64(PILOT_NOISE), np.int64(0))
    for pilot in range(len(estimation.pilots)):
        turn = offset_phasor(rotation, estimation.pilots[pilot])
        mode_gains(channel, estimation.pilots[pilot], estimation.gains)
        for antenna in range(antennas):
            for mode in range(modes):
                gain = complexes(0)
                for source in range(estimation.gains.shape[1]):
                    gain += estimation.gains[antenna, source] * estimation.projection[pilot, mode, source]
                index = (pilot * antennas + antenna) * modes + mode
                estimation.observed[index] = gain * turn + estimation.observed[index] * np.sqrt(noise_power)


@kernel
def correct_offset(tracking: Tracking, estimation: Estimation, rotation: Rotation) -> None:
    """Estimate the offset in each span (see `plan.tracker`), and take it out of pilots and data."""
    _correlate_pilots(tracking, estimation, rotation)
    _pick_frequencies(tracking)
    for span in range(len(tracking.frequency)):
        rotation.slope[span] -= tracking.frequency[span]
        rotation.intercept[span] -= tracking.intercept[span]
    width = estimation.estimate.size
    for pilot in range(len(estimation.pilots)):
        symbol = estimation.pilots[pilot]
        span = rotation.span[symbol]
        turn_back = conjugate(phasor(tracking.frequency[span] * rotation.tick[symbol] + tracking.intercept[span]))
        for index in range(pilot * width, (pilot + 1) * width):
            estimation.observed[index] *= turn_back


@inline
def _correlate_pilots(tracking: Tracking, estimation: Estimation, rotation: Rotation) -> None:
    observed, width, modes = estimation.observed, estimation.estimate.size, len(tracking.mode_weight)
    for span in range(len(tracking.correlation)):
        for lag in range(tracking.correlation.shape[1]):
            tracking.correlation[span, lag] = complexes(0)
    for pilot in range(len(estimation.pilots)):
        correlation = tracking.correlation[rotation.span[estimation.pilots[pilot]]]
        for index in range(pilot * width, (pilot + 1) * width):
            weighted = observed[index] * tracking.mode_weight[index % modes]
            for lag in range(tracking.earlier_pilots[pilot]):
                correlation[lag] += weighted * conjugate(observed[index - (lag + 1) * width])


@inline
def _pick_frequencies(tracking: Tracking) -> None:
    previous, intercept = words(0), words(0)
    for span in range(len(tracking.frequency)):
        best, frequency = reals(-np.inf), words(0)
        for candidate in range(len(tracking.candidates)):
            score = reals(0)
            for lag in range(tracking.steering.shape[1]):
                score += real_part(tracking.correlation[span, lag] * tracking.steering[candidate, lag])
            frequency = where(less(best, score), words(tracking.candidates[candidate]), frequency)
            best = maximum(best, score)
        intercept += (previous - frequency) * tracking.span_tick[span]  # keeps the phase continuous
        tracking.frequency[span], tracking.intercept[span], previous = frequency, intercept, frequency


@inline
def update_estimate(estimation: Estimation, weights: np.ndarray, step: int) -> bool:
    """Filter the pilots for data symbol `step` into `estimation.estimate`, unless that would not change it."""
    first, number = estimation.first_pilot[step], estimation.filter[step]
    if step > 0 and first == estimation.first_pilot[step - 1] and number == estimation.filter[step - 1]:
        return False
    antennas, modes = estimation.estimate.shape
    for antenna in range(antennas):
        for mode in range(modes):
            window = estimation.observed[(first * antennas + antenna) * modes + mode :]
            total = complexes(0)
            for pilot in range(estimation.filter_pilots[number]):
                total += window[np.uint64(pilot * antennas * modes)] * weights[number, mode, pilot]
            estimation.estimate[antenna, mode] = total
    return True
