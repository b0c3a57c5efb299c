"""A table as a header and rows of cells, and its cells as numbers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from linksim.errors import InputError
from linksim.text import from_percent, read_text

MAX_TABLE_BYTES = 64 << 20
MAX_TABLE_POINTS = 200_000
_LARGEST_COUNT = 10**15
_UNIT = re.compile(r"\s*(db|%)$")
_MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3}){0,3}")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    line: int  # 0 for what an option gave
    cells: list[str]
    cell_lines: tuple[int, ...] = ()  # where the cells come from several lines, as in a table that was turned

    def line_of(self, column: int) -> int:
        return self.cell_lines[column] if self.cell_lines else self.line


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[Row]
    guesses: tuple[str, ...] = ()  # what was assumed in finding the columns
    name: str = ""  # in a workbook
    row_word: str = "line"  # by which messages name a row
    bler_unit: str = ""  # as stated above the header, such as "(%)"
    header_line: int = 0  # 0 if the header is on no line

    def is_missing(self, row: Row, column: int) -> bool:
        return row.cells[column].lower() in _MISSING

    def cited(self, row: Row, column: int) -> str:
        """The cell as a message names it: its line, its heading and its text."""
        place = f"{self.row_word} {row.line_of(column)}: " if row.line_of(column) else ""
        return f"{place}{self.header[column]} = {row.cells[column][:80]!r}"

    def refuse(self, row: Row, column: int, wanted: str) -> InputError:
        return InputError(f"{self.cited(row, column)}: {wanted}")

    def numbers_in(self, column: int) -> list[float]:
        """The values of those cells of the column that are numbers."""
        return [self.number(row, column) for row in self.rows if is_number(row.cells[column])]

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
        if not 0 <= value <= _LARGEST_COUNT or value != int(value) or "%" in row.cells[column]:
            raise self.refuse(row, column, "must be a whole number, 0 or more")
        return int(value)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in those numbers that can be read in only one way."""
        numbers = {_UNIT.sub("", cell.lower()) for row in self.rows for cell in row.cells}
        clear = [text for text in numbers if _NUMBER.fullmatch(text) and not _TWO_READINGS.fullmatch(text)]
        return {mark for mark in ",." if any(mark in text for text in clear)}


def read_sheet(path: Path, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the first row that `is_header` accepts, whatever separates its cells."""
    from linksim.tables.text_tables import TextTable

    return TextTable(read_text(path, MAX_TABLE_BYTES)).under(is_header)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_UNIT.sub("", cell.lower())))
