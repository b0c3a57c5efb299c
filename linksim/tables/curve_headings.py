"""Headings that name a curve by its format, such as 'CQI 1', 'MCS=3, 8 reps' or '2 PRB'."""

import re
from functools import lru_cache

from linksim.tables.csv_columns import column_name, curve_name
from linksim.text import key_name

_COUNTED = (
    "mcs",
    "itbs",
    "cqi",
    "tbs",
    "repetitions",
    "prbs",
    "tones",
    "resource_units",
    "downlink_subframes",
    "antennas",
)
_OTHER_SPELLINGS = {
    "bit": "tbs",
    "bits": "tbs",
    "r": "repetitions",
    "tone": "tones",
    "antenna": "antennas",
    "cqi_index": "cqi",
    "sf": "downlink_subframes",
}
_MOST_WORDS = 16

Counts = tuple[tuple[str, int], ...]


def format_in_heading(heading: str) -> dict[str, int]:
    """Return the settings that the heading gives.

    There are none if it says anything else, as 'MCS 3 throughput' does.
    """
    words = re.findall(r"\d+|[^\W\d_]+", key_name(curve_name(heading)))
    if len(words) > _MOST_WORDS:
        return {}
    counts = _counts_in(tuple(words))
    if counts is None or len(dict(counts)) < len(counts):
        return {}
    return dict(sorted(counts))


@lru_cache(maxsize=4096)
def _counts_in(words: tuple[str, ...]) -> Counts | None:
    """Part the words into names that each have a number before or after them.

    The result is None if the words cannot be parted so.
    """
    if not words:
        return ()
    for end in range(2, len(words) + 1):
        number_last = (words[end - 1], words[: end - 1])
        number_first = (words[0], words[1:end])
        for number, name in (number_last, number_first):
            setting = _setting_named(name)
            if not setting or not re.fullmatch(r"[0-9]{1,9}", number):
                continue
            rest = _counts_in(words[end:])
            if rest is not None:
                factor = 8 if name[-1].endswith(("byte", "bytes")) else 1
                return ((setting, factor * int(number)), *rest)
    return None


def _setting_named(words: tuple[str, ...]) -> str | None:
    name = column_name("_".join(words))
    name = _OTHER_SPELLINGS.get(name, name)
    return name if name in _COUNTED else None
