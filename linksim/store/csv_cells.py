"""From a CSV file as people save it to a header and rows of cells, and from cells to numbers."""

import csv
import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from linksim.errors import InputError
from linksim.text import from_percent, read_text

MAX_TABLE_BYTES = 64 << 20
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 50
_MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[Row]

    def is_missing(self, row: Row, column: int) -> bool:
        return row.cells[column].lower() in _MISSING

    def refuse(self, row: Row, column: int, wanted: str) -> InputError:
        return InputError(f"line {row.line}: {self.header[column]} = {row.cells[column]!r}: {wanted}")

    def number(self, row: Row, column: int) -> float:
        text = re.sub(r"\s*db$", "", row.cells[column].lower())
        digits = text.removesuffix("%").strip()
        if not _NUMBER.fullmatch(digits) or not math.isfinite(value := float(digits.replace(",", "."))):
            raise self.refuse(row, column, "must be a number")
        if "," in digits and self._decimal_marks != {","}:
            raise self.refuse(row, column, "the comma could be a decimal mark or a separator; write decimal points")
        return from_percent(value) if text.endswith("%") else value

    def count(self, row: Row, column: int) -> int:
        """A whole number, which may have thousands separators that are not the file's decimal mark."""
        grouped = _GROUPED.fullmatch(row.cells[column])
        if grouped and (grouped[2] or grouped[1] in "' " or self._decimal_marks == {",", "."} - {grouped[1]}):
            return int(row.cells[column].replace(grouped[1], ""))
        value = self.number(row, column)
        if value < 0 or value != int(value) or "%" in row.cells[column]:
            raise self.refuse(row, column, "must be a whole number, 0 or more")
        return int(value)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in those numbers that can be read in only one way."""
        numbers = {cell.lower().removesuffix("%").strip() for row in self.rows for cell in row.cells}
        clear = [text for text in numbers if _NUMBER.fullmatch(text) and not _TWO_READINGS.fullmatch(text)]
        return {mark for mark in ",." if any(mark in text for text in clear)}


def read_sheet(path: Path, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the first row that `is_header` accepts, whatever separates its cells."""
    text = read_text(path, MAX_TABLE_BYTES)
    start = "\n".join(text.split("\n", _HEADER_SEARCH_ROWS)[:_HEADER_SEARCH_ROWS])
    try:
        for delimiter in _DELIMITERS:
            heading = next(
                (row for row in _rows(start, delimiter) if is_header(_uncommented(row.cells, delimiter))), None
            )
            if heading:
                return _sheet(heading, delimiter, [row for row in _rows(text, delimiter) if row.line > heading.line])
    except (csv.Error, InputError) as error:
        raise InputError(f"{path}: {error}") from None
    return None


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [Row(reader.line_num, [_unwrapped(cell) for cell in cells]) for cells in reader]
    return [row for row in rows if any(row.cells)]


def _unwrapped(cell: str) -> str:
    """Without the marks by which spreadsheets keep a cell as text."""
    text = cell.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    """NumPy and MATLAB write the header as a comment."""
    first = cells[0].lstrip("#% ")
    return [first, *cells[1:]] if first or delimiter != " " else cells[1:]


def _sheet(heading: Row, delimiter: str, rows: list[Row]) -> Sheet:
    """Every row must fill the header, or its cells could be read under the wrong names."""
    header = _uncommented(heading.cells, delimiter)
    width = max(column for column, name in enumerate(header) if name) + 1
    body = []
    for row in rows:
        is_comment = row.cells[0].startswith(("#", "%")) and not any(map(_NUMBER.fullmatch, row.cells[1:]))
        if is_comment or row.cells == heading.cells:
            continue
        if len(row.cells) < width or any(row.cells[width:]):
            remedy = "with decimal commas, separate the cells by semicolons"
            if len(row.cells) < width:
                remedy = f"complete or remove {delimiter.join(row.cells)[:60]!r}"
            raise InputError(f"line {row.line}: has {len(row.cells)} cell(s) under a header of {width}; {remedy}")
        body.append(Row(row.line, row.cells[:width]))
    return Sheet(header[:width], body)
