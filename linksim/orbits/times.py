"""Times in UTC, as seconds since 1970 without leap seconds."""

import re
from datetime import UTC, datetime, timedelta

from linksim.errors import InputError
from linksim.text import plain

DAY_S = 86_400
UNIX_EPOCH_JD = 2_440_587.5
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS = (1957, 2200)


def parse_utc(name: str, value: str | datetime) -> float:
    """Read a time in ISO 8601, whose date is by month or by the day of the year.

    A time with no zone is in UTC. `name` is what an error calls the value.
    """
    try:
        time = value if isinstance(value, datetime) else _parsed(plain(str(value)).strip().upper())
    except ValueError:
        raise InputError(f"{name} = {value!r}: must be a time such as 2026-09-13T00:00Z") from None
    if not _YEARS[0] <= time.year <= _YEARS[1]:
        raise InputError(f"{name} = {value!r}: its year must be from {_YEARS[0]} to {_YEARS[1]}")
    return (time.replace(tzinfo=time.tzinfo or UTC) - _UNIX_EPOCH).total_seconds()


def utc_text(time_s: float) -> str:
    """Write a time in ISO 8601, to a tenth of a second."""
    # The added 0.01 s keeps a rounding error from lowering the tenth when the digits are cut.
    time = _UNIX_EPOCH + timedelta(seconds=round(time_s, 1) + 0.01)
    in_microseconds = f"{time:%Y-%m-%dT%H:%M:%S.%f}"
    return in_microseconds[:-5] + "Z"


def date_text(time_s: float) -> str:
    """Write the day of a time, as in 2026-09-13."""
    return utc_text(time_s)[:10]


def _parsed(text: str) -> datetime:
    ordinal = re.fullmatch(r"(\d{4}-\d{3})(T.*)", text)
    if ordinal:
        text = f"{datetime.strptime(ordinal[1], '%Y-%j'):%Y-%m-%d}{ordinal[2]}"
    return datetime.fromisoformat(re.sub(r"\s*(UTC|Z)$", "Z", text))
