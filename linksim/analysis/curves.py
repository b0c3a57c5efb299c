"""BLER curves, whether simulated here or read from a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Unpack, cast

import numpy as np

from linksim.analysis.intervals import weights_degenerate
from linksim.analysis.labels import label as label
from linksim.arguments import plain_value
from linksim.config.channels import CHANNEL_OF_KEY
from linksim.counts import Counts
from linksim.errors import InputError, did_you_mean
from linksim.options.settings import SelectionKeys, Several
from linksim.options.signatures import selects_curves
from linksim.records.containers import PrintsShort, Table
from linksim.records.curves import CurveRow, CurveSettings, Facts, Named, PointRow, Run
from linksim.records.tables_out import readable
from linksim.store.ledger import Threshold
from linksim.text import choice_name, key_name

if TYPE_CHECKING:
    from pandas import DataFrame

DEGENERATE_NOTE = "importance weights degenerate: the interval is unreliable"
_POINT_VALUES = ("snr_db", "blocks", "errors", "bler", "bler_low", "bler_high")
# A key that applies only where another has certain values, and that other.
_APPLIES_WITH = dict.fromkeys(CHANNEL_OF_KEY, "channel") | {
    "hop_narrowbands": "hop_interval_subframes",
    "gap_fraction": "gap_period_ms",
    "crs_ports": "deployment",
    "harq_rtt_ms": "max_transmissions",
    "hop_offset_prbs": "hop_interval_subframes",
    "taps": "profile",
    "delay_spread_ns": "profile",
    "k_factor_db": "profile",
    "cfo_window_subframes": "cfo_correction",
}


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
    is_searched: bool = False  # placed by a threshold search, and on no sweep's grid

    def as_row(self) -> dict[str, object]:
        row = {name: getattr(self, name) for name in _POINT_VALUES}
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
        if self.is_searched:
            row["searched"] = True
        return row | {f"bler_after_{number}": bler for number, bler in enumerate(self.bler_after, 1)}


@dataclass(frozen=True)
class Curve(PrintsShort):
    """The BLER of one set of settings, against the SNR."""

    settings: CurveSettings  # by config key, with the sampling method and the model version
    points: tuple[Point, ...]  # by rising SNR; a point that was not run is absent
    facts: Facts = field(default_factory=Facts)
    thresholds: dict[float, Threshold] = field(default_factory=dict)  # by target BLER

    @property
    def snr_db(self) -> np.ndarray:
        return np.array([point.snr_db for point in self.points], float)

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

    def stated(self, name: str) -> object:
        """A setting, or a fact that follows from the settings; None if it is neither."""
        return self.facts.get(name) if self.settings.get(name) is None else self.settings.get(name)

    def all_stated(self) -> dict[str, object]:
        return {name: self.stated(name) for name in (*self.settings, *self.facts)}

    def has(self, name: str, value: object) -> bool:
        """Whether a setting or fact has this value, however it is spelt."""
        return _same(self.stated(name), value)

    def rows(self) -> Table[PointRow]:
        """A row per point. Each repeats what is known of the whole curve, a search's answers included."""
        answers = [
            {name: value for name, value in found._asdict().items() if name not in ("curve", "method")}
            for found in self.thresholds.values()
        ]
        facts = {name: self.stated(name) for name in self.facts} | ({"thresholds": answers} if answers else {})
        rows = ({**self.settings, **point.as_row(), **self._false_acks(point), **facts} for point in self.points)
        return Table(cast(PointRow, row) for row in rows)

    def _false_acks(self, point: Point) -> dict[str, object]:
        is_counted = point.counts and self.settings.get("false_ack_rate")
        return {"false_acks": cast(Counts, point.counts).false_acks} if is_counted else {}

    def to_pandas(self) -> "DataFrame":
        """A row per point."""
        return self.rows().to_pandas()

    def __str__(self) -> str:
        return f"{label(self.settings, ('tbs', 'repetitions'))}\n{self._point_table()}".lstrip("\n")

    def _repr_html_(self) -> str:
        return self._point_table()._repr_html_()

    def _point_table(self) -> Table[dict[str, object]]:
        return Table({name: getattr(p, name) for name in _POINT_VALUES} | self._false_acks(p) for p in self.points)

    def with_settings(self, changes: Mapping[str, object]) -> "Curve":
        return replace(self, settings=cast(CurveSettings, {**self.settings, **changes}))

    def independent_blocks(self, point: Point, transmission: int) -> float | None:
        """How many stand behind the point's BLER after this transmission; None if that is unknown."""
        if point.counts:
            return point.counts.effective_blocks(transmission)
        return None if self.settings.get("traffic") == "back-to-back" else point.blocks

    def after_transmission(self, number: int) -> "Curve":
        """The BLER after transmission 1, 2, ... The last is the curve itself."""
        if number == self.transmissions:
            return self
        points = (
            Point(point.snr_db, point.bler_after[number - 1], blocks=point.blocks, is_searched=point.is_searched)
            for point in self.points
        )
        return replace(self, points=tuple(points), thresholds={})


@dataclass(frozen=True)
class Results(PrintsShort):
    """Curves, and the runs that made them. It prints as its `overview`."""

    curves: tuple[Curve, ...]
    runs: tuple[Run, ...] = ()

    def rows(self) -> Table[PointRow]:
        """A row per point."""
        return Table(row for curve in self.curves for row in curve.rows())

    def overview(self) -> Table[CurveRow]:
        """A row per curve."""
        names = naming_settings([curve.settings for curve in self.curves])
        return Table(
            {
                **named(curve.settings, names),
                "points": len(curve.points),
                "blocks": sum(point.blocks or 0 for point in curve.points),
                "last_snr_db": curve.points[-1].snr_db,
                "last_errors": curve.points[-1].errors,
                "last_bler": curve.points[-1].bler,
                "signallable": curve.facts.get("signallable"),
            }
            for curve in self.curves
        )

    def to_pandas(self) -> "DataFrame":
        """A row per point."""
        return self.rows().to_pandas()

    def __str__(self) -> str:
        return str(self.overview())

    def _repr_html_(self) -> str:
        return self.overview()._repr_html_()

    @selects_curves
    def where(
        self, by_name: Mapping[str, object] | None = None, /, **wanted: Unpack[SelectionKeys[Several | None]]
    ) -> "Results":
        """The curves with these settings or facts, such as `signallable=True`. A list takes any of its values.

        A type checker does not know a table's own columns: give those as a dict, as in `where({"label": "a"})`.
        """
        return self.matching({**(by_name or {}), **wanted})

    def matching(self, wanted: Mapping[str, object]) -> "Results":
        curves: Sequence[Curve] = self.curves
        known = {name for curve in self.curves for name in (*curve.settings, *curve.facts)}
        for spelling, given in wanted.items():
            name, value = key_name(spelling), plain_value(given)
            if name in ("snr_db", "bler", "blocks", "errors"):
                raise InputError(f"{name} belongs to a point, but --where selects whole curves by their settings")
            if name not in known:
                raise InputError(f"the curves have no setting '{name}': {did_you_mean(name, sorted(known))}")
            choices = choices_in(value)
            for choice in choices:
                if not any(curve.has(name, choice) for curve in curves):
                    values = ", ".join(dict.fromkeys(readable(curve.stated(name)) or "none" for curve in curves))
                    raise InputError(f"no curve has {name} = {choice}; there are {values}")
            curves = [curve for curve in curves if any(curve.has(name, choice) for choice in choices)]
        return replace(self, curves=tuple(curves))


def choices_in(wanted: object) -> list[object]:
    """The values that a selection offers for one setting. A list of taps is one value."""
    return wanted if isinstance(wanted, list) and wanted and not isinstance(wanted[0], dict) else [wanted]


def named(settings: Mapping[str, object], names: Iterable[str]) -> Named:
    """The start of a row: these settings, of which the TBS and the repetitions are usually two."""
    return cast(Named, {name: settings.get(name) for name in names})


def varying_settings(curves: Sequence[Curve]) -> list[str]:
    """The keys in which these curves differ, less those that say nothing beyond another of them."""
    names = dict.fromkeys(name for curve in curves for name in curve.settings)
    values = {name: {repr(curve.settings.get(name)) for curve in curves} for name in names}
    varying = [name for name in names if len(values[name]) > 1]

    def follows(name: str, causes: list[str]) -> bool:
        pairs = {(repr([c.settings.get(cause) for cause in causes]), repr(c.settings.get(name))) for c in curves}
        return len(pairs) == len(dict(pairs))

    def is_implied(name: str) -> bool:
        if name == "doppler_hz":
            return "None" not in values.get("speed_kmh", {"None"}) and follows(name, ["speed_kmh", "carrier_ghz"])
        if name in ("delay_spread_ns", "k_factor_db") and "None" not in values.get("environment", {"None"}):
            return follows(name, ["environment", "elevation_deg", "profile"])
        has_one_value = len(values[name] - {"None"}) == 1
        return has_one_value and name in _APPLIES_WITH and follows(name, [_APPLIES_WITH[name]])

    return [name for name in varying if not is_implied(name)]


def family_settings(curves: Sequence[Curve]) -> list[str]:
    """The keys that name each family: its TBS, whatever else varies, and an axis that is not the SNR."""
    axis = ["snr_axis"] * any(curve.settings.get("snr_axis") for curve in curves)
    return [name for name in dict.fromkeys(["tbs", *varying_settings(curves), *axis]) if name != "repetitions"]


def require_snr_axis(curves: Iterable[Curve], purpose: str) -> None:
    for axis in {curve.settings.get("snr_axis") for curve in curves} - {None}:
        raise InputError(
            f"{purpose} needs curves against the SNR, and these are against {axis}; convert them with "
            "--ebn0-offset-db, which is 10 log10(information bits per symbol)"
        )


def naming_settings(settings: Iterable[Mapping[str, object]]) -> list[str]:
    """The keys that name each curve in a table: its TBS, whatever varies, and its repetitions."""
    return list(
        dict.fromkeys(
            ["tbs", *varying_settings([Curve(cast(CurveSettings, keys), ()) for keys in settings]), "repetitions"]
        )
    )


def families(curves: Iterable[Curve]) -> list[list[Curve]]:
    """Groups of curves that differ only in their repetitions, each by rising repetitions."""
    groups: dict[str, list[Curve]] = {}
    for curve in curves:
        groups.setdefault(repr(sorted((curve.settings | {"repetitions": 0}).items())), []).append(curve)
    return [sorted(group, key=lambda curve: curve.repetitions or 0) for group in groups.values()]


def _same(stored: object, wanted: object) -> bool:
    if isinstance(stored, bool):
        return choice_name(str(wanted)) in (("true", "yes", "1") if stored else ("false", "no", "0"))
    try:
        return float(str(stored)) == float(str(wanted))
    except ValueError:
        return choice_name(str(stored) or "none") == choice_name(str(wanted) or "none")
