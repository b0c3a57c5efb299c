"""When a satellite is above a site, and when none is."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from linksim.sky.elements import Elements
from linksim.sky.site import Site

_SEARCH_STEP_S = 120.0  # elevation turns about twice in an orbit, which takes 87 minutes or more
_HALVINGS = 17  # to a millisecond


class Visit(NamedTuple):
    """A pass, as far as it lies within the time searched."""

    elements: Elements
    rise_s: float
    peak_s: float
    set_s: float
    peak_elevation_deg: float


def visits(elements: Elements, site: Site, start_s: float, end_s: float, min_elevation_deg: float) -> list[Visit]:
    """The turning points are found first, so that a pass shorter than the search's step is not missed."""

    def is_rising(times_s: np.ndarray) -> np.ndarray:
        return site.looks(elements, times_s).is_rising

    def is_up(times_s: np.ndarray) -> np.ndarray:
        return site.looks(elements, times_s).elevation_deg >= min_elevation_deg

    grid_s = np.append(np.arange(start_s, end_s, _SEARCH_STEP_S), end_s)
    grid_s = np.union1d(grid_s, _changes(is_rising, grid_s, is_rising(grid_s)))
    elevations_deg = site.looks(elements, grid_s).elevation_deg
    up = elevations_deg >= min_elevation_deg
    edges_s = np.concatenate([[start_s] * int(up[0]), _changes(is_up, grid_s, up), [end_s] * int(up[-1])])
    spans = np.flatnonzero(np.diff(up, prepend=False, append=False)).reshape(-1, 2)
    peaks = [first + elevations_deg[first:last].argmax() for first, last in spans]
    return [
        Visit(elements, rise_s, float(grid_s[peak]), set_s, float(elevations_deg[peak]))
        for (rise_s, set_s), peak in zip(edges_s.reshape(-1, 2).tolist(), peaks)
        if set_s > rise_s
    ]


def gaps(passes: Iterable[Visit], start_s: float, end_s: float) -> list[tuple[float, float]]:
    """The start and end of each time in which no satellite is up."""
    found, covered_s = [], start_s
    for rise_s, set_s in [*sorted((visit.rise_s, visit.set_s) for visit in passes), (end_s, end_s)]:
        if rise_s > covered_s:
            found.append((covered_s, rise_s))
        covered_s = max(covered_s, set_s)
    return found


def _changes(holds: Callable[[np.ndarray], np.ndarray], grid_s: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The times at which a condition changes, by bisection between all such neighbours of the grid at once."""
    before = np.flatnonzero(np.diff(held))
    early_s, late_s = grid_s[before], grid_s[before + 1]
    for _ in range(_HALVINGS if before.size else 0):
        middle_s = (early_s + late_s) / 2
        is_unchanged = holds(middle_s) == held[before]
        early_s, late_s = np.where(is_unchanged, middle_s, early_s), np.where(is_unchanged, late_s, middle_s)
    return (early_s + late_s) / 2
