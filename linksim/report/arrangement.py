"""Which settings take the colours, the line styles and the panels of a figure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from linksim.errors import InputError, did_you_mean
from linksim.options.curves import FigureLayout, Names
from linksim.report.overlay import FILE
from linksim.report.style import COLOURS, LINES
from linksim.text import key_name

Keys = Mapping[str, object]  # the settings and facts of one line
Values = tuple[float | str | None, ...]  # the values of some of those keys


@dataclass(frozen=True)
class Arrangement:
    """The names of the settings that the colours, the line styles and the panels stand for."""

    colour: list[str]
    line: list[str]
    panel: list[str]


def arrange(lines: Sequence[Keys], differing: Sequence[str], layout: FigureLayout) -> Arrangement:
    """Place the settings as the layout asks.

    Each other `differing` setting is placed too, so that no two lines of a panel look alike.
    """
    colour = _asked("colour_by", layout.get("colour_by"), lines)
    line = _asked("line_by", layout.get("line_by"), lines)
    panel = _asked("panel_by", layout.get("panel_by"), lines)
    asked = [names for names in (colour, line, panel) if names]
    free = [name for name in differing if not any(name in names for names in asked)]

    def take(names: Iterable[str]) -> list[str]:
        """Remove these settings from the free ones, and return those that were free."""
        taken = [name for name in names if name in free]
        free[:] = [name for name in free if name not in taken]
        return taken

    of_file = []
    if FILE in free:
        of_file = take([FILE, *_going_with_the_file(lines, free)])
    # A setting that tells no more lines apart than an asked one goes along with that one.
    for names in asked:
        names += take(name for name in free if count(lines, [*names, name]) == count(lines, names))
    are_colours_needed = bool(free) or colour is not None
    if of_file and line is None and are_colours_needed and count(lines, of_file) <= len(LINES):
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
    """Count the distinct values that these settings take together."""
    return len({values_of(keys, names) for keys in lines})


def values_of(keys: Keys, names: Sequence[str]) -> Values:
    """Return a line's values of these settings in a hashable form. Lists of taps become text."""
    values = (keys.get(name) for name in names)
    return tuple(value if isinstance(value, int | float | None) else str(value) for value in values)


def in_order(lines: Sequence[Keys], names: Sequence[str]) -> dict[Values, Keys]:
    """Return the first line with each combination of values of these settings.

    Numbers come first and rising, then text in the order of the lines, then what is not stated.
    """
    firsts: dict[Values, Keys] = {}
    for keys in lines:
        firsts.setdefault(values_of(keys, names), keys)
    columns = list(zip(*firsts))

    def rank(values: Values) -> list[tuple[int, float]]:
        ranks: list[tuple[int, float]] = []
        for value, column in zip(values, columns):
            if isinstance(value, int | float):
                ranks.append((0, value))
            elif value is not None:
                ranks.append((1, column.index(value)))
            else:
                ranks.append((2, 0))
        return ranks

    return {values: firsts[values] for values in sorted(firsts, key=rank)}


def known_setting(option: str, spelling: str, lines: Sequence[Keys]) -> str:
    """Return the key that the user's spelling means. A setting that no line has is refused."""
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
    """Return the settings that go with the file.

    They are those that are constant within each file, and the columns of a table that our own
    curves lack.
    """
    ours = [keys for keys in lines if "model_version" in keys]
    names = []
    for name in free:
        is_constant = count(lines, [FILE, name]) == count(lines, [FILE])
        is_foreign = bool(ours) and name not in ours[0]
        if name != FILE and (is_constant or is_foreign):
            names.append(name)
    return names


def _usual_colours(lines: Sequence[Keys], free: list[str]) -> list[str]:
    """Choose the settings that take the colours when the user does not.

    They are the repetitions or the transmission if those differ, and else everything if the lines
    are few. Otherwise they are the setting with the most values, and any that go with it one to
    one.
    """
    for name in ("repetitions", "transmission"):
        if name in free:
            return [name]
    if count(lines, free) <= len(COLOURS):
        return list(free)
    richest = max(free, key=lambda name: count(lines, [name]))
    most = count(lines, [richest])
    return [name for name in free if count(lines, [name]) == most and count(lines, [name, richest]) == most]
