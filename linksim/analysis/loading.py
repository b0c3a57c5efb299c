"""Results from a ledger, a result file or a BLER table; merging and exporting them."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linksim.analysis.curves import Curve, Point, Results
from linksim.analysis.intervals import binomial_interval, bler_interval
from linksim.counts import Counts
from linksim.errors import InputError
from linksim.files import output_path, write_whole
from linksim.store.hdf5 import HDF5_SIGNATURE, read_ledger
from linksim.store.ledger import Ledger, StreamId
from linksim.store.tables_out import to_csv, to_json

if TYPE_CHECKING:
    from linksim.store.csv_in import TablePoint

Source = Results | str | Path

log = logging.getLogger(__name__)


def load(source: Source, **where: Any) -> Results:
    """A result file or a CSV table, or only those of its curves that have the given settings.

    If a table does not state a setting, such as `tbs=504`, its curves take the one given.
    """
    if isinstance(source, Results):
        results = source
    elif _is_result_file(Path(source)):
        results = results_of(read_ledger(Path(source)))
    else:
        results = _from_table(Path(source), where)
    if not results.curves:
        raise InputError(f"{'the results' if isinstance(source, Results) else source}: no point has been run yet")
    return results.where(**where)


def merge(inputs: Iterable[str | Path], output: str | Path) -> Results:
    """Add result files into `output`. A block that is in several of them counts once."""
    from linksim.store.result_file import merge_files

    return results_of(merge_files(inputs, output))


def export(source: Source, output: str | Path, **where: Any) -> list[dict[str, Any]]:
    """Write a row per point as .csv or .json, and return the rows."""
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
    curves = []
    for key, method in sorted(grouped, key=lambda group: position[group[0]]):
        record = ledger.curves[key]
        points = tuple(_point(ledger, streams) for streams in grouped[key, method].values())
        thresholds = {
            question[2]: found for question, found in ledger.thresholds.items() if question[:2] == (key, method)
        }
        settings = record.settings | {"method": method, "model_version": record.model_version}
        curves.append(Curve(settings, points, record.facts, thresholds))
    return Results(tuple(curves), tuple(ledger.runs))


def _point(ledger: Ledger, streams: list[StreamId]) -> Point:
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
    )


def _bler_after(counts: Counts) -> tuple[float, ...]:
    return (*(errors / counts.blocks for errors in counts.errors_after[:-1]), counts.bler)


def _is_result_file(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5") or not path.is_file():
        return path.suffix.lower() in (".h5", ".hdf5")
    try:
        with path.open("rb") as file:
            return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    except OSError:
        return False  # the table reader says why


def _from_table(path: Path, assumed: dict[str, Any]) -> Results:
    from linksim.store.csv_in import read_bler_table

    grouped: dict[tuple[Any, ...], dict[float, TablePoint]] = {}
    for point in read_bler_table(path):
        earlier = grouped.setdefault(tuple(point.settings.items()), {}).setdefault(point.snr_db, point)
        if replace(earlier, line=point.line) != point:
            raise InputError(
                f"{path}: lines {earlier.line} and {point.line} give one curve two values at {point.snr_db:g} dB; "
                "remove one, or add a column such as tbs or repetitions that tells the curves apart"
            )
    curves = [
        _table_curve(path, dict(settings), assumed, [points[snr_db] for snr_db in sorted(points)])
        for settings, points in grouped.items()
    ]
    return Results(tuple(sorted(curves, key=lambda curve: (curve.tbs or 0, curve.repetitions or 0))))


def _table_curve(path: Path, stated: dict[str, Any], assumed: dict[str, Any], rows: "list[TablePoint]") -> Curve:
    from linksim.config.identity import facts_of
    from linksim.config.resolve import make_settings
    from linksim.config.settings import SECTIONS
    from linksim.store.csv_in import FACT_COLUMNS

    unstated = {name: value for name, value in assumed.items() if name in SECTIONS and name not in stated}
    settings = stated | {name: int(value) if str(value).isdecimal() else value for name, value in unstated.items()}
    facts = {
        name: value for name in (*FACT_COLUMNS, "mcs", "ce_mode") if (value := settings.pop(name, None)) is not None
    }
    if "duration_ms" not in facts and (settings.get("channel") == "npusch" or settings.get("tones")):
        names = ("tbs", "repetitions", "modulation", "tones", "spacing_khz", "resource_units")
        try:
            facts |= facts_of(
                make_settings(channel="npusch", speed_kmh=0, **{name: settings.get(name) for name in names})
            )
        except InputError as error:
            raise InputError(f"{path}: line {rows[0].line}: {error}") from None
    elif "bandwidth_hz" not in facts and isinstance(settings.get("prbs"), int):
        facts["bandwidth_hz"] = 180_000 * settings["prbs"]
    for name in ("mcs", "ce_mode"):  # in a table from elsewhere these may be all that tells curves apart
        if name in facts and "model_version" not in settings:
            settings[name] = facts.pop(name)
    return Curve(settings, tuple(map(_table_point, rows)), facts)


def _table_point(row: "TablePoint") -> Point:
    errors = round(row.bler * row.blocks) if row.blocks and row.errors is None else row.errors
    low, high = row.interval or (binomial_interval(errors or 0, row.blocks) if row.blocks else (None, None))
    return Point(row.snr_db, row.bler, low, high, row.blocks, errors, row.bler_after)
