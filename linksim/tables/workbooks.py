"""The cells of an xlsx workbook, as its reader sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from itertools import islice

from linksim.errors import InputError
from linksim.tables.csv_cells import MAX_TABLE_BYTES, MAX_TABLE_POINTS, Row
from linksim.text import plain

_MOST_COLUMNS = 1000
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format
_MERGED = re.compile(rb'mergeCell\s[^>]*ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')


def worksheets_in(data: bytes) -> dict[str, list[Row]]:
    """Return the rows of each worksheet that are not empty, all equally wide."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > 4 * MAX_TABLE_BYTES:
            raise InputError(f"unpacks to more than the limit of {4 * MAX_TABLE_BYTES >> 20} MB")
        # openpyxl warns of styles and extensions, which hold no numbers.
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False)
            worksheets = {}
            for sheet, written in zip(values.worksheets, formulas.worksheets):
                # Some programs state the dimensions wrongly.
                sheet.reset_dimensions()  # type: ignore[attr-defined]
                written.reset_dimensions()  # type: ignore[attr-defined]
                shown = ([_shown(cell) for cell in row[:_MOST_COLUMNS]] for row in sheet.iter_rows())
                both = zip(shown, written.iter_rows(values_only=True))
                rows = _rows(islice(both, 2 * MAX_TABLE_POINTS))
                _fill_merged(rows, archive.read(sheet._worksheet_path))  # type: ignore[attr-defined]
                worksheets[sheet.title] = rows
            return worksheets
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for damage
        raise InputError("is a damaged workbook, or another kind of archive; save it as .xlsx or CSV") from None


def _rows(cells: Iterable[tuple[Sequence[object], Sequence[object]]]) -> list[Row]:
    """Make rows of text from each line's values and formulas.

    A formula that was never computed stands as itself, so that it is refused and not taken for a
    point that was not run.
    """
    rows = []
    for line, (values, formulas) in enumerate(cells, 1):
        texts = []
        for value, formula in zip(values, formulas):
            shown = formula if value is None else value
            texts.append("" if shown is None else plain(str(shown)).strip())
        if any(texts):
            rows.append(Row(line, texts))
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _shown(cell: object) -> object:
    """Return a cell's value.

    A number that shows as a percentage becomes one, so that a heading's % does not divide it again.
    """
    value = getattr(cell, "value", None)
    number_format = getattr(cell, "number_format", None) or ""
    if type(value) not in (int, float) or "%" not in number_format:
        return value
    percent = float(str(value))
    if "%" in _LITERAL.sub("", number_format):  # A % in quotes is only text, and scales nothing.
        percent *= 100
    return f"{percent:.15g}%"


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """Copy each cell that is merged downwards into all of its rows.

    The merges come from the XML, since openpyxl gives none when it reads row by row.
    """
    from openpyxl.utils import column_index_from_string

    by_line = {row.line: row.cells for row in rows}
    for letters, first, last in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        top = by_line.get(int(first), [])
        if column >= len(top):
            continue
        last_line = min(int(last), rows[-1].line)
        for line in range(int(first) + 1, last_line + 1):
            if line in by_line:
                by_line[line][column] = top[column]
