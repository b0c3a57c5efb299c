"""The lookup table from C/N0 to a whole format, across allocations, block sizes and repetitions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from linksim.analysis.crossing import required_snr, usable_from_db
from linksim.analysis.curves import Curve, varying_settings
from linksim.analysis.formats import (
    bandwidth_hz,
    duration_ms,
    require_durations,
    require_tbs_and_repetitions,
)
from linksim.config.channels.features import features_in
from linksim.errors import InputError
from linksim.lookup.derated_rows import derating_columns
from linksim.lookup.derated_rows import rounded_up_db as rounded_up_db
from linksim.lookup.rows import lut_row, row_duration_ms, row_tbs
from linksim.records.curves import LutRow
from linksim.sky.derating import Derating

FORMAT_COLUMNS = ("tbs", "modulation", "mcs", "prbs", "ce_mode", "tones", "spacing_khz", "resource_units")
_OTHER_CHOICES = ("itbs", "downlink_subframes", "hop_interval_subframes", "hop_offset_prbs")
_IMPLIED = ("repetitions", "rv_period", "uplink_gaps", "bandwidth_hz", "duration_ms")


class Rung(NamedTuple):
    """A format, and the C/N0 from which it meets a target."""

    curve: Curve
    target_bler: float
    from_cn0_dbhz: float
    tbs: int
    duration_ms: int
    derating: Derating | None = None  # a scenario's, which the C/N0 allows for


DeratingOf = Callable[[Curve], Derating | None]


def rungs(
    curves: Sequence[Curve],
    target_bler: float,
    margin_db: float,
    conservative: bool,
    derating_of: DeratingOf = lambda _: None,
) -> list[Rung]:
    """List the formats that are worth choosing, by rising C/N0.

    A format is left out if another carries as much, in no more time, from no higher C/N0.

    A format displaces another only if every terminal that could be granted the other could be
    granted it too.
    """
    require_tbs_and_repetitions((curve.settings for curve in curves), "a table by C/N0")
    require_durations(curves, "a table by C/N0")
    choices = FORMAT_COLUMNS + _OTHER_CHOICES + _IMPLIED
    conditions = [name for name in varying_settings(curves) if name not in choices]
    if conditions:
        raise InputError(f"the curves differ in {', '.join(conditions)}, which no grant chooses; pick one with --where")
    usable = []
    for curve in curves:
        start_db = usable_from_db(curve, target_bler, conservative)
        if start_db is None:
            continue
        length_ms = duration_ms(curve)
        assert curve.tbs is not None and length_ms is not None  # Both were required above.
        derating = derating_of(curve)
        cn0_dbhz = (derating or Derating(bandwidth_hz(curve))).cn0_dbhz(start_db + margin_db)
        if math.isfinite(cn0_dbhz):
            usable.append(Rung(curve, target_bler, rounded_up_db(cn0_dbhz), curve.tbs, length_ms, derating))
    usable.sort(
        key=lambda rung: (
            rung.from_cn0_dbhz,
            rung.duration_ms,
            -rung.tbs,
            repr(rung.curve.settings),
        )
    )
    kept: list[Rung] = []
    for rung in usable:
        rivals = (other for other in kept if other.tbs >= rung.tbs and other.duration_ms <= rung.duration_ms)
        if not any(_can_stand_in(other, rung) for other in rivals):
            kept.append(rung)
    return kept


def cn0_rows(ladder: Sequence[Rung]) -> list[LutRow]:
    """Make a row of the table for each rung. All the rungs must be for one target."""
    curves = [rung.curve for rung in ladder]
    names = [name for name in FORMAT_COLUMNS if any(curve.stated(name) is not None for curve in curves)]
    names += [name for name in varying_settings(curves) if name in _OTHER_CHOICES]
    rows = []
    for rung in ladder:
        kbps = rung.tbs / rung.duration_ms
        required_db = required_snr(rung.curve, rung.target_bler).snr_db
        row = {
            "target_bler": rung.target_bler,
            "use_from_cn0_dbhz": rung.from_cn0_dbhz,
            **{name: rung.curve.stated(name) for name in names},
            "repetitions": rung.curve.repetitions,
            "duration_ms": rung.duration_ms,
            "kbps": float(f"{kbps:.4g}"),
            "is_fastest": False,
            "required_snr_db": None if required_db is None else round(required_db, 3),
            "signallable": rung.curve.facts.get("signallable"),
            "mcs_needs": rung.curve.facts.get("mcs_needs") or None,
            **derating_columns(rung.derating),
        }
        rows.append(lut_row(row))
    return with_fastest_marked(rows)


def with_fastest_marked(rows: Sequence[LutRow]) -> list[LutRow]:
    """Sort the rows of one target by rising C/N0, and set their `is_fastest`.

    It is true of each signallable row that beats all before it.
    """
    marked: list[LutRow] = []
    fastest_kbps = 0.0
    for row in sorted(rows, key=lambda row: row["use_from_cn0_dbhz"]):
        kbps = row_tbs(row) / row_duration_ms(row)
        is_fastest = kbps > fastest_kbps and row.get("signallable") is not False
        if is_fastest:
            fastest_kbps = kbps
        marked.append({**row, "is_fastest": is_fastest})
    return marked


def _can_stand_in(rival: Rung, rung: Rung) -> bool:
    if _is_barred(rung):
        return True
    if _is_barred(rival):
        return False
    needed_by_rival = features_in(rival.curve.facts.get("mcs_needs"))
    needed_by_rung = features_in(rung.curve.facts.get("mcs_needs"))
    return set(needed_by_rival) <= set(needed_by_rung)


def _is_barred(rung: Rung) -> bool:
    return rung.curve.facts.get("signallable") is False
