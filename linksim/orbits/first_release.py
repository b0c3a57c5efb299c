"""The calls of `linksim.sky` as they were released, with one element set for each satellite.

`linksim.moved` serves them under their old module names. Nothing in linksim itself uses them.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import linksim.orbits.elements
import linksim.orbits.visibility
from linksim.orbits.catalogue import followable
from linksim.orbits.elements import Elements, Line
from linksim.orbits.gaps import uncovered
from linksim.orbits.handover import Stint
from linksim.orbits.site import Site


class Visit(NamedTuple):
    """A pass, as far as it lies within the time searched."""

    elements: Elements
    rise_s: float
    peak_s: float
    set_s: float
    peak_elevation_deg: float


def usable(
    catalogue: Sequence[Elements],
    start_s: float,
    end_s: float,
) -> tuple[list[Elements], list[str]]:
    """Return the set nearest in time for each satellite that can be followed, and warnings.

    If no satellite can be followed, that is an error.
    """

    def furthest_first(entry: Elements) -> tuple[float, float, str]:
        age_s = max(entry.epoch_s - start_s, end_s - entry.epoch_s)
        return -age_s, entry.epoch_s, entry.name

    nearest = {}
    for entry in sorted(catalogue, key=furthest_first):
        nearest[entry.identity] = entry
    by_name = sorted(nearest.values(), key=lambda entry: entry.name)
    kept, warnings = followable([Stint(entry, start_s, end_s)] for entry in by_name)
    repeated = len(catalogue) - len(nearest)
    if repeated:
        warnings.append(f"{repeated} more set(s) are of the same satellites; each takes its nearest in time")
    return [stints[0].elements for stints in kept], warnings


def visits(
    elements: Elements,
    site: Site,
    start_s: float,
    end_s: float,
    min_elevation_deg: float,
) -> list[Visit]:
    """Find the passes that one element set gives over a site."""
    stint = Stint(elements, start_s, end_s)
    found = []
    for visit in linksim.orbits.visibility.visits([stint], site, min_elevation_deg):
        found.append(Visit(elements, visit.rise_s, visit.peak_s, visit.set_s, visit.peak_elevation_deg))
    return found


def gaps(passes: Iterable[Visit], start_s: float, end_s: float) -> list[tuple[float, float]]:
    """Return the start and the end of each time in which no satellite is up."""
    return uncovered([(visit.rise_s, visit.set_s) for visit in passes], start_s, end_s)


def from_lines(name: str, first: tuple[int, str], second: tuple[int, str]) -> Elements:
    """Check the lines of a TLE and read them. Each comes after its line number in the file."""
    first_line, second_line = [Line(f"line {number}", text) for number, text in (first, second)]
    return linksim.orbits.elements.from_lines(name, first_line, second_line)
