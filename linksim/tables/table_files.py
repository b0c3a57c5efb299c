"""A file of any kind that may hold BLER tables, as sheets."""

import re
from dataclasses import replace

from linksim.errors import InputError
from linksim.tables.csv_cells import Row, Sheet
from linksim.tables.json_tables import json_sheet
from linksim.tables.table_shapes import (
    paired_sheet,
    sheet_under,
    starts_numbers,
    unnamed_sheet,
    with_unit_above,
)
from linksim.tables.text_tables import IsHeader, TextTable
from linksim.tables.workbooks import worksheets_in
from linksim.text import ZIP_SIGNATURE, decoded

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')


def sheets_in(
    data: bytes,
    is_header: IsHeader,
    is_json: bool = False,
    is_top_row: IsHeader | None = None,
) -> list[Sheet]:
    """Return the tables of a file that stand under a known header.

    That is a header that `is_header` accepts, or else one that `is_top_row` takes for a row of
    SNRs.

    Failing both, the result is the first block of numbers, if there is any.
    """
    tests = [is_header, is_top_row] if is_top_row else [is_header]
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError("is a workbook in Excel's old format, or an encrypted one; save it as .xlsx or CSV")
    if data.startswith(ZIP_SIGNATURE):
        return _workbook_sheets(worksheets_in(data), tests)
    text = decoded(data)
    if is_json or _JSON_START.match(text):
        return [json_sheet(text)]
    table = TextTable(text)
    for test in tests:
        sheet = table.under(test)
        if sheet:
            return [sheet]
    sheet = table.without_known_header()
    return [sheet] if sheet else []


def _workbook_sheets(worksheets: dict[str, list[Row]], tests: list[IsHeader]) -> list[Sheet]:
    """Return the worksheets that hold a known table, or else the first that holds numbers."""
    known = []
    unknown = []
    for name, rows in worksheets.items():
        start = _header_index(rows, tests)
        if start is not None:
            body = rows[start + 1 :]
            try:
                paired = paired_sheet(rows[: start + 1], body, has_roles=True)
                sheet = paired or sheet_under(rows[start], body)
            except InputError as error:
                raise InputError(f"sheet {name!r}: {error}") from None
            known.append(replace(with_unit_above(sheet, rows[:start][-2:]), name=name))
            continue
        first = _first_numbers_index(rows)
        if first is None:
            continue
        paired = paired_sheet(rows[:first], rows[first:])
        if paired:
            known.append(replace(paired, name=name))
        else:
            unknown.append((name, rows[:first], rows[first:]))
    if known:
        guesses = list(known[0].guesses)
        for name, _, _ in unknown:
            guesses.append(f"the sheet {name!r} has no header of a BLER table, and is left out")
        return [replace(known[0], guesses=tuple(guesses)), *known[1:]]
    if unknown:
        name, above, body = unknown[0]
        return [replace(unnamed_sheet(above, body), name=name)]
    return []


def _header_index(rows: list[Row], tests: list[IsHeader]) -> int | None:
    for is_header in tests:
        for index, row in enumerate(rows):
            if is_header(row.cells):
                return index
    return None


def _first_numbers_index(rows: list[Row]) -> int | None:
    for index in range(len(rows)):
        if starts_numbers(rows[index : index + 2]):
            return index
    return None
