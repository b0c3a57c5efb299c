"""Channel estimation from scattered pilots, as a projection in frequency and a sliding filter in time.

The pilots of one slot, stream and group of subcarriers are projected onto a few orthonormal modes.
`average` has one, their mean. `lmmse` has the eigenvectors of the channel's covariance at those
pilots, which that covariance carries to the subcarriers between them.
"""

from dataclasses import dataclass

import numpy as np

from linksim.channel.modes import principal_components
from linksim.config.channels.elements import Elements
from linksim.config.settings import Settings
from linksim.plan.elements.layout import Units
from linksim.plan.elements.points import Points
from linksim.plan.estimator import Estimator, drifted_responses, wiener_filters, windows
from linksim.plan.offsets import Offsets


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


def make_estimator(
    settings: Settings, elements: Elements, units: Units, points: Points, offsets: Offsets
) -> ScatteredEstimator:
    """Make the projections and the filters that estimate the channel at each point."""
    layout = units.layout
    subcarriers = settings.subcarriers
    is_wiener = settings.estimator == "lmmse"
    if is_wiener and not points.is_flat:
        responses = drifted_responses(settings, layout)
    else:
        responses = np.ones((subcarriers, 1))

    groups = []  # the pilots of each stream in each group of subcarriers
    for stream, pilots in enumerate(elements.pilots):
        group_of_pilot = points.group[pilots[:, 1]]
        for group in np.unique(points.group):
            groups.append((stream, pilots[group_of_pilot == group]))
    components = [principal_components(responses[pilots[:, 1]]) for _, pilots in groups]
    width = min(len(values) for _, values in components)

    slopes = offsets.timing_slope[units.pilot_symbols]
    described = np.column_stack([points.view[layout.pilots], slopes])
    _, slots, sounding = np.unique(described, axis=0, return_index=True, return_inverse=True)
    view = points.view[layout.pilots[slots]]
    symbols = units.pilot_symbols[slots]
    ramps = offsets.ramp(symbols.ravel(), subcarriers).reshape(*symbols.shape, subcarriers)
    bases = []
    projections = []
    ports = []
    for (stream, pilots), (vectors, values) in zip(groups, components):
        vectors = vectors[:, :width]
        symbol, subcarrier = pilots.T
        bases.append(responses @ responses[subcarrier].conj().T @ vectors / values[:width] ** 2)
        is_in_symbol = symbol == units.pilot_symbols[0, :, None]
        seen = np.where(is_in_symbol, ramps[..., subcarrier], 0)
        shapes = points.shapes[view][:, subcarrier]
        projections.append(np.einsum("vsp,pq,vpr->vsqr", seen, vectors.conj(), shapes))
        ports.append(points.port[view, stream, subcarrier[0]])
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
        mode_power=np.concatenate([values[:width] ** 2 for _, values in components]),
        projection=np.concatenate(projections, axis=2).astype(np.complex64, order="C"),
        first_pilot=first_pilot.astype(np.uint32),
        filter=filter_number.ravel().astype(np.uint32),
        filter_pilots=lengths[example].astype(np.uint32),
        wiener=wiener_filters(settings, patterns, pattern[example], data_tick[example]) if is_wiener else (),
        first_mode=group_of_point * width,
        pilot_symbols=units.pilot_symbols,
        is_observed=units.is_observed,
        sounding=sounding.ravel(),
        port=np.transpose(ports).repeat(width, axis=1),
        filter_observed=np.array([observed.sum() for observed in patterns])[pattern[example]],
    )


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
