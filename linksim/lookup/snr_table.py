"""The lookup table by SNR: what each curve needs, and the fewest repetitions for an SNR."""

from collections.abc import Sequence

from linksim.analysis.crossing import (
    BELOW_RANGE,
    NOT_REACHED,
    REACHED,
    BlerReader,
    has_open_floor,
    required_snr,
    usable_from_db,
)
from linksim.analysis.curves import Curve, families, family_settings, named
from linksim.analysis.formats import bandwidth_hz, duration_ms, waveform_of
from linksim.analysis.reach import Reach, advice_on
from linksim.lookup.c_formats import Usable
from linksim.lookup.cn0_table import DeratingOf
from linksim.lookup.derated_rows import derating_columns, finite_cn0_dbhz
from linksim.lookup.rows import lut_row
from linksim.lookup.statement import stated, statement_of
from linksim.options.curves import LookupRules
from linksim.records.curves import LutRow
from linksim.sky.derating import Derating

NO_DATA = "no data"  # the curves do not reach to the SNR asked about
_OPEN_FLOOR = "the fast method has not ruled out an error floor above the target; raise sweep.max_blocks"


def snr_rows(
    curves: Sequence[Curve], target: float, rules: LookupRules, derating_of: DeratingOf = lambda _: None
) -> list[LutRow]:
    """Make a row for each curve.

    If the rules ask about one SNR or C/N0, there is a row for each family of curves instead.
    """
    margin_db = rules["margin_db"]
    conservative = rules["conservative"]
    names = family_settings(curves)
    rows: list[LutRow] = []
    for family in families(curves):
        starts = [_start_db(curve, target, margin_db, conservative) for curve in family]
        stated_derating = derating_of(family[0])
        derating = stated_derating or Derating(bandwidth_hz(family[0]))
        snr_db = rules["snr_db"]
        if rules["cn0_dbhz"] is not None:
            snr_db = derating.snr_db(rules["cn0_dbhz"])
        if snr_db is None:
            own = _requirements(family, starts, target, names, derating)
        else:
            own = [_answer(family, starts, snr_db, target, margin_db, names)]
        head: LutRow = {**named(family[0].settings, names), "target_bler": target}
        tail = derating_columns(stated_derating)
        if stated_derating and "modulation" not in head:  # the power reduction depends on it
            tail["modulation"] = waveform_of(family[0]).modulation
        for row, curve in zip(own, family):
            rows.append(stated({**head, **row, **tail}, statement_of(curve, margin_db, conservative)))
    return rows


def usable_formats(curves: Sequence[Curve], target: float, rules: LookupRules) -> list[Usable]:
    """Return the curves that reach the target, each with the SNR from which to use it."""
    usable = []
    for family in families(curves):
        for curve in family:
            start_db = _start_db(curve, target, rules["margin_db"], rules["conservative"])
            if start_db is not None:
                usable.append(Usable(curve, target, round(start_db, 3)))
    return usable


def fewest_repetitions(family: Sequence[Curve], snr_db: float, target_bler: float) -> Curve | None:
    """Return the first curve of the family that meets the target at this SNR, or None."""
    for curve in family:
        start_db = usable_from_db(curve, target_bler)
        if start_db is not None and start_db <= snr_db:
            return curve
    return None


def _start_db(curve: Curve, target: float, margin_db: float, conservative: bool) -> float | None:
    usable_db = usable_from_db(curve, target, conservative)
    return None if usable_db is None else usable_db + margin_db


def _requirements(
    family: list[Curve],
    starts: list[float | None],
    target: float,
    names: list[str],
    derating: Derating,
) -> list[LutRow]:
    rows = []
    end_db = None  # the SNR from which a curve with fewer repetitions takes over
    for curve, start_db in zip(family, starts):
        required = required_snr(curve, target)
        is_chosen = start_db is not None and (end_db is None or start_db < end_db)
        note = None
        if required.status in (NOT_REACHED, BELOW_RANGE):
            note = Reach(curve, target).advice(names)
        elif has_open_floor(curve, target):
            note = _OPEN_FLOOR
        row: LutRow = {
            "repetitions": curve.repetitions,
            "required_snr_db": required.snr_db,
            "required_snr_low_db": required.low_db,
            "required_snr_high_db": required.high_db,
            "status": required.status,
            "use_from_snr_db": start_db if is_chosen else None,
            "use_below_snr_db": end_db if is_chosen else None,
            "duration_ms": duration_ms(curve),
            "bandwidth_hz": bandwidth_hz(curve),
            "required_cn0_dbhz": None if required.snr_db is None else finite_cn0_dbhz(derating, required.snr_db),
            "signallable": curve.facts.get("signallable"),
            "note": note,
            "mcs_needs": curve.facts.get("mcs_needs") or None,
        }
        rows.append(_rounded(row))
        if is_chosen:
            end_db = start_db
    return rows


def _answer(
    family: list[Curve],
    starts: list[float | None],
    snr_db: float,
    target: float,
    margin_db: float,
    names: list[str],
) -> LutRow:
    """Make the row that gives the fewest repetitions for one SNR."""
    usable = [(curve, start_db) for curve, start_db in zip(family, starts) if start_db is not None]
    meeting = [(curve, start_db) for curve, start_db in usable if start_db <= snr_db]
    fewer = family
    if meeting:
        fewer = family[: family.index(meeting[0][0])]
    reaches = [Reach(curve, target) for curve in reversed(fewer)]
    lacking = [reach for reach in reaches if reach.lacks_data_at(snr_db - margin_db)]
    note = advice_on(lacking, names, snr_db) if lacking else None
    if not meeting:
        best_margin_db = None
        if usable and not lacking:
            best_margin_db = max(snr_db - start_db for _, start_db in usable)
        return _rounded(
            {
                "snr_db": snr_db,
                "repetitions": None,
                "margin_db": best_margin_db,
                "bler": None,
                "duration_ms": None,
                "status": NO_DATA if lacking else NOT_REACHED,
                "bler_is_bound": None,
                "note": note,
            }
        )
    chosen, start_db = meeting[0]
    bler, is_bound = BlerReader(chosen, target).at(snr_db)
    if note:
        note = f"fewer repetitions may do, but {note}"
    elif has_open_floor(chosen, target):
        note = _OPEN_FLOOR
    return _rounded(
        {
            "snr_db": snr_db,
            "repetitions": chosen.repetitions,
            "margin_db": snr_db - start_db,
            "bler": bler,
            "duration_ms": duration_ms(chosen),
            "status": REACHED,
            "bler_is_bound": is_bound,
            "note": note,
            "signallable": chosen.facts.get("signallable"),
            "mcs_needs": chosen.facts.get("mcs_needs") or None,
        }
    )


def _rounded(row: LutRow) -> LutRow:
    rounded: dict[str, object] = dict(row)
    for name, value in row.items():
        if "_db" in name and isinstance(value, float):
            rounded[name] = round(value, 3)
    return lut_row(rounded)
