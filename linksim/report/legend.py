"""How each line looks, and the legend that says so.

The legend has an entry for each colour and each line style, and not for each line.
"""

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
_MOST_SHADES = 16  # Markers still tell this many shades of a ramp apart.
_USUAL_LEGEND_LINES = 4  # With more lines, the figure grows.
_LEGEND_LINE_INCHES = 0.2


class Look(TypedDict):
    """How one line is drawn, as Matplotlib's keywords."""

    color: str
    linestyle: LineStyle
    linewidth: float
    marker: str
    markersize: float
    markerfacecolor: str


class Looks:
    """The look of each line in a figure. Too many colours or line styles are refused."""

    def __init__(self, lines: Sequence[Keys], arrangement: Arrangement) -> None:
        self._by_colour = arrangement.colour
        self._by_line = arrangement.line
        self.names = [*self._by_colour, *self._by_line]
        self._colours = _entries(lines, self._by_colour)
        self._lines = _entries(lines, self._by_line)
        most_colours = _MOST_SHADES if self._by_line else _MOST_COLOURS
        _require_room("colours", self._by_colour, len(self._colours), most_colours)
        _require_room("line styles", self._by_line, len(self._lines), len(LINES))
        self._pairs = set()  # the colours and line styles that occur together
        for keys in lines:
            self._pairs.add((values_of(keys, self._by_colour), values_of(keys, self._by_line)))
        is_number = False
        if len(self._by_colour) == 1:
            is_number = all(isinstance(value, int | float) for (value,) in self._colours)
        suits_a_ramp = len(COLOURS) < len(self._colours) <= _MOST_SHADES
        self._is_ramp = suits_a_ramp and (is_number or bool(self._by_line))

    def of(self, keys: Keys) -> Look:
        """Return the look of the line with these settings."""
        colour = list(self._colours).index(values_of(keys, self._by_colour))
        line = list(self._lines).index(values_of(keys, self._by_line))
        return self._look(colour, line)

    def samples(self) -> list[Line2D]:
        """Give the legend's entries.

        Where each colour has its own line style, in the same words, they share one.
        """
        entries = []
        if self._by_colour:
            for number, text in enumerate(self._colours.values()):
                entries.append((text, self._look(number, 0)))
        if self._by_line:
            for number, text in enumerate(self._lines.values()):
                entries.append((text, _in_black(self._look(0, number))))
        words = [(self._colours[colour], self._lines[line]) for colour, line in self._pairs]
        if all(of_colour.casefold() == of_line.casefold() for of_colour, of_line in words):
            styles = {colour: list(self._lines).index(line) for colour, line in self._pairs}
            if self._by_line and len(styles) == len(self._pairs):
                entries = [
                    (text, self._look(number, styles[colour]))
                    for number, (colour, text) in enumerate(self._colours.items())
                ]
        return [Line2D([], [], label=wrapped(text, 70), **look) for text, look in entries]

    def _look(self, colour: int, line: int) -> Look:
        """Return the look with this number of colour and of line style.

        Markers follow the colours. Each time the colours start again the line style changes, unless
        it has a meaning of its own.
        """
        if self._is_ramp:
            shade = to_hex(matplotlib.colormaps["viridis"](0.9 * colour / (len(self._colours) - 1)))
            lap = 0
        else:
            shade = COLOURS[colour % len(COLOURS)]
            lap = colour // len(COLOURS)
        return {
            "color": shade,
            "linestyle": LINES[line if self._by_line else lap],
            "linewidth": 1.2,
            "marker": MARKERS[colour % len(MARKERS)],
            "markersize": 4 if line % 2 else 3.5,
            "markerfacecolor": "white" if line % 2 else shade,
        }


def sample(text: str, linestyle: LineStyle = "", marker: str = "", markersize: float = 6) -> Line2D:
    """Make a legend's entry for something that is no curve."""
    return Line2D(
        [],
        [],
        color=GREY,
        ls=linestyle,
        lw=1,
        marker=marker,
        ms=markersize,
        mfc="white",
        label=text,
    )


def draw_legend(figure: Figure, handles: Sequence[Line2D], notes: Sequence[str] = ()) -> None:
    """Draw the legend under the panels, in as many columns as fit.

    The figure grows, so that the panels keep their size.
    """
    room = round(12.5 * figure.get_figwidth())  # characters
    lines = [line for handle in handles for line in str(handle.get_label()).split("\n")]
    longest = max(map(len, lines), default=0)
    across = max(1, room // (longest + 9))
    remarks = "\n".join(wrapped(f"Note: {note}.", room) for note in notes)
    if handles or notes:
        legend = figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=across,
            fontsize=9,
            handlelength=3,
        )
        legend.set_title(remarks, FontProperties(size=8, style="italic"))
    height = math.ceil(len(lines) / across) + len(remarks.splitlines())
    extra_lines = max(0, height - _USUAL_LEGEND_LINES)
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE_INCHES * extra_lines)


def _require_room(kind: str, names: list[str], found: int, most: int) -> None:
    if found > most:
        raise InputError(
            f"{', '.join(names)} would need {found} {kind}, too much for one figure, "
            f"which has {most}; choose some curves with --where, or move a setting with --panel-by"
        )


def _entries(lines: Sequence[Keys], names: list[str]) -> dict[Values, str]:
    """Return each combination of values that the settings take, with its words."""
    unstated = f"no {' or '.join(names)} stated"
    firsts = in_order(lines, names)
    return {values: prose(keys, names) or unstated for values, keys in firsts.items()}


def _in_black(look: Look) -> Look:
    """Take the colour out of a look, since a line style's entry has none of its own."""
    face = "white" if look["markerfacecolor"] == "white" else "black"
    return {**look, "color": "black", "markerfacecolor": face}
