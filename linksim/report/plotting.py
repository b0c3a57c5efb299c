"""Figures as files."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from linksim.analysis.loading import Source, load
from linksim.arguments import plain_arguments
from linksim.errors import require_probability, require_range
from linksim.files import output_path, write_whole
from linksim.harq.throughput import CheckedSchedule
from linksim.report.bler_figure import bler_figure
from linksim.report.harq_figures import pass_figure, timing_figure
from linksim.report.style import render

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


@plain_arguments
def plot(
    source: Source,
    output: str | Path | None = None,
    *,
    target_bler: float = 0.1,
    title: str = "",
    marks_db: Mapping[str, float] | None = None,
    **where: Any,
) -> Figure:
    """BLER curves with their intervals. `marks_db` names SNRs to mark."""
    require_probability("target_bler", target_bler)
    for name, snr_db in (marks_db or {}).items():
        require_range(f"marks_db[{name!r}]", snr_db)
    return _saved(output, lambda: bler_figure(load(source, **where).curves, target_bler, marks_db, title))


def plot_schedule(schedule: CheckedSchedule, output: str | Path | None = None) -> Figure:
    return _saved(output, lambda: timing_figure(schedule))


def plot_pass(result: Mapping[str, Any], output: str | Path | None = None) -> Figure:
    return _saved(output, lambda: pass_figure(result))


def _saved(output: str | Path | None, draw: Callable[[], Figure]) -> Figure:
    path = output and output_path(output, FIGURE_SUFFIXES)
    figure = draw()
    if path:
        write_whole(path, render(figure, path.suffix.lower()[1:]))
    return figure
