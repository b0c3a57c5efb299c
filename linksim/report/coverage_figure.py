"""A site's coverage: when each satellite is up, how high it gets, and what that delivers."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from linksim.records.coverage import Coverage, CoverageDay, CoveragePass
from linksim.report.style import BLUE, GREEN, ORANGE, NotebookFigure, styled, wrapped
from linksim.sky.times import DAY_S

_MOST_LANES = 24
_LANE_INCHES = 0.24
_PANEL_INCHES = 1.9


@styled
def coverage_figure(result: Coverage) -> Figure:
    passes, start = result["passes"], _day_number(result["start_utc"])
    end = start + result["hours"] / 24
    names = sorted({row["satellite"] for row in passes})
    names = names if len(names) <= _MOST_LANES else []
    heights = [_LANE_INCHES * (len(names) + 1) + 0.3] + [_PANEL_INCHES] * (3 if "system" in result else 1)
    figure = NotebookFigure(figsize=(10, sum(heights) + 1.2))
    lanes, peaks, *amounts = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _draw_lanes(lanes, names, passes)
    times = [_day_number(row["peak_utc"]) for row in passes]
    size = 5 if len(passes) < 300 else 2
    peaks.plot(times, [row["peak_elevation_deg"] for row in passes], "o", color=BLUE, markersize=size, clip_on=False)
    peaks.set(ylabel="Peak elevation (degrees)", ylim=(0, 90), yticks=range(0, 91, 30), xlim=(start, end))
    if amounts:
        for key, colour, marker, scale in (("fixed", ORANGE, "s", 1.3), ("variable", BLUE, "o", 0.9)):
            kilobytes = [row.get(f"{key}_kilobytes") for row in passes]
            style = {"color": colour, "markersize": scale * size, "clip_on": not passes, "label": f"{key} delays"}
            amounts[0].plot(times, kilobytes, marker, **style)
        amounts[0].set(ylabel="Each pass (kB)", ylim=(0, 1.3 * amounts[0].get_ylim()[1]))
        amounts[0].legend(fontsize=9, loc="upper right", ncols=2)
        _draw_days(amounts[1], result["days"], start)
    bottom = figure.axes[-1]
    locator = dates.AutoDateLocator(tz=UTC)
    bottom.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, UTC, show_offset=False))
    bottom.set_xlabel(f"UTC, from {result['start_utc'][:16].replace('T', ' ')}")
    figure.suptitle(
        f"{len(passes):,} pass{'es' * (len(passes) != 1)} above {result['min_elevation_deg']:g} degrees at "
        f"{result['latitude_deg']:g}, {result['longitude_deg']:g}: in view {result['visible_percent']:.1f} % of the "
        f"time, longest gap {result['longest_gap_s'] / 60:.0f} min"
    )
    return figure


def _draw_lanes(panel: Axes, names: list[str], passes: Sequence[CoveragePass]) -> None:
    """A lane for each satellite, under one for any of them."""
    lanes = [passes, *([row for row in passes if row["satellite"] == name] for name in names)]
    for lane, rows in enumerate(lanes):
        spans = [(_day_number(row["rise_utc"]), row["duration_s"] / DAY_S) for row in rows]
        panel.broken_barh(spans, (lane - 0.35, 0.7), color=BLUE if lane else GREEN, linewidth=0.3)
    panel.set_yticks(range(len(lanes)), ["any satellite", *(wrapped(name, 40) for name in names)], fontsize=9)
    panel.set_ylim(len(lanes) - 0.5, -0.5)


def _draw_days(panel: Axes, days: Sequence[CoverageDay], start: float) -> None:
    """A bar is as wide as the part of its day that was searched."""
    widths = np.array([day["hours"] / 24 for day in days])
    middles = start + widths.cumsum() - widths / 2
    fixed, variable = (np.array([day.get(f"{key}_kilobytes") for day in days], float) for key in ("fixed", "variable"))
    panel.bar(middles, variable, 0.96 * widths, color=BLUE, alpha=0.6)
    panel.hlines(fixed, middles - 0.48 * widths, middles + 0.48 * widths, color=ORANGE, linewidth=2)
    if len(days) <= 8:
        for middle, pair in zip(middles, zip(variable, fixed)):
            text = "{:,.0f}\nfixed {:,.0f}".format(*pair)
            panel.annotate(text, (middle, max(pair)), (0, 3), textcoords="offset points", ha="center", fontsize=8)
    panel.set(ylabel="Each day (kB)", ylim=(0, 1.25 * panel.get_ylim()[1]))


def _day_number(text: str) -> float:
    return float(dates.date2num(datetime.fromisoformat(text)))
