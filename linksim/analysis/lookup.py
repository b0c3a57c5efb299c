"""Lookup tables: the SNR that each curve needs, and the fewest repetitions for an SNR."""

import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.c_cn0 import to_cn0_header
from linksim.analysis.c_formats import Usable, formats_section
from linksim.analysis.c_header import to_c_header
from linksim.analysis.cn0_table import cn0_rows, rungs
from linksim.analysis.crossing import BELOW_RANGE, NOT_REACHED, REACHED, BlerReader, required_snr, usable_from_db
from linksim.analysis.curves import Curve, families, family_settings, named, require_snr_axis
from linksim.analysis.formats import bandwidth_hz, duration_ms, format_assumptions, require_durations
from linksim.analysis.loading import Source, load_where, selection_in, table_options_in
from linksim.analysis.reach import Reach, advice_on
from linksim.errors import InputError, require_probability, require_range
from linksim.files import output_path, write_whole
from linksim.options.curves import DEFAULT_TARGET_BLER, LookupRules, LutOptions, Targets
from linksim.options.declaration import only, with_defaults
from linksim.options.signatures import selects_curves
from linksim.records.containers import Table
from linksim.records.curves import LutRow
from linksim.store.tables_out import to_csv, to_json, to_markdown

NO_DATA = "no data"  # the curves do not reach to the SNR asked about
_WRITERS = {".csv": to_csv, ".json": to_json, ".md": to_markdown}

log = logging.getLogger(__name__)


@selects_curves
def lut(
    source: Source,
    target_bler: Targets = DEFAULT_TARGET_BLER,
    output: str | Path | None = None,
    **options: Unpack[LutOptions],
) -> Table[LutRow]:
    """A row per target and curve, with its required SNR and the SNR range in which to choose it.

    Given `snr_db`, or `cn0_dbhz` to compare bandwidths, a row per target and TBS with the fewest repetitions.
    With `by_cn0`, a row per target and format that some C/N0 and block size would choose, of all allocations.
    `output` is a .csv, .json, .md or .h file. Settings select curves, as in `load`.
    """
    rules = with_defaults(LookupRules, only(LookupRules, options))
    snr_db, cn0_dbhz = rules["snr_db"], rules["cn0_dbhz"]
    margin_db, conservative, by_cn0 = rules["margin_db"], rules["conservative"], rules["by_cn0"]
    targets = list(target_bler) if isinstance(target_bler, Sequence) else [target_bler]
    if not targets or isinstance(target_bler, str):
        raise InputError(f"target_bler = {target_bler!r}: must be a number such as 0.1, or several")
    for target in targets:
        require_probability("target_bler", target)
    targets = list(dict.fromkeys(targets))
    for name, value in {"margin_db": margin_db, "snr_db": snr_db, "cn0_dbhz": cn0_dbhz}.items():
        require_range(name, value or 0, -200, 200)
    if snr_db is not None and cn0_dbhz is not None:
        raise InputError("give snr_db or cn0_dbhz, not both")
    is_query = snr_db is not None or cn0_dbhz is not None
    if by_cn0 and is_query:
        raise InputError("by_cn0 makes the whole table; leave out snr_db and cn0_dbhz")
    suffixes = tuple(_WRITERS) if is_query else (*_WRITERS, ".h")
    path = output and output_path(output, suffixes, inputs=(source,))
    curves = load_where(source, selection_in(options, LutOptions), table_options_in(options)).curves
    if conservative and any(point.bler_high is None for curve in curves for point in curve.points):
        raise InputError("conservative mode needs intervals: give the table a column blocks, or use a margin")
    is_header = bool(path and path.suffix.lower() == ".h")
    if is_query or is_header:
        require_snr_axis(curves, "a C table" if is_header else "an answer at an SNR")
    if is_header and all(curve.tbs for curve in curves):
        require_durations(curves, "a C table")
    rows = (_by_cn0 if by_cn0 else _by_snr)(curves, targets, rules, path or None)
    for assumption in format_assumptions(curves):
        log.log(logging.INFO if cn0_dbhz is None and not by_cn0 else logging.WARNING, "%s", assumption)
    if (most := max(curve.transmissions for curve in curves)) > 1:
        log.info("with HARQ, the BLER is that after the last of up to %d transmissions", most)
    return rows


def _by_cn0(curves: Sequence[Curve], targets: list[float], rules: LookupRules, path: Path | None) -> Table[LutRow]:
    require_snr_axis(curves, "a table by C/N0")
    ladders = [rungs(curves, target, rules["margin_db"], rules["conservative"]) for target in targets]
    for target, ladder in zip(targets, ladders):
        if not ladder:
            raise InputError(f"a BLER of {target:g} is {NOT_REACHED} by any curve, so its table would be empty")
        if lacking := sum(usable_from_db(curve, target, rules["conservative"]) is None for curve in curves):
            log.info(
                "%d of %d curves are not known to reach a BLER of %g, and are left out", lacking, len(curves), target
            )
    rows: Table[LutRow] = Table(row for ladder in ladders for row in cn0_rows(ladder))
    if path:
        _write(path, rows, lambda: to_cn0_header([rung for ladder in ladders for rung in ladder]))
    return rows


def _write(path: Path, rows: Table[LutRow], header: Callable[[], str]) -> None:
    suffix = path.suffix.lower()
    write_whole(path, (header() if suffix == ".h" else _WRITERS[suffix](rows)).encode())


def _by_snr(curves: Sequence[Curve], targets: list[float], rules: LookupRules, path: Path | None) -> Table[LutRow]:
    snr_db, cn0_dbhz = rules["snr_db"], rules["cn0_dbhz"]
    margin_db, conservative = rules["margin_db"], rules["conservative"]
    names = family_settings(curves)
    rows: Table[LutRow] = Table()
    usable = []
    for target in targets:
        for family in families(curves):
            head: LutRow = {**named(family[0].settings, names), "target_bler": target}
            starts = [_start_db(curve, target, margin_db, conservative) for curve in family]
            if snr_db is not None or cn0_dbhz is not None:
                at_db = snr_db if snr_db is not None else (cn0_dbhz or 0) - _bandwidth_db(family[0])
                rows.append({**head, **_answer(family, starts, at_db, target, margin_db, names)})
            else:
                rows += [{**head, **row} for row in _requirements(family, starts, target, names)]
                usable += [Usable(c, target, round(start, 3)) for c, start in zip(family, starts) if start is not None]
    if path:
        _write(path, rows, lambda: to_c_header(rows, formats_section(usable, curves)))
    return rows


def fewest_repetitions(family: Sequence[Curve], snr_db: float, target_bler: float) -> Curve | None:
    starts = (usable_from_db(curve, target_bler) for curve in family)
    return next((curve for curve, start in zip(family, starts) if start is not None and start <= snr_db), None)


def _bandwidth_db(curve: Curve) -> float:
    return 10 * math.log10(bandwidth_hz(curve))


def _start_db(curve: Curve, target: float, margin_db: float, conservative: bool) -> float | None:
    usable_db = usable_from_db(curve, target, conservative)
    return None if usable_db is None else usable_db + margin_db


def _requirements(family: list[Curve], starts: list[float | None], target: float, names: list[str]) -> list[LutRow]:
    rows, end_db = [], None
    for curve, start_db in zip(family, starts):
        required = required_snr(curve, target)
        is_chosen = start_db is not None and (end_db is None or start_db < end_db)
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
            "required_cn0_dbhz": None if required.snr_db is None else required.snr_db + _bandwidth_db(curve),
            "signallable": curve.facts.get("signallable"),
            "note": Reach(curve, target).advice(names) if required.status in (NOT_REACHED, BELOW_RANGE) else None,
        }
        rows.append(_rounded(row))
        end_db = start_db if is_chosen else end_db
    return rows


def _answer(
    family: list[Curve], starts: list[float | None], snr_db: float, target: float, margin_db: float, names: list[str]
) -> LutRow:
    usable = [(curve, start_db) for curve, start_db in zip(family, starts) if start_db is not None]
    chosen, start_db = next(((curve, start_db) for curve, start_db in usable if start_db <= snr_db), (None, 0.0))
    fewer = family if chosen is None else family[: family.index(chosen)]
    lacking = [reach for curve in fewer[::-1] if (reach := Reach(curve, target)).lacks_data_at(snr_db - margin_db)]
    note = advice_on(lacking, names, snr_db) if lacking else None
    if chosen is None:
        best_margin_db = None if lacking else max((snr_db - start_db for _, start_db in usable), default=None)
        row: LutRow = {
            "snr_db": snr_db,
            "repetitions": None,
            "margin_db": best_margin_db,
            "bler": None,
            "duration_ms": None,
        }
        return _rounded(row | {"status": NO_DATA if lacking else NOT_REACHED, "bler_is_bound": None, "note": note})
    bler, is_bound = BlerReader(chosen, target).at(snr_db)
    return _rounded(
        {
            "snr_db": snr_db,
            "repetitions": chosen.repetitions,
            "margin_db": snr_db - start_db,
            "bler": bler,
            "duration_ms": duration_ms(chosen),
            "status": REACHED,
            "bler_is_bound": is_bound,
            "note": note and f"fewer repetitions may do, but {note}",
        }
    )


def _rounded(row: LutRow) -> LutRow:
    decibels = {name: value for name, value in row.items() if "_db" in name and isinstance(value, float)}
    return cast(LutRow, {**row, **{name: round(value, 3) for name, value in decibels.items()}})
