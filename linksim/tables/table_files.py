"""A file of any kind that may hold BLER tables, as sheets."""

import re
from dataclasses import replace

from linksim.errors import InputError
from linksim.tables.csv_cells import Row, Sheet
from linksim.tables.json_tables import json_sheet
from linksim.tables.table_shapes import paired_sheet, sheet_under, starts_numbers, unnamed_sheet, with_unit_above
from linksim.tables.text_tables import IsHeader, TextTable
from linksim.tables.workbooks import worksheets_in
from linksim.text import ZIP_SIGNATURE, decoded

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')


def sheets_in(
    data: bytes, is_header: IsHeader, is_json: bool = False, is_top_row: IsHeader | None = None
) -> list[Sheet]:
    """The tables under a header that `is_header` accepts, or else `is_top_row`, which looks for a row of SNRs.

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
    sheet = next(filter(None, map(table.under, tests)), None) or table.without_known_header()
    return [sheet] if sheet else []


def _workbook_sheets(worksheets: dict[str, list[Row]], tests: list[IsHeader]) -> list[Sheet]:
    known, unknown = [], []
    for name, rows in worksheets.items():
        start = next((index for is_header in tests for index, row in enumerate(rows) if is_header(row.cells)), None)
        first = next((index for index in range(len(rows)) if starts_numbers(rows[index : index + 2])), None)
        if start is not None:
            try:
                body = rows[start + 1 :]
                sheet = paired_sheet(rows[: start + 1], body, has_roles=True) or sheet_under(rows[start], body)
            except InputError as error:
                raise InputError(f"sheet {name!r}: {error}") from None
            known.append(replace(with_unit_above(sheet, rows[:start][-2:]), name=name))
        elif first is not None and (paired := paired_sheet(rows[:first], rows[first:])):
            known.append(replace(paired, name=name))
        elif first is not None:
            unknown.append((name, rows[:first], rows[first:]))
    if not known:
        return [replace(unnamed_sheet(above, body), name=name) for name, above, body in unknown[:1]]
    skipped = tuple(f"the sheet {name!r} has no header of a BLER table, and is left out" for name, *_ in unknown)
    return [replace(known[0], guesses=known[0].guesses + skipped), *known[1:]]
