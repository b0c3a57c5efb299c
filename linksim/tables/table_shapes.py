"""From rows of cells to a sheet: under a header, under none, or in a digitiser's pairs of columns."""

import re
from dataclasses import replace
from decimal import Decimal

from linksim.errors import InputError
from linksim.tables.bler_units import unit_above
from linksim.tables.csv_cells import Row, Sheet, is_number
from linksim.tables.csv_columns import column_name

_UNIT_CELL = re.compile(
    r"[(\[]?(db|%|-|bits?|bytes?|k?hz|ms|s|[km]?b(it)?(/s|ps))?[)\]]?|[(\[][^\d()[\]][^()[\]]*[)\]]", re.IGNORECASE
)
_PLAIN_DECIMAL = re.compile(r"-?\d+(\.\d+)?")
_COMMENTED_OUT = re.compile(r"[#%](\s|$|-?\d*\.\d|-\d)")  # unlike a label such as #1


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "%")) and not any(map(is_number, row.cells[1:]))


def share_of_numbers(row: Row) -> float:
    cells = [cell for cell in row.cells if cell]
    return sum(map(is_number, cells)) / len(cells)


def starts_numbers(rows: list[Row]) -> bool:
    """Whether the first of these rows holds data, and is no comment, title or heading such as 'x, 8, 16'."""
    first, *below = rows
    if first.cells[0].startswith(("#", "%")) or sum(map(is_number, first.cells)) < 2 or share_of_numbers(first) < 0.5:
        return False
    return not below or is_number(first.cells[0]) or not first.cells[0] or not is_number(below[0].cells[0])


def sheet_under(heading: Row, rows: list[Row]) -> Sheet:
    """Every row must fill the header, or its cells could be read under the wrong names."""
    width = max(column for column, name in enumerate(heading.cells) if name) + 1
    header, guesses = heading.cells[:width], []
    rows = [row for row in rows if not is_comment(row) and row.cells != heading.cells]
    if disabled := {row.line for row in rows if _COMMENTED_OUT.match(row.cells[0])}:
        guesses.append(f"{len(disabled)} row(s) are commented out, from line {min(disabled)}, and are left out")
        rows = [row for row in rows if row.line not in disabled]
    if rows and all(_UNIT_CELL.fullmatch(cell) and not is_number(cell.strip("([])")) for cell in rows[0].cells):
        units = rows.pop(0).cells + [""] * width
        header = [f"{name} {unit.strip('([-])')}".strip() if name else "" for name, unit in zip(header, units)]
    while len(rows) > 1 and _is_footnote(rows[-1]):
        guesses.append(f"line {rows[-1].line} is taken as a footnote: {' '.join(rows.pop().cells).strip()[:60]!r}")
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            remedy = "with decimal commas, separate the cells by semicolons"
            if len(row.cells) < width:
                remedy = f"complete or remove {' '.join(row.cells)[:60]!r}"
            raise InputError(f"line {row.line}: has {len(row.cells)} cell(s) under a header of {width}; {remedy}")
    return Sheet(header, [Row(row.line, row.cells[:width]) for row in rows], tuple(guesses), header_line=heading.line)


def unnamed_sheet(above: list[Row], rows: list[Row]) -> Sheet:
    """Under the row above, if that is as wide; else the columns are known by their numbers."""
    width = _width(rows[0])
    if above and _width(above[-1]) == width:
        return sheet_under(above[-1], rows)
    return sheet_under(Row(0, [f"column {number}" for number in range(1, width + 1)]), rows)


def paired_sheet(above: list[Row], rows: list[Row], has_roles: bool = False) -> Sheet | None:
    """Curves side by side, each in its own columns X and Y under its name; None for any other layout.

    If its columns have roles already, a lone X and Y were named by the user, and stay as they are.
    """
    cells = above[-1].cells[: _width(above[-1])] if above else []
    pairs = {(column_name(x), column_name(y)) for x, y in zip(cells[::2], cells[1::2])}
    is_reversed = len(cells) > 2 and pairs in ({("y", "x")}, {("bler", "snr_db")})
    if is_reversed:
        pairs = {(x, y) for y, x in pairs}
    x_at, y_at = (1, 0) if is_reversed else (0, 1)
    is_digitised = pairs == {("x", "y")} and not (has_roles and len(cells) == 2)
    if len(cells) % 2 or not (is_digitised or (pairs == {("snr_db", "bler")} and len(cells) > 2)):
        return None
    count = len(cells) // 2
    titles = (above[-2].cells if len(above) > 1 else []) + [""] * len(cells)
    names = [titles[2 * curve] or titles[2 * curve + 1] for curve in range(count)]
    if not all(names) or len(set(names)) < count:
        names = [f"curve {curve + 1}" for curve in range(count)] if count > 1 else [""]
    points = []
    for row in (row for row in rows if not is_comment(row)):
        if any(row.cells[len(cells) :]):
            raise InputError(f"line {row.line}: has {len(row.cells)} cell(s) under a header of {len(cells)}")
        padded = row.cells + [""] * len(cells)
        for curve in range(count):
            snr, bler = padded[2 * curve + x_at], padded[2 * curve + y_at]
            if snr or bler:
                points.append(Row(row.line, [snr, *(bler if other == curve else "" for other in range(count))]))
    header = ["snr_db", *(f"BLER {name}{' %' * ('%' in y)}".strip() for name, y in zip(names, cells[y_at::2]))]
    return Sheet(header, points, ("each X is read as an SNR in dB, and each Y as a BLER",) * is_digitised)


def with_unit_above(sheet: Sheet, above: list[Row]) -> Sheet:
    return replace(sheet, bler_unit=unit_above([cell for row in above[::-1] for cell in row.cells]))


def with_factor(sheet: Sheet, factor: str) -> Sheet:
    """MATLAB prints a matrix under a factor that its numbers share."""

    def multiplied(cell: str) -> str:
        return f"{Decimal(cell) * Decimal(factor).normalize():f}" if _PLAIN_DECIMAL.fullmatch(cell) else cell

    rows = [Row(row.line, list(map(multiplied, row.cells))) for row in sheet.rows]
    guess = f"every number is multiplied by the {factor} above them; small BLERs have lost digits in that printout"
    return replace(sheet, rows=rows, guesses=(*sheet.guesses, guess))


def _width(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row.cells) if cell), default=0)


def _is_footnote(row: Row) -> bool:
    """Words alone, below the last row of numbers."""
    return not any(map(is_number, row.cells)) and _width(row) == 1 and " " in row.cells[0]
