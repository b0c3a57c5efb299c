"""BLER curves with one format to a panel, so that each panel can mark the SNR in its own bandwidth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from linksim.analysis.curves import Curve
from linksim.report.style import COLOURS, GREY, MARKERS, NotebookFigure, styled, wrapped

_WIDTH_INCHES, _HEIGHT_INCHES = 4.4, 3.7
_COLUMNS = 4
_LEGEND_COLUMNS = 7
_LEGEND_DROP = 3.8  # in font sizes, which clears the name of the axis


@dataclass(frozen=True)
class Panel:
    """Curves that differ only in their repetitions."""

    signal: str
    format: str
    curves: Sequence[Curve]
    target_bler: float
    snr_db: float | None  # the link's in their bandwidth; None if they were made for another place
    counts: Sequence[int | None]  # the repetitions in all panels of their channel, which share their colours


@styled
def family_figure(panel: Panel) -> Figure:
    """Draw one panel, small enough to be read on a telephone."""
    figure = NotebookFigure(figsize=(_WIDTH_INCHES, _HEIGHT_INCHES))
    _draw(figure.subplots(), panel)
    return figure


@styled
def families_figure(panels: Sequence[Panel], title: str) -> Figure:
    """Draw the panels in rows."""
    columns = min(len(panels), _COLUMNS)
    rows = math.ceil(len(panels) / columns)
    figure = NotebookFigure(figsize=(_WIDTH_INCHES * columns, _HEIGHT_INCHES * rows + 0.6))
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw={"hspace": 0.1}).ravel()
    for axes, panel in zip(grid, panels):
        _draw(axes, panel)
    for unused in grid[len(panels) :]:
        unused.remove()
    figure.suptitle(wrapped(title, 48 * columns))
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    handles = []
    for curve in panel.curves:
        number = panel.counts.index(curve.repetitions)
        colour, marker = _colour(number, len(panel.counts)), MARKERS[number % len(MARKERS)]
        _draw_curve(axes, curve.after_transmission(1), colour, marker, "-")
        if curve.transmissions > 1:
            _draw_curve(axes, curve, colour, "", ":")
        handles.append(Line2D([], [], color=colour, marker=marker, markersize=4, label=str(curve.repetitions)))
    axes.axhline(panel.target_bler, color=GREY, linestyle="--", linewidth=1)
    label = "SNR per antenna (dB)"
    if panel.snr_db is not None:
        axes.axvline(panel.snr_db, color="black", linewidth=1.2)
        label += f"; this link has {panel.snr_db:z.2f} dB".replace("-", "\u2212")
    blers = [point.bler for curve in panel.curves for point in curve.points if point.bler > 0]
    lowest = min([panel.target_bler / 50, *blers])
    axes.set(yscale="log", ylim=(lowest / 2, 1.3), xlabel=label, ylabel="Block error rate")
    axes.minorticks_off()
    axes.set_title(f"{panel.signal}\n{wrapped(panel.format, 52)}", fontsize=9.5)
    transmissions = panel.curves[0].transmissions
    axes.legend(
        handles=handles,
        title="Repetitions" if transmissions == 1 else f"Repetitions (dotted: after {transmissions} transmissions)",
        title_fontsize=9,
        fontsize=9,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=_LEGEND_DROP,
        ncols=_LEGEND_COLUMNS,
        handlelength=1.2,
        handletextpad=0.3,
        columnspacing=0.8,
    )


def _draw_curve(axes: Axes, curve: Curve, colour: str, marker: str, linestyle: str) -> None:
    """A point with no errors is drawn as the upper end of its interval, if it has one."""
    seen = [point for point in curve.points if point.bler > 0]
    snrs_db, blers = [point.snr_db for point in seen], [point.bler for point in seen]
    axes.plot(snrs_db, blers, color=colour, marker=marker, markersize=3, linestyle=linestyle, linewidth=1.2)
    intervals = [
        (point.snr_db, point.bler_low, point.bler_high)
        for point in seen
        if point.bler_low is not None and point.bler_high is not None
    ]
    if intervals:
        places_db, lows, highs = zip(*intervals)
        axes.vlines(places_db, lows, highs, color=colour, linewidth=0.8)
    for point in curve.points:
        if point.bler == 0 and point.bler_high is not None:
            axes.plot(point.snr_db, point.bler_high, "v", color=colour, markerfacecolor="white", markersize=5)


def _colour(number: int, count: int) -> str:
    if count <= len(COLOURS):
        return COLOURS[number]
    return to_hex(matplotlib.colormaps["viridis"](0.9 * number / (count - 1)))
