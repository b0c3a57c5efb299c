"""When a satellite is above a site."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from linksim.orbits.elements import Elements
from linksim.orbits.handover import Stint
from linksim.orbits.site import Looks, Site

_SEARCH_STEP_S = 120.0  # elevation turns about twice in an orbit, which takes 87 minutes or more
_HALVINGS = 17  # to a millisecond


class Visit(NamedTuple):
    """A pass, as far as it lies within the time searched."""

    elements: Elements  # the set that serves at its peak
    rise_s: float
    peak_s: float
    set_s: float
    peak_elevation_deg: float
    # A pass has several stints only if the satellite stays up while its sets change.
    stints: tuple[Stint, ...]

    def looks(self, site: Site, times_s: np.ndarray) -> Looks:
        """Look at the satellite at each time, by the set that serves then."""
        looks = site.looks(self.stints[0].elements, times_s)
        owners = np.searchsorted(
            [stint.start_s for stint in self.stints[1:]],
            times_s,
            side="right",
        )
        for number, stint in enumerate(self.stints[1:], 1):
            is_own = owners == number
            for column, values in zip(looks, site.looks(stint.elements, times_s[is_own])):
                column[is_own] = values
        return looks


def visits(stints: Sequence[Stint], site: Site, min_elevation_deg: float) -> list[Visit]:
    """Find the passes of one satellite.

    A pass that goes on from one stint into the next is a single pass.
    """
    found: list[Visit] = []
    for stint in stints:
        for visit in _visits_in(stint, site, min_elevation_deg):
            if found and found[-1].set_s == visit.rise_s:
                found[-1] = _joined(found[-1], visit)
            else:
                found.append(visit)
    return found


def _joined(first: Visit, second: Visit) -> Visit:
    higher = max(first, second, key=lambda visit: visit.peak_elevation_deg)
    return higher._replace(
        rise_s=first.rise_s,
        set_s=second.set_s,
        stints=first.stints + second.stints,
    )


def _visits_in(stint: Stint, site: Site, min_elevation_deg: float) -> list[Visit]:
    """Find the passes within one stint.

    The turning points are found first, so that a pass shorter than the search's step is not missed.
    """
    elements, start_s, end_s = stint

    def is_rising(times_s: np.ndarray) -> np.ndarray:
        return site.looks(elements, times_s).is_rising

    def is_up(times_s: np.ndarray) -> np.ndarray:
        return site.looks(elements, times_s).elevation_deg >= min_elevation_deg

    grid_s = np.append(np.arange(start_s, end_s, _SEARCH_STEP_S), end_s)
    grid_s = np.union1d(grid_s, _changes(is_rising, grid_s, is_rising(grid_s)))
    elevations_deg = site.looks(elements, grid_s).elevation_deg
    up = elevations_deg >= min_elevation_deg
    edges_s = _changes(is_up, grid_s, up).tolist()  # rises and sets, in turn
    if up[0]:
        edges_s.insert(0, float(start_s))
    if up[-1]:
        edges_s.append(float(end_s))
    spans = np.flatnonzero(np.diff(up, prepend=False, append=False)).reshape(-1, 2)
    found = []
    for rise_s, set_s, (first, last) in zip(edges_s[::2], edges_s[1::2], spans):
        if set_s > rise_s:
            peak = first + elevations_deg[first:last].argmax()
            peak_s = float(grid_s[peak])
            peak_deg = float(elevations_deg[peak])
            found.append(Visit(elements, rise_s, peak_s, set_s, peak_deg, (stint,)))
    return found


def _changes(
    holds: Callable[[np.ndarray], np.ndarray],
    grid_s: np.ndarray,
    held: np.ndarray,
) -> np.ndarray:
    """Find the times at which a condition changes.

    It bisects between all the neighbours on the grid that differ, at once.
    """
    before = np.flatnonzero(np.diff(held))
    early_s = grid_s[before]
    late_s = grid_s[before + 1]
    if before.size == 0:
        return early_s
    for _ in range(_HALVINGS):
        middle_s = (early_s + late_s) / 2
        is_unchanged = holds(middle_s) == held[before]
        early_s = np.where(is_unchanged, middle_s, early_s)
        late_s = np.where(is_unchanged, late_s, middle_s)
    return (early_s + late_s) / 2
