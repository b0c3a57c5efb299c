"""A table as a header and rows of cells, and its cells as numbers."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from linksim.errors import InputError
from linksim.text import from_percent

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
    """The cells of one row, and where in the file they stand."""

    line: int  # It is 0 for a value that an option gave.
    cells: list[str]
    cell_lines: tuple[int, ...] = ()  # In a table that was turned, each cell has its own line.

    def line_of(self, column: int) -> int:
        return self.cell_lines[column] if self.cell_lines else self.line


@dataclass(frozen=True)
class Sheet:
    """A header, and the rows under it."""

    header: list[str]
    rows: list[Row]
    guesses: tuple[str, ...] = ()  # what was assumed in finding the columns
    name: str = ""  # the sheet's name in its workbook
    row_word: str = "line"  # what messages call a row
    bler_unit: str = ""  # the unit stated above the header, such as "(%)"
    header_line: int = 0  # It is 0 if the header is on no line.

    def is_missing(self, row: Row, column: int) -> bool:
        """Tell whether the cell is empty, or holds a mark for no value, such as NaN."""
        return row.cells[column].lower() in _MISSING

    def cited(self, row: Row, column: int) -> str:
        """Return the cell as a message names it: its line, its heading and its text."""
        place = f"{self.row_word} {row.line_of(column)}: " if row.line_of(column) else ""
        return f"{place}{self.header[column]} = {row.cells[column][:80]!r}"

    def refuse(self, row: Row, column: int, wanted: str) -> InputError:
        """Return the error to raise for a bad cell. `wanted` says what would be right."""
        return InputError(f"{self.cited(row, column)}: {wanted}")

    def numbers_in(self, column: int) -> list[float]:
        """Return the values of those cells of the column that are numbers."""
        return [self.number(row, column) for row in self.rows if is_number(row.cells[column])]

    def number(self, row: Row, column: int) -> float:
        """Read a cell as a finite number. It may end in dB or %, and may have a decimal comma."""
        text = re.sub(r"\s*db$", "", row.cells[column].lower())
        digits = text.removesuffix("%").strip()
        if not _NUMBER.fullmatch(digits):
            raise self.refuse(row, column, "must be a number")
        value = float(digits.replace(",", "."))
        if not math.isfinite(value):
            raise self.refuse(row, column, "must be a number")
        if "," in digits and self._decimal_marks != {","}:
            raise self.refuse(
                row,
                column,
                "the comma could be a decimal mark or a separator; write decimal points",
            )
        return from_percent(value) if text.endswith("%") else value

    def count(self, row: Row, column: int) -> int:
        """Read a cell as a whole number.

        It may have thousands separators, as long as they are not the file's decimal mark.
        """
        grouped = _GROUPED.fullmatch(row.cells[column])
        if grouped:
            separator = grouped[1]
            is_repeated = bool(grouped[2])
            has_other_decimal_mark = self._decimal_marks == {",", "."} - {separator}
            if is_repeated or separator in "' " or has_other_decimal_mark:
                return int(row.cells[column].replace(separator, ""))
        value = self.number(row, column)
        if not 0 <= value <= _LARGEST_COUNT or value != int(value) or "%" in row.cells[column]:
            raise self.refuse(row, column, "must be a whole number, 0 or more")
        return int(value)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The sheet's decimal marks, judged by the numbers that can be read in only one way."""
        numbers = {_UNIT.sub("", cell.lower()) for row in self.rows for cell in row.cells}
        clear = [text for text in numbers if _NUMBER.fullmatch(text) and not _TWO_READINGS.fullmatch(text)]
        return {mark for mark in ",." if any(mark in text for text in clear)}


def is_number(cell: str) -> bool:
    """Tell whether the cell is a number, with or without dB or % after it."""
    return bool(_NUMBER.fullmatch(_UNIT.sub("", cell.lower())))
