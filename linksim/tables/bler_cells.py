"""A table's cells as BLERs.

They are read in their unit, allowing for a digitiser's clicks just outside the axes.
"""

import re

from linksim.errors import InputError
from linksim.tables.bler_units import UNIT_PLACES, decimal_places, scaled
from linksim.tables.csv_cells import Row, Sheet
from linksim.tables.csv_columns import is_percent

# A click may land a few pixels over the top of a logarithmic axis, or under the bottom of a linear
# one.
_HIGHEST_CLICK = 1.1
_LOWEST_CLICK = -0.01


class BlerCells:
    """Reads the BLERs of one sheet. `unit` is the one that the user gave, if any."""

    def __init__(self, sheet: Sheet, unit: str | None) -> None:
        self._sheet, self._unit = sheet, unit
        self._places_of: dict[int, int] = {}
        self._scales: list[str] = []
        self._clipped: list[str] = []
        self._left_out: list[str] = []
        self._numbers_in_given_unit: list[float] = []

    def of_point(self, row: Row, column: int) -> float | None:
        """Return a point's own BLER.

        A value just under 0 gives None, since to call it 0 would claim that it meets any target.
        """
        if _LOWEST_CLICK <= self._fraction(row, column) < 0:
            self._left_out.append(self._sheet.cited(row, column))
            return None
        return self.probability(row, column)

    def probability(self, row: Row, column: int) -> float:
        """Return the cell as a number from 0 to 1."""
        value = self._fraction(row, column)
        if not 0 <= value <= _HIGHEST_CLICK:
            raise self._sheet.refuse(row, column, self._advice(row, column, value))
        if value > 1:
            self._clipped.append(self._sheet.cited(row, column))
        return min(value, 1.0)

    def rounding(self, row: Row, column: int) -> float:
        """Return half a unit in the last decimal place of the cell."""
        decimals = re.fullmatch(r"\d*[.,]?(\d*)\s*(%?)", row.cells[column])
        if not decimals:
            return 0.0
        places = 2 if decimals[2] else self._places(column)
        return 0.5 * 10.0 ** -(len(decimals[1]) + places)

    def warnings(self) -> list[str]:
        """Return what was assumed in reading the cells so far."""
        warnings = list(self._scales)
        if self._clipped:
            warning = (
                f"{self._clipped[0]}: lies just over a BLER of 1, as a digitiser's click may, "
                f"and is read as 1 ({len(self._clipped)} such value(s) in all)"
            )
            if not self._unit and not any(self._places_of.values()):
                warning += "; only if every BLER in the table is a percentage, give --bler-unit percent"
            warnings.append(warning)
        if self._left_out:
            warnings.append(
                f"{self._left_out[0]}: lies just under 0, as a digitiser's click may, "
                f"and is left out because its BLER is unknown ({len(self._left_out)} such "
                "value(s) in all)"
            )
        if self._numbers_in_given_unit and max(self._numbers_in_given_unit) <= _HIGHEST_CLICK:
            warnings.append(
                f"its BLERs are read in {self._unit}, as --bler-unit says, "
                f"though the largest is written as {max(self._numbers_in_given_unit):g}; "
                "if they are fractions, leave the option out"
            )
        return warnings

    def _fraction(self, row: Row, column: int) -> float:
        number = self._sheet.number(row, column)
        if "%" in row.cells[column]:
            return number
        places = self._places(column)
        if self._unit and places:
            self._numbers_in_given_unit.append(number)
        return scaled(number, places)

    def _places(self, column: int) -> int:
        """Return the number of places by which the column's unit moves the decimal point."""
        if column not in self._places_of:
            self._places_of[column] = self._find_places(self._sheet.header[column])
        return self._places_of[column]

    def _find_places(self, heading: str) -> int:
        """Work out `_places` for a heading.

        A warning announces the unit, unless it is the user's or a % in the heading itself.
        """
        own = decimal_places(heading)
        stated = own or decimal_places(self._sheet.bler_unit)
        source = f"the heading {heading!r}" if own else f"{self._sheet.bler_unit!r} above the header"
        meaning = f"because of {source}, a BLER written as 1 is read as {10.0**-stated:g}"
        if self._unit:
            if stated and stated != UNIT_PLACES[self._unit]:
                raise InputError(f"--bler-unit {self._unit} contradicts the table: {meaning}; remove one of the two")
            return UNIT_PLACES[self._unit]
        if stated and not (own and is_percent(heading)):
            self._scales.append(meaning)
        return stated

    def _advice(self, row: Row, column: int, value: float) -> str:
        """Say what to do about a BLER that lies outside 0 to 1.

        Percent is suggested only where the table bears it out, since it makes every BLER 100 times
        smaller.
        """
        if value < 0:
            return "must lie from 0 to 1; a logarithm of the BLER has to be converted first"
        if "%" in row.cells[column] or self._unit or self._places(column):
            return f"is a BLER of {value:g} in its unit, but must lie from 0 to 1; correct the value or the unit"
        numbers = self._sheet.numbers_in(column)
        if max(numbers) > 100 * _HIGHEST_CLICK:
            return (
                f"must lie from 0 to 1, and the column reaches {max(numbers):g}, "
                "too much even for percent; check that it holds BLERs, "
                "or give --bler-unit per-mille or ppm"
            )
        if max(numbers) < 2:
            return "must lie from 0 to 1, and is too far over for a digitiser's click; correct or remove it"
        return "must lie from 0 to 1; correct it, or if every BLER in the table is in percent, give --bler-unit percent"
