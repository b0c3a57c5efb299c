"""`lut`: a lookup table from curves, or an answer from one that it wrote earlier."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.crossing import NOT_REACHED, has_open_floor, usable_from_db
from linksim.analysis.curves import Curve, require_snr_axis
from linksim.analysis.formats import format_assumptions, require_durations
from linksim.analysis.loading import Source, load_where, selection_in, table_options_in
from linksim.analysis.retransmissions import uses_harq
from linksim.arguments import whole_number
from linksim.config.scenarios import given_scenario, latest_scenario
from linksim.errors import InputError, require_choice, require_probability, require_range
from linksim.files import output_path, user_path, write_whole
from linksim.lookup.basis import FIRST_TRANSMISSION, basis_text, on_one_basis
from linksim.lookup.c_cn0 import to_cn0_header
from linksim.lookup.c_file import DEFAULT_PREFIX, checked_prefix
from linksim.lookup.c_formats import formats_section
from linksim.lookup.c_header import to_c_header
from linksim.lookup.cn0_table import DeratingOf, Rung, cn0_rows, rungs, with_fastest_marked
from linksim.lookup.for_scenario import (
    curve_derating,
    curves_for,
    granted_curves,
    rows_for,
    warn_of_short_curves,
    with_margins,
)
from linksim.lookup.lena_nb import lena_tables
from linksim.lookup.saved_answers import formats_at, repetitions_at, saved_rungs, saved_statement, with_margin
from linksim.lookup.saved_table import SavedTable, read_saved_table
from linksim.lookup.snr_table import NO_DATA as NO_DATA
from linksim.lookup.snr_table import fewest_repetitions as fewest_repetitions
from linksim.lookup.snr_table import snr_rows, usable_formats
from linksim.lookup.statement import joint_statement, stated, statement_of
from linksim.options.curves import DEFAULT_TARGET_BLER, LookupRules, LutOptions, Targets
from linksim.options.declaration import only, with_defaults
from linksim.options.signatures import selects_curves
from linksim.records.containers import Table
from linksim.records.curves import LutRow
from linksim.records.tables_out import to_csv, to_json, to_markdown
from linksim.scenario.stated import Scenario
from linksim.tables.lookup_files import is_saved_table
from linksim.tables.table_roles import TableOptions
from linksim.text import key_name

_WRITERS = {".csv": to_csv, ".json": to_json, ".md": to_markdown}

log = logging.getLogger(__name__)


@selects_curves
def lut(
    source: Source,
    target_bler: Targets = None,
    output: str | Path | None = None,
    **options: Unpack[LutOptions],
) -> Table[LutRow]:
    """Make a row for each target and curve, with its required SNR and the range of SNRs in which to choose it.

    Given `snr_db`, or `cn0_dbhz` to compare bandwidths, it answers with the fewest repetitions for each TBS. With
    `by_cn0` it lists the formats, of all allocations, that some C/N0 and block size would choose.

    `source` is curves, or a table that `lut` wrote. Settings select among them, as in `load`. `output` is a .csv,
    .json, .md or .h file, or with `format` a folder. A scenario gives the target, keeps the curves of its data that
    its connection can be granted, counts its power reduction and interference in each C/N0, and adds its
    "scenario_margin_db" to each row. By default it is the one that a result file remembers.

    >>> import linksim
    >>> from pathlib import Path
    >>> _ = Path("bler.csv").write_text("tbs,repetitions,snr_db,bler\\n144,4,-4,1\\n144,4,0,0.01")
    >>> linksim.lut("bler.csv", 0.1)[0]["required_snr_db"]
    -2.0
    """
    rules = with_defaults(LookupRules, only(LookupRules, options))
    scenario = given_scenario(rules["scenario"])
    targets = _targets(target_bler, scenario)
    _check_rules(rules, targets, output)
    path = None
    if output and not rules["format"]:
        suffixes = tuple(_WRITERS) if _is_query(rules) else (*_WRITERS, ".h")
        path = output_path(output, suffixes, inputs=(source,))
    if rules["prefix"] != DEFAULT_PREFIX and not _is_header(path):
        raise InputError("prefix applies only to a C header; give an output whose name ends in .h")
    where, reading = selection_in(options, LutOptions), table_options_in(options)
    chosen = {key_name(name): value for name, value in where.items()}

    if is_saved_table(source) and reading == TableOptions():
        table = _saved_table(user_path(cast(Path, source)), rules)
        if scenario:
            table = table._replace(rows=rows_for(scenario, table.rows, chosen))
        if not rules["format"]:
            return with_margins(_from_saved_table(table, where, targets, rules, path), scenario)
        _require_formats(table, "LENA-NB")
        ladder = saved_rungs(table.matching(where).of_target(targets[0]))
        return _saved_for_lena(ladder, targets[0], rules, source, output)

    results = load_where(source, where, reading)
    if scenario is None:
        scenario, warnings = latest_scenario(results.runs)
        targets = _targets(target_bler, scenario)
        for warning in warnings:
            log.warning("%s", warning)
    if scenario and not rules["format"]:
        if chosen.keys().isdisjoint(("channel", "direction")):
            results = curves_for(scenario, results)
        results = granted_curves(scenario, results, chosen)
    curves = on_one_basis(results.curves, rules["after_transmission"])
    _check_curves(curves, rules, path)
    if rules["format"]:
        rows = _for_lena(curves, targets[0], rules, source, output, partial(curve_derating, scenario))
    elif rules["by_cn0"]:
        rows = _by_cn0(curves, targets, rules, path, partial(curve_derating, scenario))
    else:
        rows = _by_snr(curves, targets, rules, path, partial(curve_derating, scenario))
    _say_what_is_assumed(curves, targets, rules)
    if scenario and not rules["format"] and not _is_query(rules):
        warn_of_short_curves(scenario, curves, targets)
    return with_margins(rows, scenario)


def _targets(target_bler: Targets, scenario: Scenario | None) -> list[float]:
    if target_bler is None:
        stated = scenario.get("traffic.target_bler") if scenario else None
        target_bler = stated if isinstance(stated, float) else DEFAULT_TARGET_BLER
    targets = list(target_bler) if isinstance(target_bler, Sequence) else [target_bler]
    if not targets or isinstance(target_bler, str):
        raise InputError(f"target_bler = {target_bler!r}: must be a number such as 0.1, or several")
    for target in targets:
        require_probability("target_bler", target)
    return list(dict.fromkeys(targets))


def _check_rules(rules: LookupRules, targets: list[float], output: str | Path | None) -> None:
    levels = {"margin_db": rules["margin_db"], "snr_db": rules["snr_db"], "cn0_dbhz": rules["cn0_dbhz"]}
    for name, value in levels.items():
        if value is not None:
            require_range(name, value, -200, 200)
    rules["prefix"] = checked_prefix(rules["prefix"])
    if rules["snr_db"] is not None and rules["cn0_dbhz"] is not None:
        raise InputError("give snr_db or cn0_dbhz, not both")
    if rules["by_cn0"] and _is_query(rules):
        raise InputError("by_cn0 makes the whole table; leave out snr_db and cn0_dbhz")
    if rules["format"] is None:
        return
    require_choice("format", rules["format"], ["lena-nb"])
    if rules["by_cn0"] or _is_query(rules) or len(targets) > 1 or rules["after_transmission"] not in (None, 1):
        raise InputError(
            "LENA-NB's tables are for one target and a first transmission; leave out by_cn0, snr_db, cn0_dbhz and "
            "after_transmission"
        )
    if output is None:
        raise InputError("give the folder for LENA-NB's tables with -o")


def _check_curves(curves: Sequence[Curve], rules: LookupRules, path: Path | None) -> None:
    if rules["conservative"] and any(point.bler_high is None for curve in curves for point in curve.points):
        if any(curve.settings.get("method") == "fast" for curve in curves):
            raise InputError(
                "conservative mode needs intervals, and an export of the fast method has them only for the last "
                "transmission; give the result file, or use a margin"
            )
        raise InputError("conservative mode needs intervals: give the table a column blocks, or use a margin")
    if _is_query(rules):
        require_snr_axis(curves, "an answer at an SNR")
    if rules["format"]:
        require_snr_axis(curves, "LENA-NB")
        if any(basis_text(curve) != FIRST_TRANSMISSION for curve in curves):
            raise InputError("LENA-NB needs the BLER of first transmissions; run the curves with max_transmissions = 1")
    if _is_header(path):
        require_snr_axis(curves, "a C table")
        if all(curve.tbs for curve in curves):
            require_durations(curves, "a C table")


def _say_what_is_assumed(curves: Sequence[Curve], targets: Sequence[float], rules: LookupRules) -> None:
    needs_bandwidth = rules["cn0_dbhz"] is not None or rules["by_cn0"]
    for assumption in format_assumptions(curves):
        log.log(logging.WARNING if needs_bandwidth else logging.INFO, "%s", assumption)
    if any(has_open_floor(curve, target) for curve in curves for target in targets):
        log.warning(
            "the fast method has not ruled out an error floor above the target, because it decoded too few blocks; "
            "some required SNRs may be too low, so sweep again with a higher sweep.max_blocks"
        )
    for basis in dict.fromkeys(basis_text(curve) for curve in curves if uses_harq(curve)):
        log.info("the curves have HARQ, and the basis of BLERs and durations is: %s; see --after-transmission", basis)


def _is_query(rules: LookupRules) -> bool:
    return rules["snr_db"] is not None or rules["cn0_dbhz"] is not None


def _is_header(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".h"


def _write(path: Path | None, rows: Table[LutRow], header: Callable[[], str]) -> None:
    if path is None:
        return
    text = header() if _is_header(path) else _WRITERS[path.suffix.lower()](rows)
    write_whole(path, text.encode())


def _by_snr(
    curves: Sequence[Curve], targets: list[float], rules: LookupRules, path: Path | None, derating_of: DeratingOf
) -> Table[LutRow]:
    rows = Table(row for target in targets for row in snr_rows(curves, target, rules, derating_of))

    def header() -> str:
        usable = [entry for target in targets for entry in usable_formats(curves, target, rules)]
        return to_c_header(rows, formats_section(usable, curves), joint_statement(rows), rules["prefix"])

    _write(path, rows, header)
    return rows


def _by_cn0(
    curves: Sequence[Curve], targets: list[float], rules: LookupRules, path: Path | None, derating_of: DeratingOf
) -> Table[LutRow]:
    require_snr_axis(curves, "a table by C/N0")
    margin_db, conservative = rules["margin_db"], rules["conservative"]
    rows: Table[LutRow] = Table()
    every_rung: list[Rung] = []
    for target in targets:
        ladder = rungs(curves, target, margin_db, conservative, derating_of)
        if not ladder:
            can_reach = any(usable_from_db(curve, target, conservative) is not None for curve in curves)
            limit = " under the scenario's interference" if can_reach else ""
            raise InputError(f"a BLER of {target:g} is {NOT_REACHED} by any curve{limit}, so its table would be empty")
        lacking = sum(usable_from_db(curve, target, conservative) is None for curve in curves)
        if lacking:
            log.info(
                "%d of %d curves are not known to reach a BLER of %g, and are left out", lacking, len(curves), target
            )
        every_rung += ladder
        for row, rung in zip(cn0_rows(ladder), ladder):
            rows.append(stated(row, statement_of(rung.curve, margin_db, conservative)))
    _write(path, rows, lambda: to_cn0_header(every_rung, joint_statement(rows), rules["prefix"]))
    return rows


def _saved_for_lena(
    ladder: Sequence[Rung], target: float, rules: LookupRules, source: Source, output: str | Path | None
) -> Table[LutRow]:
    """A saved table's thresholds already include its margin."""
    deratings = {id(rung.curve): rung.derating for rung in ladder}
    as_saved: LookupRules = rules | {"margin_db": 0.0, "conservative": False}
    curves = [rung.curve for rung in ladder]
    return _for_lena(curves, target, as_saved, source, output, lambda curve: deratings[id(curve)])


def _for_lena(
    curves: Sequence[Curve],
    target: float,
    rules: LookupRules,
    source: Source,
    output: str | Path | None,
    derating_of: DeratingOf,
) -> Table[LutRow]:
    """Write the tables, and return a row on each."""
    tables = lena_tables(curves, target, rules["margin_db"], rules["conservative"], derating_of)
    place = user_path(cast(Path, output))
    is_one_file = place.suffix.lower() == ".csv"
    if is_one_file and len(tables) > 1:
        raise InputError(
            f"{output}: the curves make a table for each direction; give a folder, or --where channel=NAME"
        )
    paths = {name: output_path(place if is_one_file else place / name, inputs=(source,)) for name in tables}
    written: Table[LutRow] = Table()
    for name, rows in tables.items():
        write_whole(paths[name], to_csv(rows).encode())
        losses_db = [cast(int, row["pathloss"]) for row in rows]
        written.append(
            {
                "file": str(paths[name]),
                "rows": len(rows),
                "lowest_loss_db": min(losses_db),
                "highest_loss_db": max(losses_db),
                "target_bler": target,
            }
        )
    return written


def _saved_table(path: Path, rules: LookupRules) -> SavedTable:
    table = read_saved_table(path)
    if rules["after_transmission"] is not None or (rules["conservative"] and not table.rows[0].get("conservative")):
        raise InputError(f"{path}: is a finished lookup table; conservative and after_transmission need its curves")
    if rules["by_cn0"]:
        _require_formats(table, "by_cn0")
    if "basis" not in table.rows[0]:
        log.warning(
            "%s: does not state its basis, so an earlier linksim wrote it. If its curves had HARQ, its durations are "
            "too short, and it may not mark every optional feature; make it again from its curves",
            path,
        )
    return with_margin(table, rules["margin_db"])


def _require_formats(table: SavedTable, purpose: str) -> None:
    if not table.is_by_cn0:
        raise InputError(f"{table.path}: lists repetitions but not whole formats, so {purpose} needs its curves")


def _from_saved_table(
    table: SavedTable, where: Mapping[str, object], targets: list[float], rules: LookupRules, path: Path | None
) -> Table[LutRow]:
    snr_db, cn0_dbhz = rules["snr_db"], rules["cn0_dbhz"]
    if table.is_by_cn0 and snr_db is not None:
        raise InputError(f"{table.path}: is a table by C/N0; give --cn0-dbhz, the SNR plus 10 log10 of its bandwidth")
    if _is_header(path):
        _require_formats(table, "a C header")
    selection, bits = dict(where), None
    if table.is_by_cn0 and cn0_dbhz is not None and "tbs" in selection:
        bits = whole_number("tbs", _one_size(selection.pop("tbs")), low=1)
    if table.is_by_cn0 and selection.keys() - {"mcs_needs", "signallable"}:
        log.warning(
            "the table kept only the best of all formats, so its curves may have a better one in this selection"
        )
    if not table.is_by_cn0 and selection.keys() & {"mcs_needs", "signallable", "repetitions"}:
        raise InputError(f"{table.path}: its ranges of SNR hold for all its rows together; select among its curves")
    table = table.matching(selection)

    rows: Table[LutRow] = Table()
    for target in targets:
        own = table.of_target(target)
        if not table.is_by_cn0:
            rows += repetitions_at(own, snr_db, cn0_dbhz) if _is_query(rules) else own
        elif cn0_dbhz is not None:
            rows += formats_at(own, cn0_dbhz, bits)
        else:
            rows += with_fastest_marked(own)

    def header() -> str:
        ladder = [rung for target in targets for rung in saved_rungs(table.of_target(target))]
        return to_cn0_header(ladder, joint_statement(list(map(saved_statement, rows))), rules["prefix"])

    _write(path, rows, header)
    return rows


def _one_size(tbs: object) -> float:
    try:
        return float(str(tbs))
    except ValueError:
        raise InputError(f"tbs = {tbs!r}: must be one number of bits, which the block is to hold") from None
