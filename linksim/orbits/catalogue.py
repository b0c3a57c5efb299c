"""Choosing the satellites to follow: those that are named, and whose elements hold."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from linksim.errors import InputError, did_you_mean
from linksim.orbits.elements import Elements
from linksim.orbits.handover import Stint, stints
from linksim.orbits.site import Site, propagated
from linksim.orbits.times import DAY_S, date_text
from linksim.text import folded

STALE_DAYS = 14
USELESS_DAYS = 365
_PROBES = 1000
_MOST_LISTED = 5
_MOST_CHOICES = 30


def named(catalogue: Sequence[Elements], names: Sequence[str]) -> list[Elements]:
    """Return every set of the named satellites, even one under another name.

    With no names, return all.
    """
    if not names:
        return list(catalogue)
    chosen = {entry.identity for name in names for entry in _matches(catalogue, str(name))}
    return [entry for entry in catalogue if entry.identity in chosen]


def usable(
    catalogue: Sequence[Elements],
    site: Site,
    start_s: float,
    end_s: float,
    min_elevation_deg: float,
) -> tuple[list[list[Stint]], list[str]]:
    """Return the stints of each satellite that can be followed, and warnings.

    If none can, that is an error.
    """
    satellites = []
    for sets in _by_satellite(catalogue):
        satellites.append(stints(_one_for_each_epoch(sets), site, start_s, end_s, min_elevation_deg))
    kept, warnings = followable(satellites)
    repeated = len(catalogue) - len(satellites)
    if repeated:
        warnings.append(f"{repeated} more set(s) are of the same satellites; each pass takes the nearest in time")
    return kept, warnings


def followable(satellites: Iterable[list[Stint]]) -> tuple[list[list[Stint]], list[str]]:
    """Keep the satellites whose elements hold throughout their stints, and warn of the others."""
    kept = []
    ancient = []
    fallen = []
    stale = []
    for own in satellites:
        furthest = max(own, key=_age_days)
        if _age_days(furthest) > USELESS_DAYS:
            ancient.append(_dated(furthest))
            continue
        decays = [date for date in map(_decay, own) if date]
        if decays:
            fallen.append(f"{own[0].elements.name} (by {decays[0]})")
            continue
        kept.append(own)
        if _age_days(furthest) > STALE_DAYS:
            stale.append(_dated(furthest))
    faults = []
    if ancient:
        faults.append(f"the elements of {listed(ancient)} are too old or new for the time asked for")
    if fallen:
        faults.append(f"the orbit of {listed(fallen)} has decayed, or is past what SGP4 can follow")
    if not kept:
        raise InputError("; ".join(faults) + "; give a start near the epoch, or other elements")
    warnings = [f"{fault}, and so left out" for fault in faults]
    if stale:
        warnings.append(
            f"the elements of {listed(stale)} are over {STALE_DAYS} days from the time asked for, "
            "so passes may be off by seconds, or after a manoeuvre by minutes; "
            "download fresher ones"
        )
    doubts: list[str] = []
    for own in kept:
        for stint in own:
            doubts += stint.elements.doubts
    warnings += dict.fromkeys(doubts)
    return kept, warnings


def listed(texts: Iterable[str]) -> str:
    """List the first few texts, and count the rest."""
    every = list(texts)
    shown = ", ".join(every[:_MOST_LISTED])
    if len(every) > _MOST_LISTED:
        return f"{shown} and {len(every) - _MOST_LISTED} more"
    return shown


def _matches(catalogue: Sequence[Elements], name: str) -> list[Elements]:
    """Find the sets that a name means.

    The whole name or the catalogue number comes first. Failing that, it is tried as a pattern, or
    as whole words of a satellite's name.
    """
    words = _words(name)
    number = int(name) if re.fullmatch(r"\d{1,9}", name.strip()) else -1
    found = [entry for entry in catalogue if _words(entry.name) == words or entry.number == number]
    if not found:
        pattern = words if "*" in name or "?" in name else f"*{words}*"
        found = [entry for entry in catalogue if fnmatch.fnmatchcase(_words(entry.name), pattern)]
    if not found and "," in name:
        return [entry for part in name.split(",") for entry in _matches(catalogue, part)]
    if not found:
        names = sorted({entry.name for entry in catalogue})
        advice = did_you_mean(name.upper(), names)
        if len(names) > _MOST_CHOICES and advice.startswith("choose"):
            advice = f"there are {listed(names)}"
        raise InputError(f"name = {name!r}: no satellite has that name or number; {advice}")
    return found


def _words(name: str) -> str:
    """Put single spaces around the words of a name, so that 'Sateliot_1' becomes ' sateliot 1 '."""
    return " " + " ".join(re.findall(r"(?:[^\W_]|[*?])+", folded(name))) + " "


def _by_satellite(catalogue: Sequence[Elements]) -> list[list[Elements]]:
    """Group the sets by satellite, in an order that does not depend on that of the files.

    All the sets of a satellite take its newest name.
    """
    groups: dict[int | str, list[Elements]] = defaultdict(list)
    for entry in sorted(catalogue, key=_rank):
        groups[entry.identity].append(entry)
    satellites = []
    for sets in groups.values():
        # A bare TLE is named by its number, so any other name is better.
        names = [entry.name for entry in sets if not entry.name.isdecimal()]
        name = names[-1] if names else sets[-1].name
        satellites.append([replace(entry, name=name) for entry in sets])
    return sorted(satellites, key=lambda sets: (sets[0].name, str(sets[0].identity)))


def _rank(entry: Elements) -> tuple[float, list[float], str]:
    """Rank the sets by epoch.

    Their values break a tie, so that their order in the files does not.
    """
    model = entry.model
    values = [
        model.no_kozai,
        model.mo,
        model.nodeo,
        model.inclo,
        model.argpo,
        model.ecco,
        model.bstar,
    ]
    return entry.epoch_s, values, entry.name


def _one_for_each_epoch(sets: Sequence[Elements]) -> list[Elements]:
    return list({entry.epoch_s: entry for entry in sets}.values())


def _age_days(stint: Stint) -> float:
    """Return the furthest that the stint reaches from its set's epoch."""
    epoch_s = stint.elements.epoch_s
    return max(epoch_s - stint.start_s, stint.end_s - epoch_s) / DAY_S


def _dated(stint: Stint) -> str:
    return f"{stint.elements.name} (epoch {date_text(stint.elements.epoch_s)}, {_age_days(stint):.0f} days away)"


def _decay(stint: Stint) -> str:
    """Return the date on which SGP4 fails, or "" if it does not.

    Past a decay SGP4 may answer again, so the search starts at the epoch.
    """
    entry, start_s, end_s = stint
    times_s = np.linspace(min(start_s, entry.epoch_s), max(end_s, entry.epoch_s), _PROBES)
    errors, position_km, _ = propagated(entry, times_s)
    failed_s = times_s[(errors != 0) | ~np.isfinite(position_km).all(axis=0)]
    if failed_s.size == 0:
        return ""
    nearest = np.abs(failed_s - entry.epoch_s).argmin()
    return date_text(failed_s[nearest])
