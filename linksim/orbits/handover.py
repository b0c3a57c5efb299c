"""Which of a satellite's element sets serves at each time.

Each pass takes the set whose epoch is nearest to its peak.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linksim.orbits.elements import Elements
from linksim.orbits.site import Site
from linksim.orbits.times import DAY_S

_REACH_S = 2 * DAY_S  # the furthest that a handover moves from halfway between two epochs
_REACH_ORBITS = 2
_LOOKS_EACH_SIDE = 400


class Stint(NamedTuple):
    """An element set, and the time for which it serves."""

    elements: Elements
    start_s: float
    end_s: float


def stints(
    sets: Sequence[Elements],
    site: Site,
    start_s: float,
    end_s: float,
    min_elevation_deg: float,
) -> list[Stint]:
    """Share the search among one satellite's sets, which must be in order of their epochs.

    The times of the handovers do not depend on the start or the end of the search.
    """
    found = []
    from_s = start_s
    for elements, following in zip(sets, [*sets[1:], None]):
        until_s = end_s
        if following is not None:
            until_s = (elements.epoch_s + following.epoch_s) / 2
            # A handover that is any further away cannot move into the search.
            if start_s - _REACH_S <= until_s <= end_s + _REACH_S:
                until_s = _handover_s(elements, following, site, min_elevation_deg)
            until_s = min(until_s, end_s)
        if until_s > from_s:
            found.append(Stint(elements, from_s, until_s))
            from_s = until_s
    return found


def _handover_s(earlier: Elements, later: Elements, site: Site, min_elevation_deg: float) -> float:
    """Return the time at which the later set takes over.

    Two sets may put the same pass minutes apart, so a change near that pass could lose it or count
    it twice. The change is therefore made when the satellite is lowest, which is about half an
    orbit from any pass. A satellite that does not set changes halfway between the epochs.
    """
    halfway_s = (earlier.epoch_s + later.epoch_s) / 2
    reach_s = min(_REACH_ORBITS * earlier.period_s, _REACH_S)
    times_s = halfway_s + np.linspace(-reach_s, reach_s, 2 * _LOOKS_EACH_SIDE + 1)
    elevations_deg = site.looks(earlier, times_s).elevation_deg
    is_down = np.maximum(elevations_deg, site.looks(later, times_s).elevation_deg) < min_elevation_deg
    has_fallen = np.diff(elevations_deg, prepend=math.nan) < 0
    stops_falling = np.diff(elevations_deg, append=math.nan) >= 0
    troughs = np.flatnonzero(has_fallen & stops_falling & is_down)
    before = troughs[troughs <= _LOOKS_EACH_SIDE]
    after = troughs[troughs > _LOOKS_EACH_SIDE]
    if before.size == 0 or after.size == 0:
        return halfway_s
    peak = before[-1] + elevations_deg[before[-1] : after[0]].argmax()
    if times_s[peak] < halfway_s:
        return float(times_s[after[0]])
    return float(times_s[before[-1]])
