"""A block's timing error, and the receiver's search for it.

A delay turns each subcarrier by a phase that is linear in its frequency. The data meets only what the receiver
leaves of that ramp. The pilots meet all of it, so they get tables of their own:

- Under any delay the channel stays within a few *delayed modes*, into which a block mixes its own modes once.
- Under any delay that the receiver tries, its estimator's modes stay within a few *wide modes*. It observes the pilots
  in those, and tracks the frequency offset on them.
- It sums the wide modes over each window of its estimator, and takes the delay at which the sums of the whole
  transmission have the most energy. It then narrows the wide modes to the estimator's, turned by that delay.

Delays are integer phases for half a subcarrier, as in `offsets`. D counts the delayed modes, G the groups of pilots
that are estimated together, E the pilots of a group in one slot, and q and w a group's narrow and wide modes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linksim.channel.modes import principal_components
from linksim.config.receiver_choices import timing_range_s
from linksim.config.settings import Settings
from linksim.plan.fading import Fading
from linksim.plan.layout import Layout
from linksim.plan.offsets import TURN, integer_phase

_CANDIDATES_PER_LOBE = 24  # the step between them leaves an error 32 dB below the signal
_UNOBSERVED_POWER = 1e-4  # the share of the pilots' power that the wide modes may miss
_LEAST_TRACKED_POWER = 0.1  # of the strongest wide mode's; weaker ones would only cost the tracker time
_SAMPLED_DELAYS = 33


class PilotGroup(NamedTuple):
    """The pilots of one slot that are estimated together."""

    subcarrier: np.ndarray  # (E,)
    modes: np.ndarray  # (E, q) the estimator's, which are orthonormal
    expected: np.ndarray  # (E, any) a square root of the channel's covariance, as the receiver expects it


# From the modes of each group, and a channel's shapes (bands, M, its modes), to an estimator's `projection`.
Project = Callable[[list[np.ndarray], np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class TimingError:
    """The tables of a plan with a timing error. Without correction the only candidate is 0, and w is q."""

    fixed_delay: float
    max_delay: float  # each block adds a delay that is uniform within this
    position: np.ndarray  # (M,) in half subcarriers from the centre
    mixing: np.ndarray  # (D, R, M) times the ramp and summed over M: the channel's modes -> the delayed ones
    projection: np.ndarray  # as the estimator's, from the delayed modes to the G w wide ones
    tracker_weight: np.ndarray  # (G w,)
    first_pilot: np.ndarray  # (windows + 1,)
    pairs: np.ndarray  # (pairs, 2) of wide modes in one group
    candidates: np.ndarray  # (C,) the smallest first, so that a tie means no correction
    steering: np.ndarray  # (C, pairs) times the pairs' products: the energy under each candidate
    subcarrier: np.ndarray  # (G, E)
    narrowing: np.ndarray  # (G, q, w, E) times the conjugate ramp and summed over E: wide modes -> the estimator's

    @property
    def delayed_modes(self) -> int:
        return len(self.mixing)

    @property
    def wide_modes(self) -> int:
        return len(self.tracker_weight)


def make_timing_error(
    settings: Settings, layout: Layout, fading: Fading, window_pilots: int, groups: list[PilotGroup], project: Project
) -> TimingError:
    """Make the tables. The groups are all of one size, and their modes are the estimator's, in order."""
    per_s = -settings.numerology.spacing_hz / 2  # the turns that a second of delay gives half a subcarrier
    shapes, mixing = _delayed_modes(settings, layout, fading)
    delays_s = _candidates_s(settings, layout, groups[0])
    wide = [_wide_modes(group, _ramps(layout, delays_s)) for group in groups]
    width = min(len(power) for _, power in wide)
    vectors = [modes[:, :width] for modes, _ in wide]
    power = np.concatenate([power[:width] for _, power in wide])
    weight = power / power.max()
    if settings.timing_correction:
        weight[weight < _LEAST_TRACKED_POWER] = 0

    own_pairs = np.column_stack(np.triu_indices(width if settings.timing_correction else 0))
    steering = [_steering(group, modes, _ramps(layout, delays_s), own_pairs) for group, modes in zip(groups, vectors)]
    narrowing = [np.einsum("eq,ew->qwe", group.modes.conj(), modes) for group, modes in zip(groups, vectors)]
    return TimingError(
        fixed_delay=settings.timing_us * 1e-6 * per_s * TURN,
        max_delay=settings.max_timing_us * 1e-6 * per_s * TURN,
        position=(2 * np.arange(settings.subcarriers) - (settings.subcarriers - 1)).astype(np.uint32),
        mixing=mixing.astype(np.complex64, order="C"),
        projection=project(vectors, shapes).astype(np.complex64, order="C"),
        tracker_weight=weight.astype(np.float32),
        first_pilot=_window_starts(layout, window_pilots).astype(np.uint32),
        pairs=np.concatenate([own_pairs + number * width for number in range(len(groups))]).astype(np.uint32, "C"),
        candidates=integer_phase(delays_s * per_s),
        steering=np.hstack(steering).astype(np.complex64, order="C"),
        subcarrier=np.array([group.subcarrier for group in groups], np.uint32),
        narrowing=np.array(narrowing, np.complex64, order="C"),
    )


def _ramps(layout: Layout, delays_s: np.ndarray) -> np.ndarray:
    """Return the phase factor of each delay, shape (M, delays)."""
    return np.exp(-2j * np.pi * np.outer(layout.subcarrier_hz, delays_s))


def _delayed_modes(settings: Settings, layout: Layout, fading: Fading) -> tuple[np.ndarray, np.ndarray]:
    """Return the delayed modes' shapes (bands, M, D), and `TimingError.mixing`."""
    spread = np.linspace(-1, 1, _SAMPLED_DELAYS + settings.subcarriers)
    ramps = _ramps(layout, (settings.timing_us + settings.max_timing_us * spread) * 1e-6)
    bands, subcarriers, _ = fading.shapes.shape
    amplitude = np.hypot(fading.modes.spread, np.abs(fading.modes.specular))
    delayed = (fading.shapes * amplitude)[..., None] * ramps[:, None, :]
    vectors, _ = principal_components(delayed.reshape(bands * subcarriers, -1))
    shapes = vectors.reshape(bands, subcarriers, -1)
    return shapes, np.einsum("bmd,bmr->drm", shapes.conj(), fading.shapes)


def _candidates_s(settings: Settings, layout: Layout, group: PilotGroup) -> np.ndarray:
    """Return the delays that the receiver tries. The wider a group of pilots is, the closer they must lie."""
    if not settings.timing_correction:
        return np.zeros(1)
    range_s = timing_range_s(settings) + abs(settings.timing_drift_us_per_s) * 1e-6 * settings.drift_span_s
    range_s = min(range_s, 0.5 / settings.numerology.spacing_hz)  # subcarriers cannot tell more apart
    width_hz = np.ptp(layout.subcarrier_hz[group.subcarrier]) + settings.numerology.spacing_hz
    steps = math.ceil(range_s * width_hz * _CANDIDATES_PER_LOBE)
    return np.array(sorted(np.arange(-steps, steps + 1) * range_s / steps, key=abs))


def _wide_modes(group: PilotGroup, ramps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a group's wide modes (E, w), and the power that the receiver expects in each."""
    delayed = group.expected[:, :, None] * ramps[group.subcarrier, None, :]
    delayed = delayed.reshape(len(delayed), -1)
    has_every_mode = group.modes.shape[0] == group.modes.shape[1]
    if ramps.shape[1] == 1 or has_every_mode:
        return group.modes, (np.abs(group.modes.conj().T @ delayed) ** 2).sum(axis=1)
    vectors, values = principal_components(delayed, _UNOBSERVED_POWER)
    return vectors, values**2


def _steering(group: PilotGroup, wide: np.ndarray, ramps: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return the weight that each candidate gives to z_i conj(z_j), for each pair (i, j) of wide modes."""
    matched = np.einsum("et,ec,ew->ctw", group.expected.conj(), ramps[group.subcarrier].conj(), wide)
    first, second = pairs.T
    mirror_images = np.where(first == second, 1, 2)
    return (matched[..., first] * matched[..., second].conj()).sum(axis=1) * mirror_images


def _window_starts(layout: Layout, window_pilots: int) -> np.ndarray:
    """Cut each run of pilots into windows. Return the first pilot of each, and then the number of pilots."""
    run = layout.run[layout.pilots]
    place_in_run = np.arange(len(run)) - np.searchsorted(run, run)
    return np.append(np.flatnonzero(place_in_run % window_pilots == 0), len(run))
