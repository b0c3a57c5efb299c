"""A file of any kind that may hold BLER tables, as sheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from linksim.errors import InputError
from linksim.store.csv_cells import MAX_TABLE_BYTES, MAX_TABLE_POINTS, Row, Sheet
from linksim.store.json_tables import json_sheet
from linksim.store.table_shapes import paired_sheet, sheet_under, starts_numbers, unnamed_sheet
from linksim.store.text_tables import IsHeader, TextTable
from linksim.text import ZIP_SIGNATURE, decoded, plain

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_MOST_COLUMNS = 1000


def sheets_in(data: bytes, is_header: IsHeader, is_json: bool = False) -> list[Sheet]:
    """The tables under a header that `is_header` accepts; failing that, the first block of numbers, if any."""
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError("is a workbook in Excel's old format, or an encrypted one; save it as .xlsx or CSV")
    if data.startswith(ZIP_SIGNATURE):
        return _workbook_sheets(_worksheets(data), is_header)
    text = decoded(data)
    if is_json or _JSON_START.match(text):
        return [json_sheet(text)]
    table = TextTable(text)
    sheet = table.under(is_header) or table.without_known_header()
    return [sheet] if sheet else []


def _workbook_sheets(worksheets: dict[str, list[Row]], is_header: IsHeader) -> list[Sheet]:
    known, unknown = [], []
    for name, rows in worksheets.items():
        start = next((index for index, row in enumerate(rows) if is_header(row.cells)), None)
        first = next((index for index in range(len(rows)) if starts_numbers(rows[index : index + 2])), None)
        if start is not None:
            try:
                body = rows[start + 1 :]
                sheet = paired_sheet(rows[: start + 1], body) or sheet_under(rows[start], body)
            except InputError as error:
                raise InputError(f"sheet {name!r}: {error}") from None
            known.append(replace(sheet, name=name))
        elif first is not None and (paired := paired_sheet(rows[:first], rows[first:])):
            known.append(replace(paired, name=name))
        elif first is not None:
            unknown.append((name, rows[:first], rows[first:]))
    if not known:
        return [replace(unnamed_sheet(above, body), name=name) for name, above, body in unknown[:1]]
    skipped = tuple(f"the sheet {name!r} has no header of a BLER table, and is left out" for name, *_ in unknown)
    return [replace(known[0], guesses=known[0].guesses + skipped), *known[1:]]


def _worksheets(data: bytes) -> dict[str, list[Row]]:
    """The rows of each worksheet that are not empty, all equally wide."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * MAX_TABLE_BYTES:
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
                cells = zip(sheet.iter_rows(values_only=True), written.iter_rows(values_only=True))
                worksheets[sheet.title] = _rows(islice(cells, 2 * MAX_TABLE_POINTS))
            return worksheets
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for damage
        raise InputError("is a damaged workbook, or another kind of archive; save it as .xlsx or CSV") from None


def _rows(cells: Iterable[tuple[tuple[object, ...], tuple[object, ...]]]) -> list[Row]:
    """A formula that was never computed stands as itself, to be refused and not taken for a point not run."""
    rows = []
    for line, (values, formulas) in enumerate(cells, 1):
        shown = (formula if value is None else value for value, formula in zip(values[:_MOST_COLUMNS], formulas))
        if any(texts := ["" if value is None else plain(str(value)).strip() for value in shown]):
            rows.append(Row(line, texts))
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
