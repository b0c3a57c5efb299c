"""How each line looks, and the legend that says so: an entry for each colour and each line style, not each line."""

import math
from collections.abc import Sequence
from typing import TypedDict

import matplotlib
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from linksim.analysis.labels import prose
from linksim.errors import InputError
from linksim.report.arrangement import Arrangement, Keys, Values, in_order, values_of
from linksim.report.style import COLOURS, GREY, LINES, MARKERS, LineStyle, wrapped

_MOST_COLOURS = 48
_MOST_SHADES = 16  # of a ramp, that markers still tell apart
_USUAL_LEGEND_LINES = 4  # past them the figure grows
_LEGEND_LINE_INCHES = 0.2


class Look(TypedDict):
    color: str
    linestyle: LineStyle
    linewidth: float
    marker: str
    markersize: float
    markerfacecolor: str


class Looks:
    def __init__(self, lines: Sequence[Keys], arrangement: Arrangement) -> None:
        self._by_colour, self._by_line = arrangement.colour, arrangement.line
        self.names = [*self._by_colour, *self._by_line]
        self._colours, self._lines = _entries(lines, self._by_colour), _entries(lines, self._by_line)
        most_colours = _MOST_SHADES if self._by_line else _MOST_COLOURS
        for kind, names, found, most in (
            ("colours", self._by_colour, len(self._colours), most_colours),
            ("line styles", self._by_line, len(self._lines), len(LINES)),
        ):
            if found > most:
                raise InputError(
                    f"{', '.join(names)} would need {found} {kind}, too much for one figure, which has {most}; choose "
                    "some curves with --where, or move a setting with --panel-by"
                )
        self._pairs = {(values_of(keys, self._by_colour), values_of(keys, self._by_line)) for keys in lines}
        is_number = len(self._by_colour) == 1 and all(isinstance(values[0], int | float) for values in self._colours)
        self._is_ramp = len(COLOURS) < len(self._colours) <= _MOST_SHADES and (is_number or bool(self._by_line))

    def of(self, keys: Keys) -> Look:
        colour = list(self._colours).index(values_of(keys, self._by_colour))
        return self._look(colour, list(self._lines).index(values_of(keys, self._by_line)))

    def samples(self) -> list[Line2D]:
        """Give the legend's entries. Where each colour has its own line style, in the same words, they share one."""
        colours = [(text, self._look(number, 0)) for number, text in enumerate(self._colours.values())]
        lines = [(text, _in_black(self._look(0, number))) for number, text in enumerate(self._lines.values())]
        entries = []
        if self._by_colour:
            entries += colours
        if self._by_line:
            entries += lines
        if all(self._colours[colour].casefold() == self._lines[line].casefold() for colour, line in self._pairs):
            styles = {colour: list(self._lines).index(line) for colour, line in self._pairs}
            if self._by_line and len(styles) == len(self._pairs):
                entries = [
                    (text, self._look(number, styles[colour]))
                    for number, (colour, text) in enumerate(self._colours.items())
                ]
        return [Line2D([], [], label=wrapped(text, 70), **look) for text, look in entries]

    def _look(self, colour: int, line: int) -> Look:
        """Markers follow the colours. Each time that those start again, the line changes, unless it has a meaning."""
        if self._is_ramp:
            shade = to_hex(matplotlib.colormaps["viridis"](0.9 * colour / (len(self._colours) - 1)))
            lap = 0
        else:
            shade, lap = COLOURS[colour % len(COLOURS)], colour // len(COLOURS)
        return {
            "color": shade,
            "linestyle": LINES[line if self._by_line else lap],
            "linewidth": 1.2,
            "marker": MARKERS[colour % len(MARKERS)],
            "markersize": 4 if line % 2 else 3.5,
            "markerfacecolor": "white" if line % 2 else shade,
        }


def sample(text: str, linestyle: LineStyle = "", marker: str = "", markersize: float = 6) -> Line2D:
    """A legend's entry for something that is no curve."""
    return Line2D([], [], color=GREY, ls=linestyle, lw=1, marker=marker, ms=markersize, mfc="white", label=text)


def draw_legend(figure: Figure, handles: Sequence[Line2D], notes: Sequence[str] = ()) -> None:
    """Under the panels, in as many columns as fit. The figure grows, so that the panels keep their size."""
    room = round(12.5 * figure.get_figwidth())  # characters
    lines = [line for handle in handles for line in str(handle.get_label()).split("\n")]
    across = max(1, room // (max(map(len, lines), default=0) + 9))
    remarks = "\n".join(wrapped(f"Note: {note}.", room) for note in notes)
    if handles or notes:
        legend = figure.legend(handles=handles, loc="outside lower center", ncols=across, fontsize=9, handlelength=3)
        legend.set_title(remarks, FontProperties(size=8, style="italic"))
    height = math.ceil(len(lines) / across) + len(remarks.splitlines())
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE_INCHES * max(0, height - _USUAL_LEGEND_LINES))


def _entries(lines: Sequence[Keys], names: list[str]) -> dict[Values, str]:
    """Each value that the settings take, with its words."""
    unstated = f"no {' or '.join(names)} stated"
    return {values: prose(keys, names) or unstated for values, keys in in_order(lines, names).items()}


def _in_black(look: Look) -> Look:
    """A line style's entry has no colour of its own."""
    return {**look, "color": "black", "markerfacecolor": "white" if look["markerfacecolor"] == "white" else "black"}
