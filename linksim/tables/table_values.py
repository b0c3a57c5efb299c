"""The value of a setting, from a table's cell."""

import json
import re
from collections.abc import Sequence

from linksim.errors import InputError
from linksim.store.ledger import Threshold
from linksim.tables.csv_cells import Row, Sheet, is_number
from linksim.text import choice_name, key_name

Value = str | int | float | bool | None

_REQUIRED_COUNTS = ("tbs", "repetitions")
_COUNTS = ("prbs", "tones", "resource_units", "total_resource_units", "downlink_subframes")
_POSITIVE = ("duration_ms", "bandwidth_hz", "spacing_khz", "carrier_ghz")
_LARGEST = 1e9
_NAMED_CHOICES = (
    "channel",
    "modulation",
    "profile",
    "estimator",
    "segment_gap",
    "method",
    "direction",
)
_MODULATIONS = {
    "1": "bpsk",
    "2": "qpsk",
    "4": "16qam",
    "6": "64qam",
    "pi/2-bpsk": "bpsk",
    "pi/4-qpsk": "qpsk",
    "16-qam": "16qam",
    "qam16": "16qam",
}
_DIRECTIONS = {"ul": "uplink", "dl": "downlink"}


def setting_value(sheet: Sheet, row: Row, column: int, name: str) -> Value:
    """Read a cell as the setting `name`.

    An empty cell gives None, unless the setting is required.
    """
    text = row.cells[column]
    if not text and name not in _REQUIRED_COUNTS:
        return None
    if name in (*_COUNTS, *_POSITIVE) and sheet.is_missing(row, column):
        return None
    if name in (*_REQUIRED_COUNTS, *_COUNTS):
        count = sheet.count(row, column)
        if count < 1:
            raise sheet.refuse(row, column, "must be 1 or more")
        if count > _LARGEST:
            raise sheet.refuse(row, column, "is too large")
        if name == "tbs" and re.search("bytes?$", key_name(sheet.header[column])):
            return 8 * count
        return count
    if name in _POSITIVE:
        return _whole_if_possible(_quantity(sheet, row, column, name))
    if name in _NAMED_CHOICES:
        aliases = {"modulation": _MODULATIONS, "direction": _DIRECTIONS}.get(name, {})
        return aliases.get(choice_name(text), choice_name(text))
    if name == "ce_mode":
        return text.upper()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return _whole_if_possible(sheet.number(row, column))
    except InputError:
        return " ".join(text.split())


def indexed_value(sheet: Sheet, row: Row, column: int, counts: Sequence[int]) -> int:
    """Return the count that a grant's index stands for."""
    index = sheet.count(row, column)
    if index >= len(counts):
        raise sheet.refuse(
            row,
            column,
            f"must be an index from 0 to {len(counts) - 1}; or give it a role with --column",
        )
    return counts[index]


def given_value(name: str, value: object) -> Value:
    """Read a setting that comes from an option or a heading, as if it stood in a cell."""
    row = Row(0, [str(value)])
    return setting_value(Sheet([name], [row]), row, 0, name)


def search_answers(sheet: Sheet, row: Row, column: int) -> tuple[Threshold, ...]:
    """Read the cell in which `export` keeps the answers of threshold searches."""
    try:
        answers = tuple(Threshold(curve="", method="", **answer) for answer in json.loads(row.cells[column]))
        if all(_is_sound(answer) for answer in answers):
            return answers
    except (ValueError, TypeError, RecursionError):
        pass
    raise sheet.refuse(
        row,
        column,
        "must be as `linksim export` wrote it; or give --ignore-column thresholds",
    )


def _is_sound(answer: Threshold) -> bool:
    """Tell whether the fields have usable values. One that is no number raises TypeError."""
    snrs_db = [snr_db for snr_db in (answer.snr_db, answer.low_db, answer.high_db) if snr_db]
    numbers = [answer.target_bler, answer.blocks, *snrs_db]
    return all(abs(number) < 1e18 for number in numbers) and isinstance(answer.status, str)


def _quantity(sheet: Sheet, row: Row, column: int, name: str) -> float:
    """Read a positive number in the unit of `name`.

    The heading may give a bandwidth in kHz, and a spacing may be written in Hz.
    """
    wanted = "must be a plain number above 0, in the unit that the heading names"
    try:
        value = sheet.number(row, column)
    except InputError:
        if is_number(row.cells[column]):
            raise  # it names the doubt about a decimal comma
        raise sheet.refuse(row, column, wanted) from None
    if not 1 / _LARGEST < value <= _LARGEST or row.cells[column][-1] in "%bB":
        raise sheet.refuse(row, column, wanted)
    if name == "bandwidth_hz" and key_name(sheet.header[column]).endswith("khz"):
        return round(value * 1000, 6)
    return value / 1000 if name == "spacing_khz" and value >= 1000 else value


def _whole_if_possible(number: float) -> int | float:
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else number
