"""BLER tables from elsewhere: long, with a row per point, or wide, with a column per curve."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from linksim.errors import InputError
from linksim.store.ledger import Threshold
from linksim.tables.bler_cells import BlerCells
from linksim.tables.csv_cells import MAX_TABLE_BYTES, MAX_TABLE_POINTS, Row, Sheet
from linksim.tables.csv_columns import is_derived, is_result
from linksim.tables.snrs_across import sheets_either_way, with_snrs_down
from linksim.tables.table_followers import NEVER_RESULTS, settings_that_follow_the_snr
from linksim.tables.table_labels import FOLLOWS_THE_SNR, Sample, sort_columns
from linksim.tables.table_roles import FACT_COLUMNS, POINT_COLUMNS, SETTING_COLUMNS, Roles, TableOptions
from linksim.tables.table_values import Value, indexed_value, search_answers, setting_value
from linksim.text import folded, read_bytes

EBN0_AXIS = "Eb/N0"
_RATE = re.compile(r"[01]([.,]\d*)?|[.,]\d+|.*(%|e-\d+)", re.IGNORECASE)
_PLAIN_LABELS = ("label", "name", "legend")  # nobody expects these to do more than tell curves apart

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TablePoint:
    line: int
    settings: dict[str, Value]
    snr_db: float
    bler: float
    blocks: int | None = None
    errors: int | None = None
    interval: tuple[float, float] | None = None
    bler_after: tuple[float, ...] = ()
    is_searched: bool = False
    thresholds: tuple[Threshold, ...] = ()


def read_bler_table(path: Path, options: TableOptions | None = None) -> list[TablePoint]:
    """What was guessed or left out is logged, once the whole table has been read."""
    options, data = options or TableOptions(), read_bytes(path, MAX_TABLE_BYTES)
    points: list[TablePoint] = []
    warnings: list[str] = []
    place = f"{path}"
    try:
        sheets = sheets_either_way(data, options, is_json=path.suffix.lower() == ".json")
        if not sheets:
            raise InputError(
                "no header found, and no rows of numbers; a BLER table needs a column snr_db (not Eb/N0), and either "
                "a column bler or a column for each repetition count"
            )
        for sheet in sheets:
            place = f"{path}: sheet {sheet.name!r}" if sheet.name else f"{path}"
            of_sheet: dict[str, Value] = {"sheet": sheet.name} if len(sheets) > 1 else {}
            reader = _Reader(with_snrs_down(sheet, options), options, of_sheet)
            points += reader.labelled_points()
            warnings += reader.warnings
        if not points:
            raise InputError("has a header but no BLER values")
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    points = _with_one_spelling(points, warnings)
    for warning in dict.fromkeys(warnings):
        log.warning("%s: %s", path, warning)
    return points


def _with_one_spelling(points: list[TablePoint], warnings: list[str]) -> list[TablePoint]:
    """Labels that differ only in case or Unicode form are one, unless their curves then have two values."""
    spellings: dict[tuple[str, str], set[str]] = {}
    for name, value in {pair for point in points for pair in point.settings.items()}:
        if isinstance(value, str):
            spellings.setdefault((name, folded(value)), set()).add(value)

    def distinct(table: list[TablePoint]) -> int:
        return len({(point.snr_db, *point.settings.items()) for point in table})

    for (name, _), alike in sorted(entry for entry in spellings.items() if len(entry[1]) > 1):
        joined = [
            replace(point, settings=point.settings | {name: min(alike)}) if point.settings.get(name) in alike else point
            for point in points
        ]
        is_one = distinct(joined) == distinct(points)
        verdict = "are read as one" if is_one else "stay apart, because they share SNRs"
        listed = " and ".join(map(ascii, sorted(alike)))
        warnings.append(f"{name} = {listed} differ only in case or Unicode form, and {verdict}")
        points = joined if is_one else points
    return points


def _varying_settings(points: list[TablePoint]) -> list[str]:
    names = dict.fromkeys(name for point in points for name in point.settings)
    return [name for name in names if len({point.settings.get(name) for point in points}) > 1]


def _sample(point: TablePoint, in_doubt: Sequence[str]) -> Sample:
    """The point, with the columns that may or may not tell curves apart set aside from its known settings."""
    known = tuple(pair for pair in point.settings.items() if pair[0] not in ("repetitions", *in_doubt))
    others = {name: point.settings[name] for name in in_doubt}
    others = {name: folded(value) if isinstance(value, str) else value for name, value in others.items()}
    return Sample(known, point.settings.get("repetitions"), point.snr_db, point.bler, others)


class _Reader:
    def __init__(self, sheet: Sheet, options: TableOptions, of_sheet: dict[str, Value]) -> None:
        if len(sheet.rows) > MAX_TABLE_POINTS:
            raise InputError(f"has more rows than the limit of {MAX_TABLE_POINTS:,}")
        self.sheet, self.roles, self._of_sheet = sheet, Roles(sheet, options), of_sheet
        self.columns, self.warnings = self.roles.columns, self.roles.guesses
        self._blers = BlerCells(sheet, options.bler_unit)
        self._offset_db = options.ebn0_offset_db or 0.0
        if self.roles.is_ebn0 and options.ebn0_offset_db is None:
            self._of_sheet = of_sheet | {"snr_axis": EBN0_AXIS}
            self.warnings.append(
                "it gives Eb/N0, so every SNR shown is one; convert it with --ebn0-offset-db, which is 10 log10("
                "information bits per symbol), or say with --column snr_db=EbNo that it is the SNR"
            )
        described = {
            name: column
            for name, column in self.columns.items()
            if name in self.roles.labels or not (POINT_COLUMNS.fullmatch(name) or is_result(name))
        }
        self._known = [name for name in described if name in SETTING_COLUMNS or name in self.roles.labels]
        self._unknown = [name for name in described if name not in self._known and self._cells(described[name])]
        self._described = {name: described[name] for name in described if name in (*self._known, *self._unknown)}
        self._refuse_unread_blers()

    def labelled_points(self) -> list[TablePoint]:
        """Each with the settings that tell its curve from the others."""
        points = list(self._points())
        self.warnings += self._blers.warnings()
        derived = {name for name in self._unknown if is_derived(name)}
        if {"tones", "prbs"} & set(self._known):
            derived |= {"bandwidth", "bw"}
        followers = self._results_headed_as_settings(points, derived)
        samples = [_sample(point, [*self._unknown, *followers]) for point in points]
        labels, reasons = sort_columns(samples, self._unknown, derived)
        reasons |= dict.fromkeys(followers, FOLLOWS_THE_SNR)
        heading = {name: repr(self.sheet.header[column]) for name, column in self._described.items()}
        for reason in dict.fromkeys(reasons.values()):
            listed = ", ".join(heading[name] for name in heading if reasons.get(name) == reason)
            self.warnings.append(f"left out ({reason}): {listed}; to keep a column, give --column label=HEADING")
        if unread := [heading[name] for name in labels if name not in (*FACT_COLUMNS, *_PLAIN_LABELS)]:
            self.warnings.append(
                f"not understood, and so used only to tell curves apart: {', '.join(unread)}; give a column its "
                "meaning with --column ROLE=HEADING, or leave it out with --ignore-column"
            )
        counts = [name for name in self.columns if POINT_COLUMNS.fullmatch(name) and name != "snr_db"]
        if counts and self.roles.curves:
            self.warnings.append(
                f"left out, as no one curve's: {', '.join(counts)}; for intervals, give a row per point"
            )
        for column in self.roles.curves:
            if points and all(self.sheet.is_missing(row, column) for row in self.sheet.rows):
                self.warnings.append(f"the column {self.sheet.header[column]!r} has no values")
        points = [
            replace(point, settings={name: value for name, value in point.settings.items() if name not in reasons})
            for point in points
        ]
        self._warn_of_single_points(points)
        return points

    @property
    def _is_export(self) -> bool:
        """Whether linksim wrote the table, so that every column means what its heading says."""
        return "model_version" in self.columns

    def _results_headed_as_settings(self, points: list[TablePoint], derived: set[str]) -> list[str]:
        """The known columns that only follow the SNR. One to which the user gave a role is never among them."""
        if self._is_export:
            return []
        settled = {*NEVER_RESULTS, *self.roles.labels, *self.roles.chosen}
        varying = [name for name in _varying_settings(points) if name in self._known and name not in settled]
        samples = [_sample(point, [*self._unknown, *varying]) for point in points]
        followers = settings_that_follow_the_snr(samples, varying, self._unknown, derived)
        for name in followers.doubtful:
            self.warnings.append(
                f"the column {self.sheet.header[self.columns[name]]!r} tells curves apart, though they would join into "
                "one; if it is a result that follows the SNR, leave it out with --ignore-column"
            )
        return followers.certain

    def _warn_of_single_points(self, points: list[TablePoint]) -> None:
        """Warn where the settings cut a sweep over the SNR into curves that are mostly too short to cross a target."""
        lengths = Counter(tuple(point.settings.items()) for point in points)
        singles = list(lengths.values()).count(1)
        if self._is_export or 2 * singles <= len(lengths) or len({point.snr_db for point in points}) == 1:
            return
        self.warnings.append(
            f"{singles} of its {len(lengths)} curves have a single point, because the rows differ in "
            f"{', '.join(_varying_settings(points))}; if one of these is a result, leave it out with --ignore-column"
        )

    def _points(self) -> Iterator[TablePoint]:
        sheet, snr_column = self.sheet, self.columns["snr_db"]
        for row in sheet.rows:
            snr_db = sheet.number(row, snr_column) + 0.0
            if abs(snr_db) > 200 or "%" in row.cells[snr_column]:
                raise sheet.refuse(row, snr_column, "must be an SNR in dB")
            snr_db += self._offset_db
            settings = {name: self._setting(row, column, name) for name, column in self._described.items()}
            settings |= self._of_sheet
            if total := settings.pop("total_resource_units", None):
                settings["resource_units"] = self._units_per_repetition(row, settings, int(total))
            for column, of_column in self.roles.curves.items():
                bler = None if sheet.is_missing(row, column) else self._blers.of_point(row, column)
                if bler is not None:
                    yield TablePoint(row.line_of(column), settings | of_column, snr_db, bler)
            if self.roles.is_long and not self.roles.curves:
                yield from self._long_point(row, settings, snr_db)

    def _setting(self, row: Row, column: int, name: str) -> Value:
        if counts := self.roles.indices.get(column):
            return indexed_value(self.sheet, row, column, counts)
        return setting_value(self.sheet, row, column, name)

    def _units_per_repetition(self, row: Row, settings: dict[str, Value], total: int) -> int:
        repetitions = int(settings.get("repetitions") or 0)
        if not repetitions or total % repetitions or settings.get("resource_units") not in (None, total // repetitions):
            wanted = "must be the resource units times the repetitions; or give --ignore-column"
            raise self.sheet.refuse(row, self.columns["total_resource_units"], wanted)
        return total // repetitions

    def _long_point(self, row: Row, settings: dict[str, Value], snr_db: float) -> Iterator[TablePoint]:
        given = {name: column for name, column in self.columns.items() if not self.sheet.is_missing(row, column)}
        blocks, errors = (
            self.sheet.count(row, given[name]) if name in given else None for name in ("blocks", "errors")
        )
        rates = {
            name: self._blers.probability(row, column)
            for name, column in given.items()
            if name.startswith("bler_") and POINT_COLUMNS.fullmatch(name)
        }
        bler = self._blers.of_point(row, given["bler"]) if "bler" in given else None
        if blocks is not None and errors is not None and errors > blocks:
            raise self.sheet.refuse(row, given["errors"], f"is more than the {blocks} blocks")
        if blocks and errors is not None and settings.get("method") != "importance":
            rounding = 0.0 if bler is None else self._blers.rounding(row, given["bler"])
            if bler is not None and abs(bler - errors / blocks) > 0.1 * errors / blocks + rounding:
                raise self.sheet.refuse(row, given["bler"], f"contradicts {errors} errors in {blocks} blocks")
            bler = errors / blocks
        if bler is None or blocks == 0:
            return  # a point that was not run
        interval = (rates["bler_low"], rates["bler_high"]) if {"bler_low", "bler_high"} <= rates.keys() else None
        after = tuple(rates[name] for n in range(1, 65) if (name := f"bler_after_{n}") in rates)
        if interval and interval[0] > interval[1]:
            raise self.sheet.refuse(row, given["bler_low"], "is above the interval's upper end")
        is_searched = "searched" in given and row.cells[given["searched"]].lower() == "true"
        answers = search_answers(self.sheet, row, given["thresholds"]) if "thresholds" in given else ()
        yield TablePoint(row.line, settings, snr_db, bler, blocks, errors, interval, after, is_searched, answers)

    def _cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.sheet.rows if row.cells[column]]

    def _refuse_unread_blers(self) -> None:
        """Beside the curves of a wide table, a column of rates is probably one more."""
        others = [*(self.columns[name] for name in self._unknown if name not in FACT_COLUMNS), *self.roles.unnamed]
        for column in others if self.roles.curves else ():
            if (cells := self._cells(column)) and all(map(_RATE.fullmatch, cells)):
                raise InputError(
                    f"column {column + 1} ({self.sheet.header[column]!r}) holds what may be BLERs, but its heading "
                    "names no repetition count; head it like rep8, name the BLERs with --column bler=HEADING, or "
                    "leave it out with --ignore-column"
                )
