"""BLER tables from elsewhere: long, with a row per point, or wide, with a column per repetition count."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linksim.config.settings import SECTIONS
from linksim.errors import InputError
from linksim.store.csv_cells import Row, Sheet, read_sheet
from linksim.store.csv_columns import RESULT_COLUMNS, column_name, is_header, is_percent, wide_settings
from linksim.text import choice_name, from_percent

MAX_TABLE_POINTS = 200_000
FACT_COLUMNS = ("duration_ms", "bandwidth_hz")
_POINT_COLUMNS = re.compile(r"snr_db|blocks|errors|bler(_low|_high|_after_\d+)?")
_RATE = re.compile(r"[01]([.,]\d*)?|[.,]\d+|.*(%|e-\d+)", re.IGNORECASE)
_NAMED_CHOICES = ("channel", "modulation", "profile", "estimator", "segment_gap", "method")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TablePoint:
    line: int
    settings: dict[str, Any]
    snr_db: float
    bler: float
    blocks: int | None = None
    errors: int | None = None
    interval: tuple[float, float] | None = None
    bler_after: tuple[float, ...] = ()


def read_bler_table(path: Path) -> list[TablePoint]:
    sheet = read_sheet(path, is_header)
    if sheet is None:
        raise InputError(
            f"{path}: no header found; a BLER table needs a column snr_db (not Eb/N0), and either a column bler "
            "or a column for each repetition count"
        )
    try:
        if len(sheet.rows) > MAX_TABLE_POINTS:
            raise InputError(f"has {len(sheet.rows):,} rows, past the limit of {MAX_TABLE_POINTS:,}")
        points = list(_Reader(sheet).points())
        if not points:
            raise InputError("has a header but no BLER values")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return points


class _Reader:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        names = [column_name(heading) for heading in sheet.header]
        self.columns = {name: column for column, name in enumerate(names)}
        for column, name in enumerate(names):
            if name and self.columns[name] != column:
                raise InputError(
                    f"the columns {sheet.header[column]!r} and {sheet.header[self.columns[name]]!r} both give {name}"
                )
        self.is_long = "bler" in names or {"errors", "blocks"} <= set(names)
        found = {column: wide_settings(heading) for column, heading in enumerate(sheet.header)}
        self.wide = {} if self.is_long else {column: settings for column, settings in found.items() if settings}
        self.labels = {
            name: column
            for name, column in self.columns.items()
            if column not in self.wide and not _POINT_COLUMNS.fullmatch(name) and self._is_label(name, column)
        }

    def points(self) -> Iterator[TablePoint]:
        sheet = self.sheet
        for row in sheet.rows:
            snr_db = sheet.number(row, self.columns["snr_db"]) + 0.0
            if abs(snr_db) > 200 or "%" in row.cells[self.columns["snr_db"]]:
                raise sheet.refuse(row, self.columns["snr_db"], "must be an SNR in dB")
            settings = {name: self._setting(row, name, column) for name, column in self.labels.items()}
            for column, of_column in self.wide.items():
                if not sheet.is_missing(row, column):
                    yield TablePoint(row.line, settings | of_column, snr_db, self._probability(row, column))
            if self.is_long:
                yield from self._long_point(row, settings, snr_db)

    def _long_point(self, row: Row, settings: dict[str, Any], snr_db: float) -> Iterator[TablePoint]:
        given = {name: column for name, column in self.columns.items() if not self.sheet.is_missing(row, column)}
        blocks, errors = (
            self.sheet.count(row, given[name]) if name in given else None for name in ("blocks", "errors")
        )
        rates = {
            name: self._probability(row, column)
            for name, column in given.items()
            if name.startswith("bler") and _POINT_COLUMNS.fullmatch(name)
        }
        bler = rates.get("bler")
        if blocks is not None and errors is not None and errors > blocks:
            raise self.sheet.refuse(row, given["errors"], f"is more than the {blocks} blocks")
        if blocks and errors is not None and settings.get("method") != "importance":
            if bler is not None and abs(bler - errors / blocks) > 0.1 * errors / blocks + self._rounding(row):
                raise self.sheet.refuse(row, given["bler"], f"contradicts {errors} errors in {blocks} blocks")
            bler = errors / blocks
        if bler is None or blocks == 0:
            return  # a point that was not run
        interval = (rates["bler_low"], rates["bler_high"]) if {"bler_low", "bler_high"} <= rates.keys() else None
        after = tuple(rates[name] for n in range(1, 65) if (name := f"bler_after_{n}") in rates)
        yield TablePoint(row.line, settings, snr_db, bler, blocks, errors, interval, after)

    def _rounding(self, row: Row) -> float:
        """Half a unit in the last decimal place of the row's BLER."""
        column = self.columns["bler"]
        decimals = re.fullmatch(r"\d*[.,]?(\d*)\s*(%?)", row.cells[column])
        if not decimals:
            return 0.0
        return 0.5 * 10.0 ** -(len(decimals[1]) + 2 * bool(decimals[2] or is_percent(self.sheet.header[column])))

    def _probability(self, row: Row, column: int) -> float:
        value = self.sheet.number(row, column)
        if is_percent(self.sheet.header[column]) and "%" not in row.cells[column]:
            value = from_percent(value)
        if not 0 <= value <= 1:
            raise self.sheet.refuse(row, column, "must lie from 0 to 1; for percent, put % in the heading or cells")
        return value

    def _setting(self, row: Row, name: str, column: int) -> Any:
        text = row.cells[column]
        if name in ("tbs", "repetitions"):
            count = self.sheet.count(row, column)
            if count == 0:
                raise self.sheet.refuse(row, column, "must be 1 or more")
            return count
        if not text or name in _NAMED_CHOICES:
            return choice_name(text) or None
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        try:
            number = self.sheet.number(row, column)
        except InputError:
            return " ".join(text.split())
        return int(number) if number.is_integer() else number

    def _is_label(self, name: str, column: int) -> bool:
        """Whether a column tells curves apart. An unknown one does if its values recur from SNR to SNR."""
        if name in SECTIONS or name in ("method", "model_version", *FACT_COLUMNS):
            return True
        values = [row.cells[column] for row in self.sheet.rows]
        if name in RESULT_COLUMNS or not any(values):
            return False
        if self.wide and all(_RATE.fullmatch(value) for value in values if value):
            raise InputError(
                f"column {column + 1} ({self.sheet.header[column]!r}) holds what may be BLERs, but its heading "
                "names no repetition count; head it like 8 or rep8, or remove it"
            )
        if name and all(values) and 2 * len(set(values)) <= len(values):
            return True
        if name:
            log.warning("the column %r is neither a setting nor a BLER, and is left out", self.sheet.header[column])
        return False
