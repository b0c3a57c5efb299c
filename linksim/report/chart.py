"""Lines with intervals, in panels that share their axes, over one legend."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from linksim.analysis.labels import prose
from linksim.errors import InputError
from linksim.options.curves import FigureLayout
from linksim.report.arrangement import Keys, arrange, in_order, values_of
from linksim.report.legend import Look, Looks, draw_legend, sample
from linksim.report.overlay import FILE
from linksim.report.style import GREY, NotebookFigure, wrapped

MAX_PANELS = 24
_MOST_MARKERS = 60  # A line with more points has fewer markers, and its interval is a band.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trace:
    """One line of a chart.

    `points` has shape (N, 4): x, y, and the ends of y's interval. NaN breaks the line, or leaves
    an end open. `bounds` are the points where y is known only to lie below.
    """

    keys: Keys
    points: np.ndarray
    bounds: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Captions:
    """The words of a chart."""

    x: str
    y: str
    level: tuple[float, str] | None = None  # a horizontal line, and its name
    bound: str = "upper bound"
    notes: Sequence[str] = ()  # They go under the legend.


def chart(
    traces: Sequence[Trace],
    differing: Sequence[str],
    layout: FigureLayout,
    captions: Captions,
) -> Figure:
    """Draw the traces, telling them apart by the `differing` settings."""
    lines = [trace.keys for trace in traces]
    arrangement = arrange(lines, differing, layout)
    looks = Looks(lines, arrangement)
    panels = _panels(traces, arrangement.panel)
    if len(panels) > MAX_PANELS:
        raise InputError(
            f"the curves differ in {', '.join(differing)}, too much for one figure; choose some with --where"
        )
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = NotebookFigure(figsize=(max(7.0, 5.0 * columns), 3.9 * rows + 1))
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    # The block size and the repetitions are always named: where they do not differ, in each panel's
    # title.
    shared = [name for name in ("tbs", "repetitions") if name not in (*differing, *looks.names)]
    titled = list(dict.fromkeys([*shared, *arrangement.panel]))
    for number, (panel, members) in enumerate(zip(axes, panels)):
        for trace in members:
            _draw_trace(panel, trace, looks.of(trace.keys))
        if captions.level:
            panel.axhline(captions.level[0], color=GREY, linestyle="--", linewidth=1)
        stated = {}
        for trace in members:
            stated.update({name: value for name, value in trace.keys.items() if value is not None})
        panel.set_title(wrapped(prose(stated, titled), 75 if columns == 1 else 56), fontsize=10.5)
        if number % columns == 0:
            panel.set_ylabel(wrapped(captions.y, 45))
        if number + columns >= len(panels):
            panel.set_xlabel(wrapped(captions.x, 60))
            panel.tick_params(labelbottom=True)
    for unused in axes[len(panels) :]:
        unused.remove()

    keys = [sample(captions.level[1], linestyle="--")] if captions.level else []
    if any(np.isfinite(trace.points[:, 2:]).any() for trace in traces):
        keys.append(sample("95 % interval", marker="|", markersize=10))
    if any(trace.bounds for trace in traces):
        keys.append(sample(captions.bound, marker="v"))
    notes = [*captions.notes, *_unstated(panels, titled)]
    for note in notes:
        log.warning("%s", note)
    draw_legend(figure, [*looks.samples(), *keys], notes)
    title = layout.get("title")
    if title:
        figure.suptitle(wrapped(title, round(10 * figure.get_figwidth())))
    return figure


def _panels(traces: Sequence[Trace], names: list[str]) -> list[list[Trace]]:
    """Share the traces among panels by these settings.

    A table that does not state a panel's setting goes in each panel that it does not contradict.
    """
    panels: list[list[Trace]] = []
    for trace in sorted(traces, key=lambda trace: sum(name not in trace.keys for name in names)):
        stated = [name for name in names if name in trace.keys]
        values = values_of(trace.keys, stated)
        fitting = [panel for panel in panels if values_of(panel[0].keys, stated) == values]
        for panel in fitting:
            panel.append(trace)
        if not fitting:
            panels.append([trace])
    order = list(in_order([panel[0].keys for panel in panels], names))
    return sorted(panels, key=lambda panel: order.index(values_of(panel[0].keys, names)))


def _unstated(panels: list[list[Trace]], titled: list[str]) -> list[str]:
    """Write a note for each table that stands under a title whose settings it does not state."""
    found = set()
    for panel in panels:
        names = [name for name in titled if any(trace.keys.get(name) is not None for trace in panel)]
        for trace in panel:
            missing = [name for name in names if name not in trace.keys]
            if missing:
                found.add(f"{trace.keys.get(FILE, 'a curve')} does not state {', '.join(missing)}")
    if len(panels) > 1:
        return [f"{note}, and is drawn in each panel" for note in sorted(found)]
    return sorted(found)


def _draw_trace(panel: Axes, trace: Trace, look: Look) -> None:
    x, y, low, high = trace.points.T
    if len(x) > _MOST_MARKERS:
        panel.plot(x, y, markevery=len(x) // 15, **look)
        panel.fill_between(x, low, high, color=look["color"], alpha=0.25, linewidth=0)
    else:
        spread = np.nan_to_num(np.abs([y - low, high - y]))
        panel.errorbar(x, y, spread if spread.any() else None, elinewidth=0.8, capsize=1.5, **look)
    if trace.bounds:
        panel.plot(
            *zip(*trace.bounds),
            "v",
            color=look["color"],
            markerfacecolor="white",
            markersize=6,
        )
