"""Finding the table in a text file: whatever comes before it, and whatever separates its cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from linksim.errors import InputError
from linksim.tables.csv_cells import MAX_TABLE_BYTES, Row, Sheet, is_number
from linksim.tables.table_shapes import (
    is_comment,
    paired_sheet,
    share_of_numbers,
    sheet_under,
    starts_numbers,
    unnamed_sheet,
    with_factor,
    with_unit_above,
)
from linksim.text import read_text

IsHeader = Callable[[list[str]], bool]

_ALIGNED = "  "  # columns set apart by several spaces, whose headings may hold single ones
_DELIMITERS = (",", ";", "\t", "|", _ALIGNED, " ")
_HEADER_SEARCH_LINES = 20_000  # In the search for a header, only lines with a letter count.
_NEARBY_LINES = 200
_TITLE_LINES = 4
_MATLAB_FACTOR = re.compile(r"\s*(1\.0e[+-]\d{2,3}) \*\s*")
_BARS = str.maketrans(dict.fromkeys("\u2502\u2503\u2551", "|"))
_RULE = re.compile(r"(?=.*[-=_~\u2500-\u257f]{2}|.*:-|\|-\|)[-=_~+|:#%*\s\u2500-\u257f]+|```\w*\s*")
_LETTER = re.compile(r"[^\W\d_]")
# Sionna's sim_ber prints a row again as it fills, and says why it stopped.
_SIONNA_PROGRESS = re.compile(r".*\|\s*(iter: \d+/\d+|not simulated)\s*|Simulation stopped as .*")


def read_sheet(path: Path, is_header: IsHeader) -> Sheet | None:
    """Read the table under the first row that `is_header` accepts, whatever separates its cells."""
    return TextTable(read_text(path, MAX_TABLE_BYTES)).under(is_header)


class TextTable:
    """The lines of a text, in which to look for a table."""

    def __init__(self, text: str) -> None:
        self._lines: list[str] = []
        for line in text.translate(_BARS).split("\n"):
            is_decoration = _RULE.fullmatch(line[:300]) or _SIONNA_PROGRESS.fullmatch(line)
            self._lines.append("" if is_decoration else line)  # A blank keeps the line numbers.

    def under(self, is_header: IsHeader) -> Sheet | None:
        """Return the table under the first header that has numbers next below it.

        If no header has, the table is that under the first header.
        """
        lettered = (index for index, line in enumerate(self._lines) if _LETTER.search(line))
        indices = list(islice(lettered, _HEADER_SEARCH_LINES))
        headers = []
        for delimiter in _DELIMITERS:
            for index in indices:
                if delimiter not in self._lines[index].strip():
                    continue
                # A quoted heading may hold line breaks, so a few lines are read.
                rows = self._nearby(index, delimiter, lines=4)
                if rows and is_header(_uncommented(rows[0], delimiter).cells):
                    headers.append((index, delimiter))
                    if self._has_numbers_below(index, delimiter, is_header):
                        return self._sheet(index, delimiter)
                    if len(headers) > _NEARBY_LINES:
                        break
        # Spaces may cut up a heading such as 'SNR (linear)', in a line that has a real delimiter.
        for index, delimiter in headers:
            is_spaces = delimiter in (" ", _ALIGNED)
            if not is_spaces or not re.search("[,;\t|]", self._lines[index]):
                return self._sheet(index, delimiter)
        return None

    def without_known_header(self) -> Sheet | None:
        """Return the first block of numbers, as a digitiser's pairs or under the row above it."""
        starts = {delimiter: self._first_numbers(delimiter) for delimiter in _DELIMITERS}
        found = {delimiter: row for delimiter, row in starts.items() if row}
        if not found:
            return None
        delimiter = max(found, key=lambda delimiter: share_of_numbers(found[delimiter]))
        first_line = found[delimiter].line
        nearby = self._nearby(max(0, first_line - 6), delimiter, lines=5)
        above = [_uncommented(row, delimiter) for row in nearby if row.line < first_line]
        body = list(self._rows(first_line - 1, delimiter))
        for line in reversed(self._lines[: first_line - 1]):
            factor = _MATLAB_FACTOR.fullmatch(line)
            if factor:
                return with_factor(unnamed_sheet([], body), factor[1])
        return with_unit_above(paired_sheet(above, body) or unnamed_sheet(above, body), above)

    def _sheet(self, index: int, delimiter: str) -> Sheet:
        heading, *rows = self._rows(index, delimiter)
        heading = _uncommented(heading, delimiter)
        above = self._nearby(index - 1, delimiter, lines=1) if index > 0 else []
        if delimiter == _ALIGNED:  # a long number may leave a single space
            for number, row in enumerate(rows):
                if len(row.cells) < len(heading.cells):
                    rows[number] = _split_further(row)
        titles = [Row(0, [line]) for line in self._lines[max(0, index - _TITLE_LINES) : index]]
        sheet = paired_sheet([*above, heading], rows, has_roles=True) or sheet_under(heading, rows)
        return with_unit_above(sheet, titles)

    def _has_numbers_below(self, index: int, delimiter: str, is_header: IsHeader) -> bool:
        rows = self._nearby(index, delimiter, _NEARBY_LINES)
        for row in rows[1:]:
            if is_header(_uncommented(row, delimiter).cells):
                return False
            if not is_comment(row) and any(map(is_number, row.cells)):
                if delimiter == _ALIGNED:
                    return len(row.cells) == len(_uncommented(rows[0], delimiter).cells)
                return True
        return False

    def _first_numbers(self, delimiter: str) -> Row | None:
        for index, line in enumerate(self._lines[:_HEADER_SEARCH_LINES]):
            rows = self._nearby(index, delimiter, lines=3) if delimiter in line else []
            if rows and rows[0].line == index + 1 and starts_numbers(rows):
                return rows[0]
        return None

    def _nearby(self, index: int, delimiter: str, lines: int) -> list[Row]:
        """Return the rows of a few lines, which may not be a table at all."""
        try:
            return list(self._rows(index, delimiter, index + lines))
        except InputError:
            return []

    def _rows(self, start: int, delimiter: str, stop: int | None = None) -> Iterator[Row]:
        lines: Iterable[str] = self._lines[start:stop]
        if delimiter == _ALIGNED:
            lines = (re.sub(r"\s{2,}", "\t", line.strip()) for line in lines)
            delimiter = "\t"
        reader = csv.reader(
            (line + "\n" for line in lines),
            delimiter=delimiter,
            skipinitialspace=True,
        )
        try:
            for cells in reader:
                unwrapped = [_unwrapped(cell) for cell in cells]
                if any(unwrapped):
                    yield Row(start + reader.line_num, unwrapped)
        except csv.Error as error:
            raise InputError(f"line {start + reader.line_num}: {error}; is a quotation mark left open?") from None


def _unwrapped(cell: str) -> str:
    """Remove the marks by which spreadsheets keep a cell as text."""
    text = cell.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _uncommented(row: Row, delimiter: str) -> Row:
    """Remove a comment mark, since NumPy, MATLAB and AFF3CT write the header as a comment."""
    first, *rest = row.cells
    first = first.lstrip("#% ")
    if not first and rest and delimiter in (" ", _ALIGNED):
        return Row(row.line, rest)  # The mark was a cell of its own.
    return Row(row.line, [first, *rest])


def _split_further(row: Row) -> Row:
    return Row(row.line, " ".join(row.cells).split())
