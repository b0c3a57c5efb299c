"""Finding the pairs of TLE lines, and their names, among other lines."""

import re
from collections.abc import Iterable, Iterator

from linksim.errors import InputError
from linksim.orbits.elements import Elements, Line, from_lines

_TLE_LINE = re.compile(r"([12]) +[A-Z]?\d{1,5}[A-Z]? .{30,}")


def line_kind(text: str) -> int | None:
    """Return 1 or 2 for text that looks like that line of a TLE, even a damaged one.

    Any other text gives None.
    """
    match = _TLE_LINE.fullmatch(text.strip())
    return int(match[1]) if match else None


def has_tle_line(text: str) -> bool:
    return any(map(line_kind, text.splitlines()))


def tle_sets(lines: Iterable[Line]) -> Iterator[Elements]:
    """Read each pair of lines. The line before a pair is its name, if it has one."""
    name = ""
    first = None
    for line in lines:
        kind = line_kind(line.text)
        if first and kind == 2:
            yield from_lines(name, first, line)
            name = ""
            first = None
        elif first:
            raise InputError(f"{line.place}: {line.text[:30]!r} must be the second line of the TLE above it")
        elif kind == 2:
            raise InputError(f"{line.place}: is the second line of a TLE, whose first is missing or damaged")
        elif kind == 1:
            first = line
        else:
            name = " ".join(line.text.removeprefix("0 ").split())
    if first:
        raise InputError(f"{first.place}: is the first line of a TLE, whose second is missing or damaged")
