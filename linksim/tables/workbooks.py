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
    """The rows of each worksheet that are not empty, all equally wide."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > 4 * MAX_TABLE_BYTES:
            raise InputError(f"unpacks to more than the limit of {4 * MAX_TABLE_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no numbers
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            worksheets = {}
            for sheet, written in zip(values.worksheets, formulas.worksheets):
                sheet.reset_dimensions()  # type: ignore[attr-defined]  # some programs state them wrongly
                written.reset_dimensions()  # type: ignore[attr-defined]
                shown = ([_shown(cell) for cell in row[:_MOST_COLUMNS]] for row in sheet.iter_rows())
                rows = _rows(islice(zip(shown, written.iter_rows(values_only=True)), 2 * MAX_TABLE_POINTS))
                _fill_merged(rows, archive.read(sheet._worksheet_path))  # type: ignore[attr-defined]
                worksheets[sheet.title] = rows
            return worksheets
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for damage
        raise InputError("is a damaged workbook, or another kind of archive; save it as .xlsx or CSV") from None


def _rows(cells: Iterable[tuple[Sequence[object], Sequence[object]]]) -> list[Row]:
    """A formula that was never computed stands as itself, to be refused and not taken for a point not run."""
    rows = []
    for line, (values, formulas) in enumerate(cells, 1):
        shown = (formula if value is None else value for value, formula in zip(values, formulas))
        if any(texts := ["" if value is None else plain(str(value)).strip() for value in shown]):
            rows.append(Row(line, texts))
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _shown(cell: object) -> object:
    """A cell that shows as a percentage becomes one, so that a heading's % does not divide it again."""
    value, number_format = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if type(value) not in (int, float) or "%" not in number_format:
        return value
    return f"{float(str(value)) * (100 if '%' in _LITERAL.sub('', number_format) else 1):.15g}%"


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """A cell that is merged downwards holds for each of its rows. Reading row by row, openpyxl gives no merges."""
    from openpyxl.utils import column_index_from_string

    by_line = {row.line: row.cells for row in rows}
    for letters, first, last in _MERGED.findall(xml):
        column, top = column_index_from_string(letters.decode()) - 1, by_line.get(int(first), [])
        for line in range(int(first) + 1, min(int(last), rows[-1].line) + 1) if column < len(top) else ():
            if line in by_line:
                by_line[line][column] = top[column]
