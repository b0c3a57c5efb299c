"""Reading a lookup table that `lut` wrote earlier, as CSV, JSON or Markdown."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from linksim.analysis.curves import Point, Results, curve_of
from linksim.errors import InputError
from linksim.lookup.rows import lut_row
from linksim.records.curves import LutRow
from linksim.tables.csv_cells import MAX_TABLE_BYTES, Row, Sheet, is_number
from linksim.tables.lookup_files import ALWAYS_THERE, BY_CN0, BY_SNR
from linksim.tables.table_files import sheets_in
from linksim.text import key_name, read_bytes

_COUNTS = (
    "tbs",
    "repetitions",
    "duration_ms",
    "bandwidth_hz",
    "prbs",
    "tones",
    "resource_units",
    "downlink_subframes",
    "mcs",
)
_NUMBERS = re.compile(r"target_bler|kbps|spacing_khz|.*_db|.*_dbhz")
_FLAGS = ("signallable", "is_fastest", "conservative")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


class SavedTable(NamedTuple):
    """The rows of a lookup table, and the file that they came from."""

    path: Path
    rows: list[LutRow]

    @property
    def is_by_cn0(self) -> bool:
        return BY_CN0 in self.rows[0]

    def matching(self, wanted: Mapping[str, object]) -> "SavedTable":
        """Keep the rows with these values. They are compared as the settings of curves are."""
        as_curves = []
        for row in self.rows:
            settings: dict[str, object] = dict(row)
            if "mcs_needs" in row and not row["mcs_needs"]:
                settings["mcs_needs"] = ""  # A curve has it so, and then "none" selects it.
            as_curves.append(curve_of(settings, [Point(0, 1)]))
        kept = {id(curve) for curve in Results(tuple(as_curves)).matching(wanted).curves}
        return self._replace(rows=[row for row, curve in zip(self.rows, as_curves) if id(curve) in kept])

    def of_target(self, target_bler: float) -> list[LutRow]:
        """Return the rows for one target BLER. A target that the table lacks is refused."""
        rows = [row for row in self.rows if row["target_bler"] == target_bler]
        if not rows:
            held = ", ".join(dict.fromkeys(f"{row['target_bler']:g}" for row in self.rows))
            raise InputError(f"{self.path}: has no rows for a BLER of {target_bler:g}; give --target-bler {held}")
        return rows


def read_saved_table(path: Path) -> SavedTable:
    """Read a lookup table, and check that its cells have the right types."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    try:
        sheets = sheets_in(data, _is_header)
        if not sheets or not sheets[0].rows or not _is_header(sheets[0].header):
            raise InputError("has the columns of a lookup table, but no rows under them")
        return SavedTable(path, [_row(sheets[0], row) for row in sheets[0].rows])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _is_header(cells: list[str]) -> bool:
    names = set(map(key_name, cells))
    return names.issuperset(ALWAYS_THERE) and not names.isdisjoint((BY_CN0, BY_SNR))


def _row(sheet: Sheet, row: Row) -> LutRow:
    names = [key_name(heading) for heading in sheet.header]
    values = {name: _value(sheet, row, column, name) for column, name in enumerate(names)}
    needed = ["target_bler"]
    if BY_CN0 in values:
        needed += ["tbs", "repetitions", "duration_ms", BY_CN0]
    for name in needed:
        value = values[name]
        if not isinstance(value, int | float) or (name != BY_CN0 and value <= 0):
            raise sheet.refuse(row, names.index(name), "must be a number above 0")
    return lut_row(values)


def _value(sheet: Sheet, row: Row, column: int, name: str) -> object:
    text = row.cells[column]
    if not text or text == "null":
        return None
    if name in _COUNTS:
        return sheet.count(row, column)
    if name in _FLAGS:
        if text.lower() not in _TRUTH:
            raise sheet.refuse(row, column, "must be true or false")
        return _TRUTH[text.lower()]
    if _NUMBERS.fullmatch(name):
        return sheet.number(row, column)
    if is_number(text):
        number = sheet.number(row, column)
        return int(number) if number.is_integer() else number
    return text
