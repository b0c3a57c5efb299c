"""Answers from a saved lookup table, which holds thresholds and no curves."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

from linksim.analysis.crossing import NOT_REACHED, REACHED
from linksim.analysis.curves import Curve, Point
from linksim.errors import InputError
from linksim.lookup.cn0_table import Rung, rounded_up_db
from linksim.lookup.saved_table import SavedTable
from linksim.lookup.statement import NOT_STATED, stated
from linksim.options.declaration import declarations
from linksim.records.curves import CurveSettings, Facts, LutRow, Statement
from linksim.tables.lookup_files import BY_CN0, BY_SNR

_PRB_HZ = 180_000
_THRESHOLDS = (BY_CN0, BY_SNR, "use_below_snr_db")
_OF_THE_TABLE = ("target_bler", BY_CN0, "kbps", "is_fastest", "required_snr_db", "basis", "system", "conditions")
_FACTS = ("duration_ms", "signallable", "mcs_needs", "mcs", "ce_mode")


def with_margin(table: SavedTable, margin_db: float) -> SavedTable:
    """The table with each threshold raised by a further margin."""
    rows = []
    for row in table.rows:
        raised: dict[str, object] = dict(row)
        for name in (*_THRESHOLDS, "table_margin_db"):
            value = row.get(name)
            if isinstance(value, float):
                raised[name] = rounded_up_db(value + margin_db) if name == BY_CN0 else round(value + margin_db, 3)
        rows.append(cast(LutRow, raised))
    return table._replace(rows=rows)


def saved_statement(row: LutRow) -> Statement:
    """What the row says of its table. A table of an earlier release says nothing."""
    said = {name: row.get(name) for name in declarations(Statement) if row.get(name) is not None}
    return cast(Statement, dict.fromkeys(("basis", "system", "channel", "conditions"), NOT_STATED) | said)


def formats_at(rows: Sequence[LutRow], cn0_dbhz: float, bits: int | None) -> list[LutRow]:
    """From a table by C/N0: the shortest format that carries `bits`, or without them one for each block size.

    A size is listed only if no larger block is as short.
    """
    fitting = [row for row in rows if row.get("signallable") is not False and _tbs(row) >= (bits or 0)]
    if not fitting:
        largest = max(map(_tbs, rows))
        raise InputError(f"the table has no format that a grant can ask for and that holds {bits or largest} bits")
    usable = [row for row in fitting if row["use_from_cn0_dbhz"] <= cn0_dbhz]
    if not usable:
        lowest_dbhz = min(row["use_from_cn0_dbhz"] for row in fitting)
        missed: LutRow = {"target_bler": rows[0]["target_bler"], "cn0_dbhz": cn0_dbhz, "tbs": bits, "repetitions": None}
        missed["margin_db"], missed["status"] = round(cn0_dbhz - lowest_dbhz, 3), NOT_REACHED
        return [stated(missed, saved_statement(rows[0]))]
    if bits is not None:
        chosen = [min(usable, key=_duration_ms)]  # of equals the first, as in the C header
    else:
        chosen = list(_rising_sizes(usable))
    fastest = max(usable, key=lambda row: (_tbs(row) / _duration_ms(row), row in chosen))
    answers: list[LutRow] = []
    for row in chosen:
        answer = row.copy()
        answer["is_fastest"] = row is fastest
        answer["cn0_dbhz"], answer["status"] = cn0_dbhz, REACHED
        answer["margin_db"] = round(cn0_dbhz - row["use_from_cn0_dbhz"], 3)
        answers.append(answer)
    return answers


def _rising_sizes(rows: Sequence[LutRow]) -> Iterator[LutRow]:
    largest = 0
    for row in sorted(rows, key=lambda row: (_duration_ms(row), -_tbs(row))):
        if _tbs(row) > largest:
            largest = _tbs(row)
            yield row


def repetitions_at(rows: Sequence[LutRow], snr_db: float | None, cn0_dbhz: float | None) -> list[LutRow]:
    """From a table by SNR: the fewest repetitions for each block size, as its curves would give them."""
    names = list(rows[0])[: list(rows[0]).index("target_bler") + 1]
    families: dict[tuple[object, ...], list[LutRow]] = {}
    for row in rows:
        families.setdefault(tuple(row.get(name) for name in names), []).append(row)
    answers = []
    for values, family in families.items():
        at_db = snr_db
        if at_db is None:
            at_db = cast(float, cn0_dbhz) - 10 * math.log10(family[0].get("bandwidth_hz") or _PRB_HZ)
        answer = cast(LutRow, {**dict(zip(names, values)), **_fewest(family, round(at_db, 3))})
        answers.append(stated(answer, saved_statement(family[0])))
    return answers


def _fewest(family: Sequence[LutRow], snr_db: float) -> LutRow:
    starts = [(start_db, row) for row in family if (start_db := row["use_from_snr_db"]) is not None]
    usable = [(start_db, row) for start_db, row in starts if start_db <= snr_db]
    if not usable:
        margin_db = round(snr_db - min(start_db for start_db, _ in starts), 3) if starts else None
        return {
            "snr_db": snr_db,
            "repetitions": None,
            "margin_db": margin_db,
            "duration_ms": None,
            "status": NOT_REACHED,
        }
    start_db, row = max(usable, key=lambda pair: pair[0])
    return {
        "snr_db": snr_db,
        "repetitions": row["repetitions"],
        "margin_db": round(snr_db - start_db, 3),
        "duration_ms": row["duration_ms"],
        "status": REACHED,
        "signallable": row.get("signallable"),
        "mcs_needs": row.get("mcs_needs"),
    }


def saved_rungs(rows: Sequence[LutRow]) -> list[Rung]:
    """The rows of a table by C/N0, each with a curve of one point that meets the target at the row's threshold."""
    rungs = []
    for row in sorted(rows, key=lambda row: row["use_from_cn0_dbhz"]):
        bandwidth_hz = row_bandwidth_hz(row)
        start_db = row["use_from_cn0_dbhz"] - 10 * math.log10(bandwidth_hz)
        settings = {name: value for name, value in row.items() if name not in (*_OF_THE_TABLE, *_FACTS)}
        facts = {name: row.get(name) for name in _FACTS} | {"bandwidth_hz": bandwidth_hz}
        curve = Curve(cast(CurveSettings, settings), (Point(start_db, row["target_bler"]),), cast(Facts, facts))
        rungs.append(Rung(curve, row["target_bler"], row["use_from_cn0_dbhz"], _tbs(row), _duration_ms(row)))
    return rungs


def row_bandwidth_hz(row: LutRow) -> float:
    """The bandwidth of the row's format. A row that states no allocation is of one PRB."""
    if row.get("bandwidth_hz"):
        return row["bandwidth_hz"]
    tones, prbs = row.get("tones"), row.get("prbs")
    if tones:
        return tones * 1000 * (row.get("spacing_khz") or 15)
    return _PRB_HZ * (prbs or 1)


def _tbs(row: LutRow) -> int:
    return cast(int, row["tbs"])  # `read_saved_table` requires it


def _duration_ms(row: LutRow) -> int:
    return cast(int, row["duration_ms"])
