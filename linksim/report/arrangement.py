"""Which settings take the colours, the line styles and the panels of a figure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from linksim.errors import InputError, did_you_mean
from linksim.options.curves import FigureLayout, Names
from linksim.report.overlay import FILE
from linksim.report.style import COLOURS, LINES
from linksim.text import key_name

Keys = Mapping[str, object]  # the settings and facts of one line
Values = tuple[float | str | None, ...]  # of some of them


@dataclass(frozen=True)
class Arrangement:
    colour: list[str]
    line: list[str]
    panel: list[str]


def arrange(lines: Sequence[Keys], differing: Sequence[str], layout: FigureLayout) -> Arrangement:
    """As the layout asks. Each other `differing` setting is placed too, so that no two lines of a panel look alike."""
    colour, line, panel = (
        _asked(option, names, lines)
        for option, names in (
            ("colour_by", layout.get("colour_by")),
            ("line_by", layout.get("line_by")),
            ("panel_by", layout.get("panel_by")),
        )
    )
    free = [name for name in differing if name not in (*(colour or ()), *(line or ()), *(panel or ()))]

    def take(names: Iterable[str]) -> list[str]:
        taken = [name for name in names if name in free]
        free[:] = [name for name in free if name not in taken]
        return taken

    of_file = take([FILE, *_going_with_the_file(lines, free)]) if FILE in free else []
    for names in (names for names in (colour, line, panel) if names):
        names += take(name for name in free if count(lines, [*names, name]) == count(lines, names))
    if of_file and line is None and (free or colour is not None) and count(lines, of_file) <= len(LINES):
        line = of_file
    else:
        free += of_file

    if colour is None:
        has_room_elsewhere = panel is None or line is None
        colour = take(_usual_colours(lines, free) if has_room_elsewhere else list(free))
    if panel is None:
        panel = take(list(free))
    if line is None:
        line = take(list(free)) if count(lines, free) <= len(LINES) else []
    return Arrangement(colour + free, line, panel)


def count(lines: Sequence[Keys], names: Sequence[str]) -> int:
    """Of the distinct values that these settings take together."""
    return len({values_of(keys, names) for keys in lines})


def values_of(keys: Keys, names: Sequence[str]) -> Values:
    """Hashable, though taps are lists."""
    values = (keys.get(name) for name in names)
    return tuple(value if isinstance(value, int | float | None) else str(value) for value in values)


def in_order(lines: Sequence[Keys], names: Sequence[str]) -> dict[Values, Keys]:
    """The first line with each of the values: numbers rising, then text as it comes, then what is not stated."""
    firsts: dict[Values, Keys] = {}
    for keys in lines:
        firsts.setdefault(values_of(keys, names), keys)
    columns = list(zip(*firsts))

    def rank(values: Values) -> list[tuple[int, float]]:
        return [
            (0, value) if isinstance(value, int | float) else (1 + (value is None), column.index(value))
            for value, column in zip(values, columns)
        ]

    return {values: firsts[values] for values in sorted(firsts, key=rank)}


def known_setting(option: str, spelling: str, lines: Sequence[Keys]) -> str:
    known = sorted({name for keys in lines for name in keys})
    name = spelling if spelling in known else key_name(str(spelling).rpartition(".")[2])
    if name not in known:
        raise InputError(f"{option} = {spelling!r}: the curves have no such setting: {did_you_mean(name, known)}")
    return name


def _asked(option: str, given: Names, lines: Sequence[Keys]) -> list[str] | None:
    if given is None:
        return None
    spellings = given if isinstance(given, list) else str(given).split(",")
    return [known_setting(option, spelling, lines) for spelling in spellings if key_name(spelling) != "none"]


def _going_with_the_file(lines: Sequence[Keys], free: list[str]) -> list[str]:
    """What is constant within each file, and the columns of a table that our own curves lack."""
    ours = [keys for keys in lines if "model_version" in keys]
    return [
        name
        for name in free
        if name != FILE and (count(lines, [FILE, name]) == count(lines, [FILE]) or (ours and name not in ours[0]))
    ]


def _usual_colours(lines: Sequence[Keys], free: list[str]) -> list[str]:
    """The repetitions; or everything, for a few lines; or else the setting with the most values."""
    for name in ("repetitions", "transmission"):
        if name in free:
            return [name]
    if count(lines, free) <= len(COLOURS):
        return list(free)
    richest = max(free, key=lambda name: count(lines, [name]))
    return [name for name in free if count(lines, [name, richest]) == count(lines, [richest]) == count(lines, [name])]
