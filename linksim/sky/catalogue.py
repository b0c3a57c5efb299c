"""Which of a file's satellites to follow: those that are named, and whose elements hold at the time."""

import fnmatch
import re
from collections.abc import Iterable, Sequence

import numpy as np

from linksim.errors import InputError, did_you_mean
from linksim.sky.elements import Elements
from linksim.sky.site import propagated
from linksim.sky.times import DAY_S, date_text
from linksim.text import folded

STALE_DAYS = 14
USELESS_DAYS = 365
_PROBES = 1000
_MOST_LISTED = 5
_MOST_CHOICES = 30


def named(catalogue: Sequence[Elements], names: Sequence[str]) -> list[Elements]:
    """All of them, if no name is given."""
    chosen = {entry for name in names for entry in _matches(catalogue, str(name))}
    return [entry for entry in catalogue if entry in chosen or not names]


def usable(catalogue: Sequence[Elements], start_s: float, end_s: float) -> tuple[list[Elements], list[str]]:
    """One set for each satellite that can be followed, and warnings. If none can, that is an error."""

    def age_days(entry: Elements) -> float:
        return max(entry.epoch_s - start_s, end_s - entry.epoch_s) / DAY_S

    def dated(entry: Elements) -> str:
        return f"{entry.name} (epoch {date_text(entry.epoch_s)}, {age_days(entry):.0f} days away)"

    by_age = sorted(catalogue, key=lambda entry: (-age_days(entry), entry.epoch_s, entry.name))
    nearest = sorted({entry.number or entry.name: entry for entry in by_age}.values(), key=lambda entry: entry.name)
    ancient = [entry for entry in nearest if age_days(entry) > USELESS_DAYS]
    fallen = {entry: date for entry in nearest if entry not in ancient and (date := _decay(entry, start_s, end_s))}
    kept = [entry for entry in nearest if entry not in fallen and entry not in ancient]
    faults = []
    if ancient:
        faults.append(f"the elements of {listed(map(dated, ancient))} are too old or new for the time asked for")
    if fallen:
        names = listed(f"{entry.name} (by {date})" for entry, date in fallen.items())
        faults.append(f"the orbit of {names} has decayed, or is past what SGP4 can follow")
    if not kept:
        raise InputError("; ".join(faults) + "; give a start near the epoch, or other elements")
    warnings = [f"{fault}, and so left out" for fault in faults]
    if stale := [entry for entry in kept if age_days(entry) > STALE_DAYS]:
        warnings.append(
            f"the elements of {listed(map(dated, stale))} are over {STALE_DAYS} days from the time asked for, so "
            "passes may be off by seconds, or after a manoeuvre by minutes; download fresher ones"
        )
    if repeated := len(catalogue) - len(nearest):
        warnings.append(f"{repeated} more set(s) are of the same satellites; each takes its nearest in time")
    return kept, warnings


def listed(texts: Iterable[str]) -> str:
    """The first few, and a count of the rest."""
    every = list(texts)
    return ", ".join(every[:_MOST_LISTED]) + f" and {len(every) - _MOST_LISTED} more" * (len(every) > _MOST_LISTED)


def _matches(catalogue: Sequence[Elements], name: str) -> list[Elements]:
    """By the whole name or the catalogue number; failing that by a pattern, or by whole words of the name."""
    words = _words(name)
    number = int(name) if re.fullmatch(r"\d{1,9}", name.strip()) else -1
    found = [entry for entry in catalogue if _words(entry.name) == words or entry.number == number]
    pattern = words if "*" in name or "?" in name else f"*{words}*"
    found = found or [entry for entry in catalogue if fnmatch.fnmatchcase(_words(entry.name), pattern)]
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
    """'Sateliot_1' -> ' sateliot 1 '."""
    return " " + " ".join(re.findall(r"(?:[^\W_]|[*?])+", folded(name))) + " "


def _decay(entry: Elements, start_s: float, end_s: float) -> str:
    """The date on which SGP4 fails, if it does. Past a decay it may answer again, so the search starts at the epoch."""
    times_s = np.linspace(min(start_s, entry.epoch_s), max(end_s, entry.epoch_s), _PROBES)
    errors, position_km, _ = propagated(entry, times_s)
    failed_s = times_s[(errors != 0) | ~np.isfinite(position_km).all(axis=0)]
    return date_text(failed_s[np.abs(failed_s - entry.epoch_s).argmin()]) if failed_s.size else ""
