"""Results from a ledger, a result file or a BLER table; merging and exporting them."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from linksim.analysis.curves import Curve, Point, Results
from linksim.analysis.intervals import bler_interval
from linksim.analysis.rises import warn_of_rises
from linksim.arguments import plain_arguments
from linksim.config.identity import brought_up_to_date
from linksim.counts import Counts
from linksim.errors import InputError
from linksim.files import output_path, user_path, write_whole
from linksim.store.hdf5 import read_ledger
from linksim.store.ledger import Ledger, StreamId
from linksim.store.table_roles import Column, TableOptions
from linksim.store.tables_out import to_csv, to_json
from linksim.text import HDF5_SIGNATURE, has_signature

Source = Results | str | Path


@plain_arguments
def load(
    source: Source,
    *,
    columns: Mapping[str, Column | Sequence[Column]] | None = None,
    ignore_columns: Column | Sequence[Column] = (),
    ebn0_offset_db: float | None = None,
    **where: Any,
) -> Results:
    """A result file or a table (text, JSON or xlsx), or only those of its curves that have the given settings.

    If a table does not state a setting, such as `tbs=504`, its curves take the one given. `columns` maps roles
    to its headings, as in `{"snr_db": "x"}`, and `ebn0_offset_db` is its SNR less its Eb/N0.
    """
    return load_where(source, where, TableOptions.of(columns, ignore_columns, ebn0_offset_db))


def load_where(source: Source, where: Mapping[str, object], options: TableOptions) -> Results:
    """`load`, for settings whose names may be those of its arguments."""
    name = "the results" if isinstance(source, Results) else source
    is_table = not isinstance(source, Results) and not _is_result_file(user_path(source))
    if not is_table and options != TableOptions():
        raise InputError(f"{name}: is no table, so --column, --ignore-column and --ebn0-offset-db do not apply")
    if isinstance(source, Results):
        results = source
    elif is_table:
        from linksim.analysis.table_curves import table_results

        results = table_results(Path(source), where, options)
    else:
        results = results_of(read_ledger(Path(source)))
    if not results.curves:
        raise InputError(f"{name}: no point has been run yet")
    selected = results.where(**where)
    if not isinstance(source, Results):
        warn_of_rises(selected.curves, str(source))
    return selected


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


def export(source: Source, output: str | Path, **where: Any) -> list[dict[str, Any]]:
    """Write a row per point as .csv or .json, and return the rows. Keyword arguments are those of `load`."""
    path = output_path(output, (".csv", ".json"), inputs=(source,))
    rows = load(source, **where).rows()
    write_whole(path, (to_csv(rows) if path.suffix.lower() == ".csv" else to_json(rows)).encode())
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
        curves.append(Curve(settings, points, facts, thresholds))
    return Results(tuple(curves), tuple(ledger.runs))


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
