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
from linksim.tables.table_roles import (
    FACT_COLUMNS,
    POINT_COLUMNS,
    SETTING_COLUMNS,
    Roles,
    TableOptions,
)
from linksim.tables.table_values import Value, indexed_value, search_answers, setting_value
from linksim.text import folded, read_bytes

EBN0_AXIS = "Eb/N0"
_RATE = re.compile(r"[01]([.,]\d*)?|[.,]\d+|.*(%|e-\d+)", re.IGNORECASE)
# Nobody expects these columns to do more than tell curves apart.
_PLAIN_LABELS = ("label", "name", "legend")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TablePoint:
    """One point of a table, with the settings of its curve and the line that it came from."""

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
    """Read the points of a BLER table in text, JSON or a workbook.

    What was guessed or left out is logged once the whole table has been read.
    """
    if options is None:
        options = TableOptions()
    data = read_bytes(path, MAX_TABLE_BYTES)
    points: list[TablePoint] = []
    warnings: list[str] = []
    place = f"{path}"
    try:
        sheets = sheets_either_way(data, options, is_json=path.suffix.lower() == ".json")
        if not sheets:
            raise InputError(
                "no header found, and no rows of numbers; "
                "a BLER table needs a column snr_db (not Eb/N0), "
                "and either a column bler or a column for each repetition count"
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
    """Give one spelling to labels that differ only in case or Unicode form.

    They stay apart if a joined curve would have two values at one SNR.
    """
    spellings: dict[tuple[str, str], set[str]] = {}
    for name, value in {pair for point in points for pair in point.settings.items()}:
        if isinstance(value, str):
            spellings.setdefault((name, folded(value)), set()).add(value)

    def distinct(table: list[TablePoint]) -> int:
        return len({(point.snr_db, *point.settings.items()) for point in table})

    for (name, _), alike in sorted(spellings.items()):
        if len(alike) == 1:
            continue
        joined = []
        for point in points:
            if point.settings.get(name) in alike:
                joined.append(replace(point, settings=point.settings | {name: min(alike)}))
            else:
                joined.append(point)
        if distinct(joined) == distinct(points):
            points = joined
            verdict = "are read as one"
        else:
            verdict = "stay apart, because they share SNRs"
        listed = " and ".join(map(ascii, sorted(alike)))
        warnings.append(f"{name} = {listed} differ only in case or Unicode form, and {verdict}")
    return points


def _varying_settings(points: list[TablePoint]) -> list[str]:
    names = dict.fromkeys(name for point in points for name in point.settings)
    return [name for name in names if len({point.settings.get(name) for point in points}) > 1]


def _sample(point: TablePoint, in_doubt: Sequence[str]) -> Sample:
    """Make a sample of the point.

    The columns that may or may not tell curves apart are set aside from its known settings.
    """
    set_aside = ("repetitions", *in_doubt)
    known = tuple((name, value) for name, value in point.settings.items() if name not in set_aside)
    others = {}
    for name in in_doubt:
        value = point.settings[name]
        others[name] = folded(value) if isinstance(value, str) else value
    return Sample(known, point.settings.get("repetitions"), point.snr_db, point.bler, others)


class _Reader:
    """Reads the points of one sheet, and collects the warnings about it."""

    def __init__(self, sheet: Sheet, options: TableOptions, of_sheet: dict[str, Value]) -> None:
        if len(sheet.rows) > MAX_TABLE_POINTS:
            raise InputError(f"has more rows than the limit of {MAX_TABLE_POINTS:,}")
        self.sheet = sheet
        self.roles = Roles(sheet, options)
        self.columns = self.roles.columns
        self.warnings = self.roles.guesses
        self._of_sheet = of_sheet
        self._blers = BlerCells(sheet, options.bler_unit)
        self._offset_db = 0.0 if options.ebn0_offset_db is None else options.ebn0_offset_db
        if self.roles.is_ebn0 and options.ebn0_offset_db is None:
            self._of_sheet = of_sheet | {"snr_axis": EBN0_AXIS}
            self.warnings.append(
                "it gives Eb/N0, so every SNR shown is an Eb/N0; "
                "convert it with --ebn0-offset-db, "
                "which is 10 log10(information bits per symbol), "
                "or say with --column snr_db=EbNo that it is the SNR"
            )
        self._known: list[str] = []  # the settings that linksim understands, and the user's labels
        self._unknown: list[str] = []  # the other columns that may tell curves apart
        self._described: dict[str, int] = {}  # the column of each of both kinds
        for name, column in self.columns.items():
            is_label = name in self.roles.labels
            if not is_label and (POINT_COLUMNS.fullmatch(name) or is_result(name)):
                continue
            if is_label or name in SETTING_COLUMNS:
                self._known.append(name)
                self._described[name] = column
            elif self._cells(column):
                self._unknown.append(name)
                self._described[name] = column
        self._refuse_unread_blers()

    def labelled_points(self) -> list[TablePoint]:
        """Return the points, each with the settings that tell its curve from the others."""
        points = list(self._points())
        self.warnings += self._blers.warnings()
        derived = {name for name in self._unknown if is_derived(name)}
        if {"tones", "prbs"} & set(self._known):
            derived |= {"bandwidth", "bw"}
        followers = self._results_headed_as_settings(points, derived)
        samples = [_sample(point, [*self._unknown, *followers]) for point in points]
        labels, reasons = sort_columns(samples, self._unknown, derived)
        reasons |= dict.fromkeys(followers, FOLLOWS_THE_SNR)
        self._warn_of_columns(labels, reasons)
        for column in self.roles.curves:
            if points and all(self.sheet.is_missing(row, column) for row in self.sheet.rows):
                self.warnings.append(f"the column {self.sheet.header[column]!r} has no values")
        labelled = []
        for point in points:
            kept = {name: value for name, value in point.settings.items() if name not in reasons}
            labelled.append(replace(point, settings=kept))
        self._warn_of_single_points(labelled)
        return labelled

    def _warn_of_columns(self, labels: list[str], reasons: dict[str, str]) -> None:
        """Say which columns are left out and why, and which serve only as labels."""
        heading = {name: repr(self.sheet.header[column]) for name, column in self._described.items()}
        for reason in dict.fromkeys(reasons.values()):
            listed = ", ".join(heading[name] for name in heading if reasons.get(name) == reason)
            self.warnings.append(f"left out ({reason}): {listed}; to keep a column, give --column label=HEADING")
        unread = [heading[name] for name in labels if name not in (*FACT_COLUMNS, *_PLAIN_LABELS)]
        if unread:
            self.warnings.append(
                f"not understood, and so used only to tell curves apart: {', '.join(unread)}; "
                "give a column its meaning with --column ROLE=HEADING, "
                "or leave it out with --ignore-column"
            )
        counts = [name for name in self.columns if POINT_COLUMNS.fullmatch(name) and name != "snr_db"]
        if counts and self.roles.curves:
            self.warnings.append(
                f"left out, because they belong to no single curve: {', '.join(counts)}; "
                "for intervals, give a row per point"
            )

    @property
    def _is_export(self) -> bool:
        """Whether linksim wrote the table, so that every column means what its heading says."""
        return "model_version" in self.columns

    def _results_headed_as_settings(self, points: list[TablePoint], derived: set[str]) -> list[str]:
        """Return the known columns that only follow the SNR.

        A column to which the user gave a role is never among them.
        """
        if self._is_export:
            return []
        settled = {*NEVER_RESULTS, *self.roles.labels, *self.roles.chosen}
        varying = [name for name in _varying_settings(points) if name in self._known and name not in settled]
        samples = [_sample(point, [*self._unknown, *varying]) for point in points]
        followers = settings_that_follow_the_snr(samples, varying, self._unknown, derived)
        for name in followers.doubtful:
            self.warnings.append(
                f"the column {self.sheet.header[self.columns[name]]!r} tells curves apart, "
                "though without it they would form one curve; "
                "if it is a result that follows the SNR, leave it out with --ignore-column"
            )
        return followers.certain

    def _warn_of_single_points(self, points: list[TablePoint]) -> None:
        """Warn if the settings cut a sweep over the SNR into curves that are mostly single points.

        Such curves are too short to cross a target.
        """
        lengths = Counter(tuple(point.settings.items()) for point in points)
        singles = list(lengths.values()).count(1)
        if self._is_export or 2 * singles <= len(lengths) or len({point.snr_db for point in points}) == 1:
            return
        self.warnings.append(
            f"{singles} of its {len(lengths)} curves have a single point, "
            f"because the rows differ in {', '.join(_varying_settings(points))}; "
            "if one of these is a result, leave it out with --ignore-column"
        )

    def _points(self) -> Iterator[TablePoint]:
        sheet = self.sheet
        snr_column = self.columns["snr_db"]
        for row in sheet.rows:
            snr_db = sheet.number(row, snr_column) + 0.0  # Adding 0 turns -0.0 into 0.0.
            if abs(snr_db) > 200 or "%" in row.cells[snr_column]:
                raise sheet.refuse(row, snr_column, "must be an SNR in dB")
            snr_db += self._offset_db
            settings = {name: self._setting(row, column, name) for name, column in self._described.items()}
            settings |= self._of_sheet
            total = settings.pop("total_resource_units", None)
            if total:
                settings["resource_units"] = self._units_per_repetition(row, settings, int(total))
            for column, of_column in self.roles.curves.items():
                if sheet.is_missing(row, column):
                    continue
                bler = self._blers.of_point(row, column)
                if bler is not None:
                    yield TablePoint(row.line_of(column), settings | of_column, snr_db, bler)
            if self.roles.is_long and not self.roles.curves:
                yield from self._long_point(row, settings, snr_db)

    def _setting(self, row: Row, column: int, name: str) -> Value:
        counts = self.roles.indices.get(column)
        if counts:
            return indexed_value(self.sheet, row, column, counts)
        return setting_value(self.sheet, row, column, name)

    def _units_per_repetition(self, row: Row, settings: dict[str, Value], total: int) -> int:
        repetitions = settings.get("repetitions")
        if repetitions:
            units, remainder = divmod(total, int(repetitions))
            if remainder == 0 and settings.get("resource_units") in (None, units):
                return units
        wanted = "must be the resource units times the repetitions; or give --ignore-column"
        raise self.sheet.refuse(row, self.columns["total_resource_units"], wanted)

    def _long_point(
        self,
        row: Row,
        settings: dict[str, Value],
        snr_db: float,
    ) -> Iterator[TablePoint]:
        """Yield the point that a row of a long table holds, unless that point was not run."""
        given = {name: column for name, column in self.columns.items() if not self.sheet.is_missing(row, column)}
        blocks = self.sheet.count(row, given["blocks"]) if "blocks" in given else None
        errors = self.sheet.count(row, given["errors"]) if "errors" in given else None
        rates = {
            name: self._blers.probability(row, column)
            for name, column in given.items()
            if name.startswith("bler_") and POINT_COLUMNS.fullmatch(name)
        }
        bler = self._blers.of_point(row, given["bler"]) if "bler" in given else None
        if blocks is not None and errors is not None and errors > blocks:
            raise self.sheet.refuse(row, given["errors"], f"is more than the {blocks} blocks")
        if blocks and errors is not None and settings.get("method") not in ("importance", "fast"):
            rounding = 0.0 if bler is None else self._blers.rounding(row, given["bler"])
            if bler is not None and abs(bler - errors / blocks) > 0.1 * errors / blocks + rounding:
                raise self.sheet.refuse(
                    row,
                    given["bler"],
                    f"contradicts {errors} errors in {blocks} blocks",
                )
            bler = errors / blocks
        if bler is None or blocks == 0:
            return
        interval = None
        if "bler_low" in rates and "bler_high" in rates:
            interval = (rates["bler_low"], rates["bler_high"])
        after_names = [f"bler_after_{number}" for number in range(1, 65)]
        after = tuple(rates[name] for name in after_names if name in rates)
        if interval and interval[0] > interval[1]:
            raise self.sheet.refuse(row, given["bler_low"], "is above the interval's upper end")
        is_searched = "searched" in given and row.cells[given["searched"]].lower() == "true"
        answers = search_answers(self.sheet, row, given["thresholds"]) if "thresholds" in given else ()
        yield TablePoint(
            row.line,
            settings,
            snr_db,
            bler,
            blocks,
            errors,
            interval,
            after,
            is_searched,
            answers,
        )

    def _cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.sheet.rows if row.cells[column]]

    def _refuse_unread_blers(self) -> None:
        """Refuse a column of rates beside the curves of a wide table: it is probably one more."""
        if not self.roles.curves:
            return
        unknown = [self.columns[name] for name in self._unknown if name not in FACT_COLUMNS]
        for column in [*unknown, *self.roles.unnamed]:
            cells = self._cells(column)
            if cells and all(_RATE.fullmatch(cell) for cell in cells):
                raise InputError(
                    f"column {column + 1} ({self.sheet.header[column]!r}) holds what may be BLERs, "
                    "but its heading names no repetition count; head it like rep8, "
                    "name the BLERs with --column bler=HEADING, "
                    "or leave it out with --ignore-column"
                )
