"""Results from a ledger, a result file or a BLER table; merging and exporting them."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.curves import Point, Results, curve_of
from linksim.analysis.intervals import bler_interval
from linksim.analysis.rises import warn_of_rises
from linksim.analysis.table_curves import table_results
from linksim.config.identity import brought_up_to_date
from linksim.errors import InputError
from linksim.files import output_path, user_path, write_whole
from linksim.options.curves import LoadOptions, TableReading, WhereOption
from linksim.options.declaration import declarations
from linksim.options.signatures import selects_curves
from linksim.records.containers import Table
from linksim.records.curves import PointRow, Run
from linksim.records.tables_out import to_csv, to_json
from linksim.store.hdf5 import read_ledger
from linksim.store.ledger import Ledger, StreamId, Threshold
from linksim.store.runs import fast_swept_curves, grid_snrs_db
from linksim.tables.lookup_files import is_saved_table
from linksim.tables.table_roles import TableOptions
from linksim.text import HDF5_SIGNATURE, has_signature

Source = Results | str | Path
Sources = Source | Sequence[Source]

log = logging.getLogger(__name__)


@selects_curves
def load(source: Source, **options: Unpack[LoadOptions]) -> Results:
    """Read the curves of a result file, or of a BLER table in text, JSON or xlsx.

    Settings given as keywords select curves, and a list selects any of its values. If a table does
    not state a setting, such as `tbs=504`, its curves take the one given.

    >>> from pathlib import Path
    >>> import linksim
    >>> _ = Path("bler.csv").write_text("snr_db,bler\\n-2,0.5\\n0,0.05\\n")
    >>> curve = linksim.load("bler.csv", tbs=504).curves[0]
    >>> curve.tbs, curve.bler.tolist()
    (504, [0.5, 0.05])
    """
    return load_where(source, selection_in(options), table_options_in(options))


def selection_in(options: WhereOption, group: type = LoadOptions) -> dict[str, object]:
    """Return the settings to match.

    They are those under `where`, and each keyword that is no option of the group.
    """
    declared = declarations(group)
    keywords = {}
    for name, value in options.items():
        is_option = name in declared and declared[name].option
        if not is_option:
            keywords[name] = value
    return joined_selections(where_in(options), keywords)


def where_in(options: WhereOption) -> Mapping[str, object]:
    """Return the option `where`, which must be a mapping."""
    where = options.get("where", {})
    if not isinstance(where, Mapping):
        raise InputError(f"where = {where!r}: must map settings to values, as in {{'prbs': 1}}")
    return where


def table_options_in(options: TableReading) -> TableOptions:
    """Gather and check the options that say how to read a table."""
    return TableOptions.of(
        options.get("columns"),
        options.get("ignore_columns", ()),
        options.get("ebn0_offset_db"),
        options.get("bler_unit"),
    )


def load_where(source: Source, where: Mapping[str, object], options: TableOptions) -> Results:
    """Do what `load` does, given its selection and its table options apart."""
    selected = read_source(source, where, options).matching(where)
    if not isinstance(source, Results):
        warn_of_rises(selected.curves, str(source))
    return selected


def read_source(source: Source, assumed: Mapping[str, object], options: TableOptions) -> Results:
    """Read all the curves of a source.

    The curves of a table take each `assumed` setting that the table does not state.
    """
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
        results = table_results(Path(source), assumed, options)
    else:
        results = results_of(read_ledger(Path(source)))
    if not results.curves:
        raise InputError(f"{name}: no point has been run yet")
    return results


def is_table(source: Source) -> bool:
    """Tell whether the source is a file other than a result file."""
    return not isinstance(source, Results) and not _is_result_file(user_path(source))


def joined_selections(
    first: Mapping[str, object],
    second: Mapping[str, object],
) -> dict[str, object]:
    """Join two selections. A setting that both name takes the values of either."""
    joined = dict(first)
    for name, value in second.items():
        joined[name] = value
        if name in first:
            values = _as_list(first[name]) + _as_list(value)
            if len({str(item) for item in values}) > 1:
                joined[name] = values
    return joined


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def merge(inputs: Iterable[str | Path], output: str | Path) -> Results:
    """Add result files into `output`, and return all that it then holds.

    A block that is in several of the files counts once.

    >>> import linksim
    >>> for seed in (1, 2):
    ...     grid = {"snr_db": [0], "max_blocks": 64, "seed": seed}
    ...     config = {"link": {"tbs": 144, "repetitions": 1}, "sweep": grid}
    ...     _ = linksim.sweep(config, f"seed{seed}.h5", engine="cpu")
    >>> merged = linksim.merge(["seed1.h5", "seed2.h5"], "both.h5")
    >>> merged.curves[0].points[0].seeds
    (1, 2)
    """
    from linksim.store.result_file import merge_files  # filelock is slow to import

    return results_of(merge_files(inputs, output))


@selects_curves
def export(source: Source, output: str | Path, **options: Unpack[LoadOptions]) -> Table[PointRow]:
    """Write a row for each point as .csv or .json, and return the rows.

    A .mat file, for MATLAB, gets both the points and the curves.

    >>> from pathlib import Path
    >>> import linksim
    >>> _ = Path("bler.csv").write_text("snr_db,bler\\n-2,0.5\\n0,0.05\\n")
    >>> rows = linksim.export("bler.csv", "points.json")
    >>> [(row["snr_db"], row["bler"]) for row in rows]
    [(-2.0, 0.5), (0.0, 0.05)]
    """
    path = output_path(output, (".csv", ".json", ".mat"), inputs=(source,))
    suffix = path.suffix.lower()
    results = load(source, **options)
    rows = results.rows()
    if suffix == ".mat":
        from linksim.analysis.matlab import to_mat  # scipy.io is slow to import

        write_whole(path, to_mat(results))
    elif suffix == ".csv":
        write_whole(path, to_csv(rows).encode())
    else:
        write_whole(path, to_json(rows).encode())
    return rows


def results_of(ledger: Ledger) -> Results:
    """Turn a ledger's counts into curves.

    The streams of one point add up. Sampling methods and model versions stay apart.
    """
    grid_db = grid_snrs_db(ledger)
    ledger = _without_twins(ledger, grid_db)
    grouped: dict[tuple[str, str], dict[float, list[StreamId]]] = {}
    for stream in sorted(ledger.streams):
        by_snr = grouped.setdefault((stream.curve, stream.method), {})
        by_snr.setdefault(stream.snr_db, []).append(stream)
    position = {key: row for row, key in enumerate(ledger.curves)}
    thresholds: dict[tuple[str, str], dict[float, Threshold]] = {}
    for found in ledger.thresholds.values():
        thresholds.setdefault((found.curve, found.method), {})[found.target_bler] = found
    curves = []
    for key, method in sorted(grouped, key=lambda group: position[group[0]]):
        record = ledger.curves[key]
        points = []
        for snr_db, streams in grouped[key, method].items():
            is_searched = grid_db is not None and snr_db not in grid_db
            points.append(_point(ledger, streams, is_searched))
        settings, facts = brought_up_to_date(record.settings) or (record.settings, record.facts)
        settings = settings | {"method": method, "model_version": record.model_version}
        curves.append(curve_of(settings, points, facts, thresholds.get((key, method))))
    return Results(tuple(curves), tuple(cast(list[Run], ledger.runs)))


def _without_twins(ledger: Ledger, grid_db: set[float] | None) -> Ledger:
    """Make one curve of a fast search and the plain counts of the same settings.

    Searches are fast by default and sweeps are plain, so nobody asked for two curves. The one has the plain points
    if a sweep placed any, so that `errors / blocks` stays its BLER, and otherwise the fast ones. It has all answers.
    """
    plain = [stream for stream in ledger.streams if stream.method == "plain"]
    fast_searched = {stream.curve for stream in ledger.streams if stream.method == "fast"} - fast_swept_curves(ledger)
    twins = fast_searched & {stream.curve for stream in plain}
    if not twins:
        return ledger
    swept = {stream.curve for stream in plain if grid_db is None or stream.snr_db in grid_db}

    def shown_method(curve: str, method: str) -> str:
        if curve not in twins or method == "importance":
            return method
        return "plain" if curve in swept else "fast"

    streams = {
        stream: counts
        for stream, counts in ledger.streams.items()
        if stream.method == shown_method(stream.curve, stream.method)
    }
    joined = replace(ledger, streams=streams, thresholds={})
    for found in ledger.thresholds.values():
        joined.add_threshold(found._replace(method=shown_method(found.curve, found.method)))
    return joined


def _point(ledger: Ledger, streams: list[StreamId], is_searched: bool) -> Point:
    counts = ledger.streams[streams[0]]
    for stream in streams[1:]:
        counts = counts + ledger.streams[stream]
    return Point(
        streams[0].snr_db,
        counts.reported_bler,
        *bler_interval(counts, streams[0].method),
        blocks=counts.blocks,
        errors=counts.errors,
        bler_after=counts.bler_after,
        counts=counts,
        engines=tuple(sorted({stream.engine for stream in streams})),
        seeds=tuple(sorted({stream.seed for stream in streams})),
        is_searched=is_searched,
    )


def _is_result_file(path: Path) -> bool:
    return path.suffix.lower() in (".h5", ".hdf5") or has_signature(path, HDF5_SIGNATURE)
