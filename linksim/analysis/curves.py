"""BLER curves, whether simulated here or read from a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from linksim.analysis.intervals import weights_degenerate
from linksim.counts import Counts
from linksim.errors import InputError, did_you_mean
from linksim.store.ledger import Threshold
from linksim.store.tables_out import readable
from linksim.text import choice_name, key_name

DEGENERATE_NOTE = "importance weights degenerate: the interval is unreliable"


@dataclass(frozen=True)
class Point:
    """A table from elsewhere may lack everything after `bler`. The interval is 95 %."""

    snr_db: float
    bler: float
    bler_low: float | None = None
    bler_high: float | None = None
    blocks: int | None = None
    errors: int | None = None
    bler_after: tuple[float, ...] = ()  # each transmission
    counts: Counts | None = None
    engines: tuple[str, ...] = ()
    seeds: tuple[int, ...] = ()

    def as_row(self) -> dict[str, Any]:
        row = {name: getattr(self, name) for name in ("snr_db", "blocks", "errors", "bler", "bler_low", "bler_high")}
        if self.counts:
            row |= {
                "bit_errors": self.counts.bit_errors,
                "undetected_errors": self.counts.undetected_errors,
                "effective_errors": self.counts.effective_errors,
                "throughput_fraction": self.counts.throughput_fraction,
                "engines": " ".join(self.engines),
                "seeds": " ".join(map(str, self.seeds)),
                "note": DEGENERATE_NOTE if weights_degenerate(self.counts) else "",
            }
        return row | {f"bler_after_{number}": bler for number, bler in enumerate(self.bler_after, 1)}


@dataclass(frozen=True)
class Curve:
    settings: dict[str, Any]  # by config key, with the sampling method and the model version
    points: tuple[Point, ...]  # by rising SNR; a point that was not run is absent
    facts: dict[str, Any] = field(default_factory=dict)
    thresholds: dict[float, Threshold] = field(default_factory=dict)  # by target BLER

    @property
    def snr_db(self) -> np.ndarray:
        return np.array([point.snr_db for point in self.points])

    @property
    def bler(self) -> np.ndarray:
        return np.array([point.bler for point in self.points])

    @property
    def tbs(self) -> int | None:
        return self.settings.get("tbs")

    @property
    def repetitions(self) -> int | None:
        return self.settings.get("repetitions")

    @property
    def transmissions(self) -> int:
        return max(1, min(len(point.bler_after) for point in self.points))

    def after_transmission(self, number: int) -> "Curve":
        """The BLER after transmission 1, 2, ... The last is the curve itself."""
        if number == self.transmissions:
            return self
        points = (Point(point.snr_db, point.bler_after[number - 1], blocks=point.blocks) for point in self.points)
        return replace(self, points=tuple(points), thresholds={})


@dataclass(frozen=True)
class Results:
    curves: tuple[Curve, ...]
    runs: tuple[dict[str, Any], ...] = ()  # command, config, seed, engine and package versions

    def rows(self) -> list[dict[str, Any]]:
        """A row per point."""
        return [curve.settings | point.as_row() | curve.facts for curve in self.curves for point in curve.points]

    def overview(self) -> list[dict[str, Any]]:
        """A row per curve."""
        names = naming_settings([curve.settings for curve in self.curves])
        return [
            {name: curve.settings.get(name) for name in names}
            | {
                "points": len(curve.points),
                "blocks": sum(point.blocks or 0 for point in curve.points),
                "last_snr_db": curve.points[-1].snr_db,
                "last_errors": curve.points[-1].errors,
                "last_bler": curve.points[-1].bler,
                "signallable": curve.facts.get("signallable"),
            }
            for curve in self.curves
        ]

    def where(self, **wanted: Any) -> "Results":
        """The curves with these settings."""
        curves: Sequence[Curve] = self.curves
        for spelling, value in wanted.items():
            name, known = key_name(spelling), {name for curve in self.curves for name in curve.settings}
            if name not in known:
                raise InputError(f"the curves have no setting '{name}': {did_you_mean(name, sorted(known))}")
            matching = [curve for curve in curves if _same(curve.settings.get(name), value)]
            if not matching:
                values = ", ".join(dict.fromkeys(readable(curve.settings.get(name)) for curve in curves))
                raise InputError(f"no curve has {name} = {value}; there are {values}")
            curves = matching
        return replace(self, curves=tuple(curves))


def varying_settings(curves: Sequence[Curve]) -> list[str]:
    """The keys that tell these curves apart, less those that only follow from another."""
    names = dict.fromkeys(name for curve in curves for name in curve.settings)
    varying = [name for name in names if len({repr(curve.settings.get(name)) for curve in curves}) > 1]

    def distinct(keys: Iterable[str]) -> int:
        return len({repr([curve.settings.get(key) for key in keys]) for curve in curves})

    for name in reversed(list(varying)):
        rest = [other for other in varying if other != name]
        is_unset_somewhere = any(curve.settings.get(name) is None for curve in curves)
        if (is_unset_somewhere or name == "doppler_hz") and distinct(rest) == distinct(varying):
            varying = rest
    return varying


def naming_settings(settings: Iterable[dict[str, Any]]) -> list[str]:
    """The keys that name each curve in a table: its TBS, whatever varies, and its repetitions."""
    return list(dict.fromkeys(["tbs", *varying_settings([Curve(keys, ()) for keys in settings]), "repetitions"]))


def families(curves: Iterable[Curve]) -> list[list[Curve]]:
    """Groups of curves that differ only in their repetitions, each by rising repetitions."""
    groups: dict[str, list[Curve]] = {}
    for curve in curves:
        groups.setdefault(repr(sorted((curve.settings | {"repetitions": 0}).items())), []).append(curve)
    return [sorted(group, key=lambda curve: curve.repetitions or 0) for group in groups.values()]


def label(settings: Mapping[str, Any], names: Iterable[str]) -> str:
    """The named settings in a few words."""
    patterns = {"tbs": "{} bits", "repetitions": "{} repetitions", "tones": "{} tones", "prbs": "{} PRBs"}
    parts = []
    for name in names:
        if settings.get(name) is not None:
            text = patterns.get(name, name + " = {}").format(readable(settings[name]))
            parts.append(text.removesuffix("s") if name in patterns and settings[name] == 1 else text)
    return ", ".join(parts)


def _same(stored: object, wanted: object) -> bool:
    try:
        return float(str(stored)) == float(str(wanted))
    except ValueError:
        return choice_name(str(stored)) == choice_name(str(wanted))
