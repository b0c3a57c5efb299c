"""Tables with the SNRs along the top row, and a row for each curve.

They are turned, so that they read like any other.
"""

import re
from dataclasses import replace
from functools import partial

from linksim.errors import InputError
from linksim.tables.bler_units import unit_above
from linksim.tables.csv_cells import Row, Sheet, is_number
from linksim.tables.csv_columns import column_name, is_derived
from linksim.tables.table_files import sheets_in
from linksim.tables.table_roles import HEADINGS, SETTING_COLUMNS, SNR_ROLES, TableOptions

_NAMED_SNR = re.compile(r"(?P<name>[^=:]+?)(\s*[=:]\s*|\s+|_)(?P<snr>[-+.\d].*)")
# This parts a corner cell such as 'MCS \ SNR', but not 'Es/N0'.
_CORNER = re.compile(r"\\|\s/\s|/(?=s?i?[sc]?nr)", re.IGNORECASE)
_REMEDY = f"--column snr_db={HEADINGS}"


def sheets_either_way(data: bytes, options: TableOptions, is_json: bool) -> list[Sheet]:
    """Return the tables of a file, whether their SNRs run down or across."""
    is_top_row = partial(_may_head_snrs, options=options)
    sheets = sheets_in(data, options.is_header, is_json, is_top_row)
    if any(_names_rows_under_snr(sheet) and options.is_header(sheet.header) for sheet in sheets):
        # These SNRs looked like an ordinary header, and rows of other SNRs may stand above them.
        return sheets_in(data, lambda cells: options.is_header(cells) or is_top_row(cells), is_json)
    return sheets


def _may_head_snrs(cells: list[str], options: TableOptions) -> bool:
    """Tell whether the cells could be a top row of SNRs, beside headings for the curves' names."""
    top = _TopRow(cells)
    if len(top.snrs) < 2 or not any(top.labels.values()) or _has_snr_column(options):
        return False
    return top.is_marked or top.suggests_snrs


def with_snrs_down(sheet: Sheet, options: TableOptions) -> Sheet:
    """Turn a sheet whose SNRs run across, so that it has a row for each SNR.

    A sheet whose SNRs already run down a column is returned as it is.
    """
    headed = sheet
    if options.has_snrs_across or _has_blank_corner(sheet):
        headed = _under_first_row(sheet)
    top = _TopRow(headed.header)
    if options.has_snrs_across:
        if not top.snrs:
            raise InputError(f"{_REMEDY}: no column is headed by a number")
        return _turned(headed, top)
    if len(top.snrs) < 2 or _has_snr_column(options):
        return sheet
    if top.names_column is not None:
        if _names_rows_under_snr(headed):
            return _turned(headed, top)
        if top.has_negative_number and not options.columns:
            raise InputError(
                f"both its top row and the column {headed.header[top.names_column]!r} hold numbers "
                f"that could be the SNRs; if they are along the top, give {_REMEDY}, "
                "or else name each curve with --column bler=HEADING"
            )
        return sheet
    if top.snr_heading:
        return _turned(headed, top)
    if top.is_marked or top.suggests_snrs:
        guess = (
            "the numbers in its top row are read as SNRs in dB, and those below as BLERs; "
            f"give {_REMEDY} to confirm that"
        )
        return _turned(replace(headed, guesses=(*headed.guesses, guess)), top)
    return sheet


class _TopRow:
    """A header, sorted into the numbers that may be SNRs and the headings of the other columns."""

    def __init__(self, cells: list[str]) -> None:
        self.snrs: dict[int, str] = {}
        self.labels: dict[int, str] = {}
        self.snr_heading = ""  # what the row calls its numbers, if anything
        # The column that is headed 'SNR' alone. Its cells would name the curves.
        self.names_column: int | None = None
        for column, cell in enumerate(cells):
            self._sort(column, cell)

    @property
    def has_negative_number(self) -> bool:
        return any(snr.startswith("-") for snr in self.snrs.values())

    @property
    def is_marked(self) -> bool:
        """Whether the row calls its numbers SNRs, or gives them in dB."""
        return bool(self.snr_heading) or all(snr.lower().endswith("db") for snr in self.snrs.values())

    @property
    def suggests_snrs(self) -> bool:
        """Whether the numbers count nothing, and every other heading is a setting or the BLER."""
        names = [column_name(heading) for heading in self.labels.values() if heading]
        return self.has_negative_number and all(name in (*SETTING_COLUMNS, "cqi", "bler") for name in names)

    def _sort(self, column: int, cell: str) -> None:
        named = _NAMED_SNR.fullmatch(cell[:100])
        sides = [side.strip() for side in _CORNER.split(cell)]
        if is_number(cell):
            self.snrs[column] = cell
        elif named and _is_snr(named["name"]) and is_number(named["snr"]):
            self.snrs[column] = named["snr"]
            self.snr_heading = named["name"]
        elif _is_snr(cell) and self.names_column is None:
            self.labels[column] = cell
            self.snr_heading = cell
            self.names_column = column
        elif len(sides) == 2 and _is_snr(sides[1]):
            self.labels[column] = sides[0]
            self.snr_heading = sides[1]
        else:
            self.labels[column] = cell


def _is_snr(heading: str) -> bool:
    return column_name(heading) in SNR_ROLES


def _has_snr_column(options: TableOptions) -> bool:
    """Tell whether the user has named a column of SNRs.

    A word that could also stand in a table's corner, such as 'SNR', does not count.
    """
    named = [column for role, column in options.columns if role in SNR_ROLES]
    return any(column != HEADINGS and not _is_snr(column) for column in named)


def _names_rows_under_snr(sheet: Sheet) -> bool:
    """Tell whether the heading 'SNR' has numbers beside it, and none below it."""
    top = _TopRow(sheet.header)
    if top.names_column is None or len(top.snrs) < 2:
        return False
    return not any(is_number(row.cells[top.names_column]) for row in sheet.rows)


def _has_blank_corner(sheet: Sheet) -> bool:
    """Tell whether the first row starts one column later than all the rows below it."""
    if len(sheet.rows) < 2:
        return False
    first, *below = sheet.rows
    start = next((column for column, cell in enumerate(first.cells) if cell), 0)
    return start > 0 and all(row.cells[start - 1] for row in below)


def _under_first_row(sheet: Sheet) -> Sheet:
    """Make a header of a top row of numbers that was taken for data.

    A sheet that has a header keeps it.
    """
    if sheet.header[:1] != ["column 1"] or not sheet.rows:
        return sheet
    first, *below = sheet.rows
    return replace(sheet, header=first.cells, header_line=first.line, rows=below)


def _turned(sheet: Sheet, top: _TopRow) -> Sheet:
    """Turn the sheet so that its SNRs run down.

    The settings keep their columns, the SNRs get one, and each name of a row heads a column of
    BLERs.
    """
    names_column = _names_column(sheet, top)
    kept = [column for column in top.labels if column != names_column and _is_filled(sheet, column)]
    _refuse_blers_under_no_snr(sheet, top, kept)
    names: dict[str, None] = {}  # the names of the rows, as an ordered set
    # A point is known by the line and column of its SNR, and by its labels. It has rows by name.
    points: dict[tuple[int, int, tuple[str, ...]], list[dict[str, Row]]] = {}
    snr_rows = {sheet.header_line: top.snrs}
    snr_line = sheet.header_line
    for row in sheet.rows:
        again = _TopRow(row.cells)
        repeats_labels = top.labels == again.labels and any(top.labels.values())
        if again.snr_heading or (repeats_labels and again.snrs):
            if column_name(again.snr_heading) != column_name(top.snr_heading):
                raise InputError(f"line {row.line}: gives a second axis, {again.snr_heading!r}; remove one of the two")
            snr_line = row.line  # the curves below have SNRs of their own
            snr_rows[snr_line] = again.snrs
            continue
        name = "BLER" if names_column is None else row.cells[names_column]
        names[name] = None
        labels = tuple(row.cells[label] for label in kept)
        for column in top.snrs:
            # The rows of one point, such as its errors and its blocks, come together. A repeated
            # name starts another.
            alike = points.setdefault((snr_line, column, labels), [{}])
            if name in alike[-1]:
                alike.append({})
            alike[-1][name] = row
    rows = []
    for (line, column, labels), alike in points.items():
        for sources in alike:
            own_line = min(source.line for source in sources.values())
            values = [sources[name].cells[column] if name in sources else "" for name in names]
            lines = [sources[name].line if name in sources else own_line for name in names]
            snr = snr_rows[line].get(column, "")
            if snr or any(values):
                label_lines = [own_line] * len(labels)
                rows.append(Row(own_line, [*labels, snr, *values], (*label_lines, line, *lines)))
    label_headings = [top.labels[column] for column in kept]
    header = [*label_headings, top.snr_heading or "SNR", *names]
    bler_unit = unit_above(sheet.header) or sheet.bler_unit
    return replace(sheet, header=header, rows=rows, bler_unit=bler_unit)


def _is_filled(sheet: Sheet, column: int) -> bool:
    return any(row.cells[column] for row in sheet.rows)


def _refuse_blers_under_no_snr(sheet: Sheet, top: _TopRow, labels: list[int]) -> None:
    """Refuse a column of fractions whose heading is no setting: it has probably lost its SNR."""
    for column in labels:
        name = column_name(top.labels[column])
        numbers = sheet.numbers_in(column)
        is_in_range = all(0 <= number <= 1 for number in numbers)
        is_fractions = is_in_range and any(0 < number < 1 for number in numbers)
        if is_fractions and name not in SETTING_COLUMNS and not is_derived(name):
            raise InputError(
                f"column {column + 1} holds what may be BLERs, "
                f"but its heading {sheet.header[column]!r} is no SNR; write the SNR as a number, "
                "or remove the column"
            )


def _names_column(sheet: Sheet, top: _TopRow) -> int | None:
    """Return the column whose cells, such as '4 reps', name the curves.

    Its heading is the SNR, the BLER or blank.
    """
    if top.names_column is not None and _is_filled(sheet, top.names_column):
        return top.names_column
    for column, heading in top.labels.items():
        if column_name(heading) in ("", "bler") and _is_filled(sheet, column):
            return column
    return None
