"""Results from a ledger, a result file or a BLER table; merging and exporting them."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.curves import Curve, Point, Results
from linksim.analysis.intervals import bler_interval
from linksim.analysis.rises import warn_of_rises
from linksim.config.identity import brought_up_to_date
from linksim.counts import Counts
from linksim.errors import InputError
from linksim.files import output_path, user_path, write_whole
from linksim.options.curves import LoadOptions, TableReading, WhereOption
from linksim.options.declaration import declarations
from linksim.options.signatures import selects_curves
from linksim.records.containers import Table
from linksim.records.curves import CurveSettings, Facts, PointRow, Run
from linksim.records.tables_out import to_csv, to_json
from linksim.store.hdf5 import read_ledger
from linksim.store.ledger import Ledger, StreamId
from linksim.tables.lookup_files import is_saved_table
from linksim.tables.table_roles import TableOptions
from linksim.text import HDF5_SIGNATURE, has_signature

Source = Results | str | Path
Sources = Source | Sequence[Source]

log = logging.getLogger(__name__)


@selects_curves
def load(source: Source, **options: Unpack[LoadOptions]) -> Results:
    """A result file or a table (text, JSON or xlsx), or only those of its curves that have the given settings.

    If a table does not state a setting, such as `tbs=504`, its curves take the one given. A list takes any of its
    values.
    """
    return load_where(source, selection_in(options), table_options_in(options))


def selection_in(options: WhereOption, group: type = LoadOptions) -> dict[str, object]:
    """The settings to match: those under `where`, and each keyword that is no option of the group."""
    declared = declarations(group)
    keywords = {name: value for name, value in options.items() if name not in declared or not declared[name].option}
    return joined_selections(where_in(options), keywords)


def where_in(options: WhereOption) -> Mapping[str, object]:
    if not isinstance(where := options.get("where", {}), Mapping):
        raise InputError(f"where = {where!r}: must map settings to values, as in {{'prbs': 1}}")
    return where


def table_options_in(options: TableReading) -> TableOptions:
    return TableOptions.of(
        options.get("columns"),
        options.get("ignore_columns", ()),
        options.get("ebn0_offset_db"),
        options.get("bler_unit"),
    )


def load_where(source: Source, where: Mapping[str, object], options: TableOptions) -> Results:
    """`load`, with its options sorted."""
    selected = read_source(source, where, options).matching(where)
    if not isinstance(source, Results):
        warn_of_rises(selected.curves, str(source))
    return selected


def read_source(source: Source, assumed: Mapping[str, object], options: TableOptions) -> Results:
    """All its curves. Those of a table take each `assumed` setting that it does not state."""
    name = "the results" if isinstance(source, Results) else source
    if options != TableOptions() and not is_table(source):
        raise InputError(
            f"{name}: is no table, so --column, --ignore-column, --bler-unit and --ebn0-offset-db do not apply"
        )
    if isinstance(source, Results):
        results = source
    elif is_saved_table(source) and options == TableOptions():
        raise InputError(f"{source}: is a lookup table and holds no curves; only `lut` reads it")
    elif is_table(source):
        from linksim.analysis.table_curves import table_results

        results = table_results(Path(source), assumed, options)
    else:
        results = results_of(read_ledger(Path(source)))
    if not results.curves:
        raise InputError(f"{name}: no point has been run yet")
    return results


def is_table(source: Source) -> bool:
    return not isinstance(source, Results) and not _is_result_file(user_path(source))


def joined_selections(first: Mapping[str, object], second: Mapping[str, object]) -> dict[str, object]:
    """Where both name a setting, the values of either."""
    joined = dict(first)
    for name, value in second.items():
        values = [
            item for given in (first.get(name), value) for item in (given if isinstance(given, list) else [given])
        ]
        joined[name] = values if name in first and len(set(map(str, values))) > 1 else value
    return joined


def merge(inputs: Iterable[str | Path], output: str | Path) -> Results:
    """Add result files into `output`. A block that is in several of them counts once."""
    from linksim.store.result_file import merge_files

    return results_of(merge_files(inputs, output))


@selects_curves
def export(source: Source, output: str | Path, **options: Unpack[LoadOptions]) -> Table[PointRow]:
    """Write a row per point as .csv or .json, or the points and curves as .mat for MATLAB. Returns the rows."""
    path = output_path(output, (".csv", ".json", ".mat"), inputs=(source,))
    results, suffix = load(source, **options), path.suffix.lower()
    rows = results.rows()
    if suffix == ".mat":
        from linksim.analysis.matlab import to_mat

        write_whole(path, to_mat(results))
    else:
        write_whole(path, (to_csv(rows) if suffix == ".csv" else to_json(rows)).encode())
    return rows


def results_of(ledger: Ledger) -> Results:
    """Streams of one point add. Sampling methods and model versions stay apart."""
    grouped: dict[tuple[str, str], dict[float, list[StreamId]]] = {}
    for stream in sorted(ledger.streams):
        grouped.setdefault((stream.curve, stream.method), {}).setdefault(stream.snr_db, []).append(stream)
    position = {key: row for row, key in enumerate(ledger.curves)}
    curves, grid_db = [], _grid_snrs_db(ledger)
    for key, method in sorted(grouped, key=lambda group: position[group[0]]):
        record = ledger.curves[key]
        points = tuple(
            _point(ledger, streams, is_searched=grid_db is not None and snr_db not in grid_db)
            for snr_db, streams in grouped[key, method].items()
        )
        thresholds = {
            question[2]: found for question, found in ledger.thresholds.items() if question[:2] == (key, method)
        }
        settings, facts = brought_up_to_date(record.settings) or (record.settings, record.facts)
        settings = settings | {"method": method, "model_version": record.model_version}
        curves.append(Curve(cast(CurveSettings, settings), points, cast(Facts, facts), thresholds))
    return Results(tuple(curves), tuple(cast(list[Run], ledger.runs)))


def _point(ledger: Ledger, streams: list[StreamId], is_searched: bool) -> Point:
    counts = sum((ledger.streams[stream] for stream in streams[1:]), ledger.streams[streams[0]])
    return Point(
        streams[0].snr_db,
        counts.bler,
        *bler_interval(counts, streams[0].method),
        blocks=counts.blocks,
        errors=counts.errors,
        bler_after=_bler_after(counts),
        counts=counts,
        engines=tuple(sorted({stream.engine for stream in streams})),
        seeds=tuple(sorted({stream.seed for stream in streams})),
        is_searched=is_searched,
    )


def _bler_after(counts: Counts) -> tuple[float, ...]:
    return (*(errors / counts.blocks for errors in counts.errors_after[:-1]), counts.bler)


def _is_result_file(path: Path) -> bool:
    return path.suffix.lower() in (".h5", ".hdf5") or has_signature(path, HDF5_SIGNATURE)


def _grid_snrs_db(ledger: Ledger) -> set[float] | None:
    """The SNRs of the file's sweeps, if it also holds a search, whose points are then all the others."""
    configs = [run.get("config", {}) for run in ledger.runs]
    if not ledger.thresholds and not any("threshold" in config for config in configs):
        return None
    sweeps = [config["sweep"] for config in configs if "sweep" in config and "threshold" not in config]
    return {snr_db for sweep in sweeps for snr_db in sweep["snr_db"]}
