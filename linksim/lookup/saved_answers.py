"""Answers from a saved lookup table, which holds thresholds and no curves."""

from collections.abc import Iterator, Sequence

from linksim.analysis.crossing import NOT_REACHED, REACHED
from linksim.analysis.curves import Point, curve_of
from linksim.errors import InputError
from linksim.lookup.cn0_table import Rung
from linksim.lookup.derated_rows import DERATING_COLUMNS, rebased, row_derating
from linksim.lookup.derated_rows import row_bandwidth_hz as row_bandwidth_hz
from linksim.lookup.rows import lut_row, row_duration_ms, row_tbs
from linksim.lookup.saved_table import SavedTable
from linksim.lookup.statement import NOT_STATED, stated
from linksim.records.curves import LutRow, Statement
from linksim.tables.lookup_files import BY_CN0, BY_SNR

_OF_THE_TABLE = (
    "target_bler",
    BY_CN0,
    "kbps",
    "is_fastest",
    "required_snr_db",
    "basis",
    "system",
    "conditions",
    *DERATING_COLUMNS,
)
_FACTS = ("duration_ms", "signallable", "mcs_needs", "mcs", "ce_mode")

# The columns of a table by SNR that may differ between the repetition counts of one format.
_OF_ONE_CURVE = (
    "repetitions",
    "required_snr_db",
    "required_snr_low_db",
    "required_snr_high_db",
    "status",
    BY_SNR,
    "use_below_snr_db",
    "duration_ms",
    "required_cn0_dbhz",
    "signallable",
    "mcs_needs",
    "note",
    "basis",
)


def with_margin(table: SavedTable, margin_db: float) -> SavedTable:
    """Return the table with each threshold raised by a further margin."""
    rows = []
    for row in table.rows:
        moved = rebased(row, row_derating(row) if "power_reduction_db" in row else None, margin_db)
        if moved is None:
            continue
        raised: dict[str, object] = dict(moved)
        for name in (BY_SNR, "use_below_snr_db", "table_margin_db"):
            value = row.get(name)
            if isinstance(value, float):
                raised[name] = round(value + margin_db, 3)
        rows.append(lut_row(raised))
    if not rows:
        raise InputError(f"margin_db = {margin_db:g}: no format has that margin under the table's interference")
    return table._replace(rows=rows)


def saved_statement(row: LutRow) -> Statement:
    """Return what the row says of its table. A table of an earlier release says nothing."""
    statement: Statement = {}
    for name in ("basis", "system", "channel", "conditions"):
        said = row.get(name)
        statement[name] = NOT_STATED if said is None else str(said)
    if row.get("table_margin_db") is not None:
        statement["table_margin_db"] = row["table_margin_db"]
    if row.get("conservative") is not None:
        statement["conservative"] = row["conservative"]
    return statement


def formats_at(rows: Sequence[LutRow], cn0_dbhz: float, bits: int | None) -> list[LutRow]:
    """Answer from a table by C/N0, with the shortest format that carries `bits`.

    Without `bits` there is a format for each block size, unless a larger block is as short.
    """
    fitting = [row for row in rows if row.get("signallable") is not False]
    if bits is not None:
        fitting = [row for row in fitting if row_tbs(row) >= bits]
    if not fitting:
        wanted_bits = bits if bits else max(map(row_tbs, rows))
        raise InputError(f"the table has no format that a grant can ask for and that holds {wanted_bits} bits")
    usable = [row for row in fitting if row["use_from_cn0_dbhz"] <= cn0_dbhz]
    if not usable:
        lowest_dbhz = min(row["use_from_cn0_dbhz"] for row in fitting)
        missed: LutRow = {
            "target_bler": rows[0]["target_bler"],
            "cn0_dbhz": cn0_dbhz,
            "tbs": bits,
            "repetitions": None,
            "margin_db": round(cn0_dbhz - lowest_dbhz, 3),
            "status": NOT_REACHED,
        }
        return [stated(missed, saved_statement(rows[0]))]
    if bits is not None:
        chosen = [min(usable, key=row_duration_ms)]  # The first of equals wins, as in the C header.
    else:
        chosen = list(_rising_sizes(usable))
    fastest = max(usable, key=lambda row: (row_tbs(row) / row_duration_ms(row), row in chosen))
    answers: list[LutRow] = []
    for row in chosen:
        answer = row.copy()
        answer["is_fastest"] = row is fastest
        answer["cn0_dbhz"] = cn0_dbhz
        answer["status"] = REACHED
        derating = row_derating(row)
        answer["margin_db"] = round(derating.snr_db(cn0_dbhz) - derating.snr_db(row["use_from_cn0_dbhz"]), 3)
        answers.append(answer)
    return answers


def _rising_sizes(rows: Sequence[LutRow]) -> Iterator[LutRow]:
    largest = 0
    for row in sorted(rows, key=lambda row: (row_duration_ms(row), -row_tbs(row))):
        if row_tbs(row) > largest:
            largest = row_tbs(row)
            yield row


def repetitions_at(
    rows: Sequence[LutRow],
    snr_db: float | None,
    cn0_dbhz: float | None,
) -> list[LutRow]:
    """Answer from a table by SNR, with the fewest repetitions for each block size.

    The answers are those that its curves would give. Either `snr_db` or `cn0_dbhz` is needed.
    """
    names = [name for name in rows[0] if name not in _OF_ONE_CURVE]
    families: dict[tuple[object, ...], list[LutRow]] = {}
    for row in rows:
        families.setdefault(tuple(row.get(name) for name in names), []).append(row)
    answers = []
    for values, family in families.items():
        at_db = snr_db
        if at_db is None:
            assert cn0_dbhz is not None
            at_db = row_derating(family[0]).snr_db(cn0_dbhz)
        settings = dict(zip(names, values))
        answer = lut_row({**settings, **_fewest(family, round(at_db, 3))})
        answers.append(stated(answer, saved_statement(family[0])))
    return answers


def _fewest(family: Sequence[LutRow], snr_db: float) -> LutRow:
    starts = []
    for row in family:
        start_db = row["use_from_snr_db"]
        if start_db is not None:
            starts.append((start_db, row))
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
    """Turn the rows of a table by C/N0 into rungs.

    Each has a curve of one point, which meets the target at the row's threshold.
    """
    rungs = []
    for row in sorted(rows, key=lambda row: row["use_from_cn0_dbhz"]):
        bandwidth_hz = row_bandwidth_hz(row)
        start_db = row_derating(row).snr_db(row["use_from_cn0_dbhz"])
        settings = {name: value for name, value in row.items() if name not in (*_OF_THE_TABLE, *_FACTS)}
        facts = {name: row.get(name) for name in _FACTS} | {"bandwidth_hz": bandwidth_hz}
        curve = curve_of(settings, [Point(start_db, row["target_bler"])], facts)
        rungs.append(
            Rung(
                curve,
                row["target_bler"],
                row["use_from_cn0_dbhz"],
                row_tbs(row),
                row_duration_ms(row),
                row_derating(row),
            )
        )
    return rungs
