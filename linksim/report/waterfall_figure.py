"""What each effect costs a message, in dB and in airtime."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from linksim.records.briefing import WaterfallStep
from linksim.report.style import BLUE, GREEN, GREY, RED, NotebookFigure, styled

_BAR_HEIGHT = 0.62
_NOISE_DB = 0.1  # a smaller step may be the simulation's own scatter
_ROOM_FOR_LABELS = 0.2  # of an axis's range


@styled
def waterfall_figure(steps: Sequence[WaterfallStep]) -> Figure:
    """Draw a row for each step, and one more for the scenario's link that they lead to."""
    names = [*(step["effect"] for step in steps), "The scenario's link"]
    figure = NotebookFigure(figsize=(8.2, 0.34 * len(names) + 0.9))
    in_db, in_time = figure.subplots(1, 2, sharey=True)
    _draw_margins(in_db, [step["margin_db"] for step in steps])
    _draw_airtimes(in_time, [step["airtime_ms"] for step in steps])
    in_db.set_yticks(range(len(names)), names)
    in_db.set(ylim=(len(names) - 0.5, -0.5), xlabel="Margin of one format (dB)")
    in_time.set_xlabel("Airtime of the best format (ms)")
    for axes in (in_db, in_time):
        axes.grid(axis="y", visible=False)
        axes.tick_params(axis="y", length=0)
        low, high = axes.get_xlim()
        axes.set_xlim(low, high + _ROOM_FOR_LABELS * (high - low))
    return figure


def _draw_margins(axes: Axes, margins_db: Sequence[float | None]) -> None:
    """The first and the last bar stand on zero, and each of the others spans its step."""
    starts_db = [None, *margins_db[:-1], None]
    for row, (start_db, end_db) in enumerate(zip(starts_db, [*margins_db, margins_db[-1]])):
        if end_db is None:
            _label(axes, row, 0, "target not reached")
        elif start_db is None:
            axes.barh(row, end_db, _BAR_HEIGHT, color=BLUE)
            _label(axes, row, max(end_db, 0), f"{end_db:z.1f}")
        else:
            change_db = end_db - start_db
            colour = GREEN if change_db > 0 else RED
            if abs(change_db) < _NOISE_DB:
                colour = GREY
            axes.barh(row, change_db, _BAR_HEIGHT, start_db, color=colour, edgecolor=colour, linewidth=0.6)
            _label(axes, row, max(start_db, end_db), f"{change_db:+.1f}" if round(change_db, 1) else "0.0")
    axes.axvline(0, color=GREY, linewidth=0.8)


def _draw_airtimes(axes: Axes, airtimes_ms: Sequence[float | None]) -> None:
    starts_ms = [None, *airtimes_ms[:-1], None]
    for row, (start_ms, end_ms) in enumerate(zip(starts_ms, [*airtimes_ms, airtimes_ms[-1]])):
        if end_ms is None:
            _label(axes, row, 0, "no format closes")
        elif start_ms is None:
            axes.barh(row, end_ms, _BAR_HEIGHT, color=BLUE)
            _label(axes, row, end_ms, f"{end_ms:,g}")
        else:
            change_ms = end_ms - start_ms
            colour = GREEN if change_ms < 0 else RED
            axes.barh(row, change_ms, _BAR_HEIGHT, start_ms, color=colour if change_ms else GREY)
            _label(axes, row, max(start_ms, end_ms), f"{change_ms:+,g}" if change_ms else "0")
    axes.set_xlim(left=0)


def _label(axes: Axes, row: int, place: float, text: str) -> None:
    shown = text.replace("-", "\u2212")
    axes.annotate(shown, (place, row), xytext=(4, 0), textcoords="offset points", va="center", fontsize=9)
