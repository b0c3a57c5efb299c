"""Channel estimation from scattered pilots, as a projection in frequency and a sliding filter in time.

The pilots of one slot, stream and group of subcarriers are projected onto a few orthonormal modes.
`average` has one, their mean. `lmmse` has the eigenvectors of the channel's covariance at those
pilots, which that covariance carries to the subcarriers between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linksim.channel.modes import principal_components
from linksim.config.channels.elements import Elements
from linksim.config.settings import Settings
from linksim.plan.elements.layout import Units
from linksim.plan.elements.points import Points
from linksim.plan.estimator import Estimator, drifted_responses, wiener_filters, windows
from linksim.plan.fading import Fading
from linksim.plan.offsets import Offsets
from linksim.plan.timing_error import PilotGroup, TimingError, make_timing_error


@dataclass(frozen=True, eq=False)
class ScatteredEstimator(Estimator):
    """An estimator for scattered pilots.

    Here `basis` is (F, a group's modes), and `projection` is (soundings, a slot's pilot symbols, Q,
    R).
    """

    first_mode: np.ndarray  # (F,) the first mode of each point's group
    pilot_symbols: np.ndarray  # (P, those of one slot)
    is_observed: np.ndarray  # (P,) whether each slot is observed; one that is not shows zeros
    sounding: np.ndarray  # (P,) numbers the slots' distinct pairs of a view and timing errors
    port: np.ndarray  # (soundings, Q) the port or beam that each mode sees
    filter_observed: np.ndarray  # (filters,) how many of its slots are observed

    @property
    def modes(self) -> int:
        return len(self.mode_power)

    @property
    def averaged_pilots(self) -> np.ndarray:
        return np.maximum(self.filter_observed, 1)


class _Group(NamedTuple):
    """The pilots of one stream in one group of subcarriers, and the modes of the channel at them."""

    stream: int
    symbol: np.ndarray  # (pilots,) in the slot
    subcarrier: np.ndarray  # (pilots,)
    modes: np.ndarray  # (pilots, a group's modes)
    values: np.ndarray  # the amplitude of each mode


def make_estimator(
    settings: Settings, elements: Elements, units: Units, points: Points, offsets: Offsets
) -> ScatteredEstimator:
    """Make the projections and the filters that estimate the channel at each point."""
    layout = units.layout
    is_wiener = settings.estimator == "lmmse"
    responses = _expected_responses(settings, units, points)
    groups = _groups(elements, points, responses)
    width = len(groups[0].values)
    slots, sounding = _soundings(units, points, offsets)
    view = points.view[layout.pilots[slots]]
    bases = []
    ports = []
    for group in groups:
        bases.append(responses @ responses[group.subcarrier].conj().T @ group.modes / group.values**2)
        ports.append(points.port[view, group.stream, group.subcarrier[0]])
    projection = _projection(groups, [group.modes for group in groups], points.shapes[view], units, slots, offsets)
    group_of_point = points.stream * (points.group[-1] + 1) + points.group[points.subcarrier]

    first_pilot, lengths = windows(settings, layout)
    patterns, pattern = _patterns(units, first_pilot, lengths)
    data_tick = layout.tick[layout.data] - units.pilot_tick[first_pilot]
    # A plain mean is the same wherever the data symbol lies in its window.
    place = data_tick if is_wiener else np.zeros_like(data_tick)
    windows_described = np.column_stack([pattern, place])
    _, example, filter_number = np.unique(windows_described, axis=0, return_index=True, return_inverse=True)
    return ScatteredEstimator(
        is_ideal=settings.estimator == "ideal",
        basis=np.array(bases)[group_of_point, points.subcarrier].astype(np.complex64, order="C"),
        mode_power=np.concatenate([group.values**2 for group in groups]),
        projection=projection.astype(np.complex64, order="C"),
        first_pilot=first_pilot.astype(np.uint32),
        filter=filter_number.ravel().astype(np.uint32),
        filter_pilots=lengths[example].astype(np.uint32),
        wiener=wiener_filters(settings, patterns, pattern[example], data_tick[example]) if is_wiener else (),
        first_mode=group_of_point * width,
        pilot_symbols=units.pilot_symbols,
        is_observed=units.is_observed,
        sounding=sounding,
        port=np.transpose(ports).repeat(width, axis=1),
        filter_observed=np.array([observed.sum() for observed in patterns])[pattern[example]],
    )


def timing_error_of(
    settings: Settings, elements: Elements, units: Units, points: Points, fading: Fading, offsets: Offsets
) -> TimingError | None:
    """Make the tables of the timing error, if the link meets one."""
    if not settings.meets_timing_error:
        return None
    layout = units.layout
    groups = _groups(elements, points, _expected_responses(settings, units, points))
    slots, _ = _soundings(units, points, offsets)

    def project(modes: list[np.ndarray], shapes: np.ndarray) -> np.ndarray:
        return _projection(groups, modes, shapes[layout.hop[layout.pilots[slots]]], units, slots, offsets)

    pilots = [PilotGroup(group.subcarrier, group.modes, group.modes * group.values) for group in groups]
    window_pilots = int(windows(settings, layout)[1].max())
    return make_timing_error(settings, layout, fading, window_pilots, pilots, project)


def _expected_responses(settings: Settings, units: Units, points: Points) -> np.ndarray:
    """Return a square root of the covariance in frequency that the estimator assumes."""
    if settings.estimator == "lmmse" and not points.is_flat:
        return drifted_responses(settings, units.layout)
    return np.ones((settings.subcarriers, 1))


def _groups(elements: Elements, points: Points, responses: np.ndarray) -> list[_Group]:
    """Group the pilots. Every group gets as many modes as the one with the fewest."""
    groups = []
    for stream, pilots in enumerate(elements.pilots):
        group_of_pilot = points.group[pilots[:, 1]]
        for number in np.unique(points.group):
            symbol, subcarrier = pilots[group_of_pilot == number].T
            groups.append(_Group(stream, symbol, subcarrier, *principal_components(responses[subcarrier])))
    width = min(len(group.values) for group in groups)
    return [group._replace(modes=group.modes[:, :width], values=group.values[:width]) for group in groups]


def _soundings(units: Units, points: Points, offsets: Offsets) -> tuple[np.ndarray, np.ndarray]:
    """Return one slot for each distinct pair of a view and timing drifts, and the number of each slot's pair."""
    slopes = offsets.timing_slope[units.pilot_symbols]
    described = np.column_stack([points.view[units.layout.pilots], slopes])
    _, slots, sounding = np.unique(described, axis=0, return_index=True, return_inverse=True)
    return slots, sounding.ravel()


def _projection(
    groups: list[_Group], modes: list[np.ndarray], shapes: np.ndarray, units: Units, slots: np.ndarray, offsets: Offsets
) -> np.ndarray:
    """Return what the pilots of these slots show in the groups' `modes`, of a channel with `shapes` (slots, M, R)."""
    symbols = units.pilot_symbols[slots]
    ramps = offsets.ramp(symbols.ravel(), shapes.shape[1]).reshape(*symbols.shape, -1)
    projections = []
    for group, vectors in zip(groups, modes):
        is_in_symbol = group.symbol == units.pilot_symbols[0, :, None]
        seen = np.where(is_in_symbol, ramps[..., group.subcarrier], 0)
        projections.append(np.einsum("vsp,pq,vpr->vsqr", seen, vectors.conj(), shapes[:, group.subcarrier]))
    return np.concatenate(projections, axis=2)


def _patterns(units: Units, first_pilot: np.ndarray, lengths: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the distinct patterns of observed slots in a window, and the number of each symbol's pattern."""
    numbers: dict[bytes, int] = {}
    by_unit = []
    for first, length in zip(first_pilot[:: units.symbols], lengths[:: units.symbols]):
        observed = units.is_observed[first : first + length].tobytes()
        if observed not in numbers:
            numbers[observed] = len(numbers)
        by_unit.append(numbers[observed])
    patterns = [np.frombuffer(observed, bool) for observed in numbers]
    return patterns, np.repeat(by_unit, units.symbols)
