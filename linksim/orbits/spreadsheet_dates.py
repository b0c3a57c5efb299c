"""Epochs as a spreadsheet rewrites them, with day, month and year in its country's order."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from functools import cache

from linksim.errors import InputError

_EPOCH = re.compile(
    r"(?P<date>.+?),?[ T]+(?P<hour>\d{1,2})(?P<rest>:\d\d:\d\d(?:[.,]\d+)?) *(?P<half>[AP]M)? *(?:Z|UTC)?",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{4}-\d{3}|\d{8}")
# The forms of a date in each order, once its separators other than dots are spaces.
_ORDERS = {
    "day first": ("%d %m %Y", "%d %m %y", "%d.%m.%Y", "%d.%m.%y"),
    "month first": ("%m %d %Y", "%m %d %y"),
    "year first": ("%y %m %d", "%y.%m.%d"),
}
_FORMS_OF_ONE_ORDER = (
    "%Y %m %d",
    "%Y.%m.%d",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d %Y",
    "%B %d %Y",
    "%Y %b %d",
    "%d %b %y",
)


class EpochColumn:
    """The epochs of one file.

    They share one order of day and month, so any of them may settle it for all.
    """

    def __init__(self, epochs: Iterable[str]) -> None:
        self._orders = list(_ORDERS)
        for epoch in epochs:
            readings = _readings_of(epoch)
            if readings:
                self._orders = [order for order in self._orders if order in readings]

    def in_iso(self, epoch: str) -> str:
        """Return the epoch in ISO 8601.

        One that is in no spreadsheet's form comes back as it is.
        """
        match = _EPOCH.fullmatch(epoch)
        readings = _readings_of(epoch)
        if not match or not readings:
            return epoch
        days = sorted({day for order, day in readings.items() if order in self._orders})
        if len(days) != 1:
            choices = " or ".join(map(str, days))
            fault = f"could be {choices}" if days else "the file's dates are not all in one order of day and month"
            raise InputError(f"EPOCH = {epoch!r}: {fault}; write the year first, as in 2026-09-13T10:52:54.83")
        hour = int(match["hour"])
        if match["half"]:
            hour %= 12
            if match["half"].upper() == "PM":
                hour += 12
        return f"{days[0]}T{hour:02}{match['rest'].replace(',', '.')}"

    def guess(self, epoch: str) -> str:
        """Say how the epoch was read, if by itself it could have been read otherwise."""
        readings = _readings_of(epoch)
        with_slashes = _readings_of(epoch.replace(".", "/", 2))
        if len({*readings.values(), *with_slashes.values()}) < 2:
            return ""
        reason = "the file's other dates show" if len(set(readings.values())) > 1 else "is usual with dots"
        return f"its dates are read with the {self._orders[0]}, as {reason}"


def _readings_of(epoch: str) -> dict[str, date]:
    match = _EPOCH.fullmatch(epoch)
    if not match:
        return {}
    is_iso = _ISO_DATE.fullmatch(match["date"]) and len(match["hour"]) == 2 and not match["half"]
    return {} if is_iso else _readings(match["date"])


@cache
def _readings(text: str) -> dict[str, date]:
    """Return the date that the text means in each order in which it is one."""
    spaced = re.sub(r"[-/, ]+", " ", re.sub(r"\. +", ".", text).rstrip("."))
    readings = {}
    for order, forms in _ORDERS.items():
        for form in (*_FORMS_OF_ONE_ORDER, *forms):
            with suppress(ValueError):
                readings[order] = datetime.strptime(spaced, form).date()
    if "." in spaced and "day first" in readings:
        return {order: day for order, day in readings.items() if day == readings["day first"]}
    return readings
