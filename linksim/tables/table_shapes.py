"""Making a sheet of rows: under a header, under none, or in a digitiser's pairs of columns."""

import re
from dataclasses import replace
from decimal import Decimal

from linksim.errors import InputError
from linksim.tables.bler_units import unit_above
from linksim.tables.csv_cells import Row, Sheet, is_number
from linksim.tables.csv_columns import column_name

_UNIT_CELL = re.compile(
    r"[(\[]?(db|%|-|bits?|bytes?|k?hz|ms|s|[km]?b(it)?(/s|ps))?[)\]]?|[(\[][^\d()[\]][^()[\]]*[)\]]",
    re.IGNORECASE,
)
_PLAIN_DECIMAL = re.compile(r"-?\d+(\.\d+)?")
_COMMENTED_OUT = re.compile(r"[#%](\s|$|-?\d*\.\d|-\d)")  # unlike a label such as #1


def is_comment(row: Row) -> bool:
    """Tell whether the row starts with # or %, and has no number after that cell."""
    return row.cells[0].startswith(("#", "%")) and not any(map(is_number, row.cells[1:]))


def share_of_numbers(row: Row) -> float:
    """Return the share of the row's filled cells that are numbers."""
    cells = [cell for cell in row.cells if cell]
    return sum(map(is_number, cells)) / len(cells)


def starts_numbers(rows: list[Row]) -> bool:
    """Tell whether the first of these rows holds data.

    A comment, a title, or a heading such as 'x, 8, 16' does not.
    """
    first, *below = rows
    if first.cells[0].startswith(("#", "%")):
        return False
    if sum(map(is_number, first.cells)) < 2 or share_of_numbers(first) < 0.5:
        return False
    starts_with_word = bool(first.cells[0]) and not is_number(first.cells[0])
    if starts_with_word and below:
        return not is_number(below[0].cells[0])  # A word over a number is a heading.
    return True


def sheet_under(heading: Row, rows: list[Row]) -> Sheet:
    """Make a sheet of the rows under a heading, without comments and footnotes.

    Every row must fill the header, or its cells could be read under the wrong names.
    """
    width = max(column for column, name in enumerate(heading.cells) if name) + 1
    header = heading.cells[:width]
    guesses = []
    rows = [row for row in rows if not is_comment(row) and row.cells != heading.cells]
    disabled = {row.line for row in rows if _COMMENTED_OUT.match(row.cells[0])}
    if disabled:
        guesses.append(f"{len(disabled)} row(s) are commented out, from line {min(disabled)}, and are left out")
        rows = [row for row in rows if row.line not in disabled]
    if rows and all(_is_unit(cell) for cell in rows[0].cells):
        units = rows.pop(0).cells + [""] * width
        header = [_with_unit(name, unit) for name, unit in zip(header, units)]
    while len(rows) > 1 and _is_footnote(rows[-1]):
        footnote = rows.pop()
        text = " ".join(footnote.cells).strip()
        guesses.append(f"line {footnote.line} is taken as a footnote: {text[:60]!r}")
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            remedy = "with decimal commas, separate the cells by semicolons"
            if len(row.cells) < width:
                remedy = f"complete or remove {' '.join(row.cells)[:60]!r}"
            raise InputError(f"line {row.line}: has {len(row.cells)} cell(s) under a header of {width}; {remedy}")
    trimmed = [Row(row.line, row.cells[:width]) for row in rows]
    return Sheet(header, trimmed, tuple(guesses), header_line=heading.line)


def _is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell)) and not is_number(cell.strip("([])"))


def _with_unit(name: str, unit: str) -> str:
    if not name:
        return ""
    return f"{name} {unit.strip('([-])')}".strip()


def unnamed_sheet(above: list[Row], rows: list[Row]) -> Sheet:
    """Make a sheet of rows that have no known header.

    The row above them is their header if it is as wide. Otherwise the columns are known by their
    numbers.
    """
    width = _width(rows[0])
    if above and _width(above[-1]) == width:
        return sheet_under(above[-1], rows)
    return sheet_under(Row(0, [f"column {number}" for number in range(1, width + 1)]), rows)


def paired_sheet(above: list[Row], rows: list[Row], has_roles: bool = False) -> Sheet | None:
    """Read curves that stand side by side, each in its own columns X and Y under its name.

    The result is None for any other layout.

    If its columns have roles already, a lone X and Y were named by the user, and stay as they are.
    """
    cells = above[-1].cells[: _width(above[-1])] if above else []
    pairs = {(column_name(x), column_name(y)) for x, y in zip(cells[::2], cells[1::2])}
    is_reversed = len(cells) > 2 and pairs in ({("y", "x")}, {("bler", "snr_db")})
    x_at, y_at = 0, 1
    if is_reversed:
        pairs = {(x, y) for y, x in pairs}
        x_at, y_at = 1, 0
    is_digitised = pairs == {("x", "y")} and not (has_roles and len(cells) == 2)
    has_named_pairs = pairs == {("snr_db", "bler")} and len(cells) > 2
    if len(cells) % 2 or not (is_digitised or has_named_pairs):
        return None
    count = len(cells) // 2
    points = []
    for row in rows:
        if is_comment(row):
            continue
        if any(row.cells[len(cells) :]):
            raise InputError(f"line {row.line}: has {len(row.cells)} cell(s) under a header of {len(cells)}")
        padded = row.cells + [""] * len(cells)
        for curve in range(count):
            snr = padded[2 * curve + x_at]
            blers = [""] * count
            blers[curve] = padded[2 * curve + y_at]
            if snr or blers[curve]:
                points.append(Row(row.line, [snr, *blers]))
    header = ["snr_db"]
    for name, y_heading in zip(_names_of_pairs(above, count), cells[y_at::2]):
        unit = " %" if "%" in y_heading else ""
        header.append(f"BLER {name}{unit}".strip())
    if is_digitised:
        return Sheet(header, points, ("each X is read as an SNR in dB, and each Y as a BLER",))
    return Sheet(header, points)


def _names_of_pairs(above: list[Row], count: int) -> list[str]:
    """Name each pair of columns by the title over it.

    Pairs that their titles do not tell apart are numbered.
    """
    titles = above[-2].cells if len(above) > 1 else []
    titles = titles + [""] * (2 * count)
    names = [titles[2 * curve] or titles[2 * curve + 1] for curve in range(count)]
    if all(names) and len(set(names)) == count:
        return names
    if count == 1:
        return [""]
    return [f"curve {curve + 1}" for curve in range(count)]


def with_unit_above(sheet: Sheet, above: list[Row]) -> Sheet:
    """Give the sheet the BLER's unit, if the rows above its header state one. The nearest wins."""
    return replace(sheet, bler_unit=unit_above([cell for row in above[::-1] for cell in row.cells]))


def with_factor(sheet: Sheet, factor: str) -> Sheet:
    """Multiply each number by the common factor that MATLAB prints above a matrix."""

    def multiplied(cell: str) -> str:
        if not _PLAIN_DECIMAL.fullmatch(cell):
            return cell
        return f"{Decimal(cell) * Decimal(factor).normalize():f}"

    rows = [Row(row.line, list(map(multiplied, row.cells))) for row in sheet.rows]
    guess = f"every number is multiplied by the {factor} above them; small BLERs have lost digits in that printout"
    return replace(sheet, rows=rows, guesses=(*sheet.guesses, guess))


def _width(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row.cells) if cell), default=0)


def _is_footnote(row: Row) -> bool:
    """Tell whether a last row holds only words, all in its first cell."""
    return not any(map(is_number, row.cells)) and _width(row) == 1 and " " in row.cells[0]
