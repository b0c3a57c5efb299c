"""Figures of the scheduling: timing diagrams, rates and power."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from linksim.harq.formulas import delay_power_nw
from linksim.harq.timeline import Schedule, Signal
from linksim.questions.schedule import CheckedSchedule
from linksim.records.scheduling import Rates
from linksim.report.pass_figure import pass_figure as pass_figure
from linksim.report.style import BLUE, GREEN, GREY, ORANGE, RED, SKY, NotebookFigure, styled

_SIGNAL_COLOURS = {"grant": ORANGE, "data": SKY, "ack": GREEN}
_LANES = ("Base station sends", "Terminal receives", "Terminal sends", "Base station receives")


@styled
def timing_figure(checked: CheckedSchedule) -> Figure:
    """Draw one cycle of a schedule at both ends of the link, and shade where it breaks a rule."""
    schedule = checked.schedule
    figure = NotebookFigure(figsize=(10, 3.3))
    axes = figure.subplots()
    for signal in schedule.signals:
        _draw_signal(axes, schedule, signal)
    kinds = {signal.kind for signal in schedule.signals}
    handles = [
        Patch(color=colour, label=kind.replace("ack", "ACK"))
        for kind, colour in _SIGNAL_COLOURS.items()
        if kind in kinds
    ]
    for violation in checked.violations:
        axes.fill_between(
            [violation.subframe, violation.subframe + 1],
            0.55,
            2.45,
            color=RED,
            alpha=0.45,
            linewidth=0,
            zorder=2,
        )
    if checked.violations:
        rules = ", ".join(dict.fromkeys(violation.rule for violation in checked.violations))
        handles.append(Patch(color=RED, alpha=0.45, label=f"breaks a rule: {rules}"))
    if schedule.cycle > schedule.busy:
        label = "stall" if schedule.stall else "wait for the search space"
        handles.append(axes.axvspan(schedule.busy, schedule.cycle, color="#eeeeee", zorder=0, label=label))
    for edge in (0, schedule.cycle):
        axes.plot([edge, edge], [0.5, 2.5], color=GREY, linestyle=":", linewidth=1)
    axes.set_yticks(range(4), _LANES)
    axes.set(ylim=(3.5, -0.5), xlabel="Subframe (ms)")
    axes.grid(axis="y", visible=False)
    axes.use_sticky_edges = False
    axes.margins(x=0.01)
    system = schedule.timing.system.upper().replace("IOT", "IoT")
    noun = "blocks" if schedule.blocks > 1 else "block"
    axes.set_title(
        f"{system} {schedule.timing.direction}, {checked.scheme}: "
        f"{schedule.blocks} {noun} in {round(schedule.cycle, 2)} subframes, "
        f"round trip {schedule.rtt_ms:.4g} ms"
    )
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), fontsize=9)
    return figure


def _draw_signal(axes: Axes, schedule: Schedule, signal: Signal) -> None:
    """Draw a signal at the terminal and at the base station, and a line between the two."""
    at_base = schedule.base_station_start(signal)
    terminal_lane, base_lane = (2, 3) if schedule.is_sent(signal) else (1, 0)
    offset = 0.0
    height = 0.56
    # In the downlink, grants and data have half a lane each, because LTE-M may overlap them.
    if not schedule.timing.is_uplink and not schedule.is_sent(signal):
        offset = 0.17 if signal.kind == "data" else -0.17
        height = 0.34
    has_room_for_name = signal.length / (schedule.cycle + schedule.rtt_ms) > 0.016
    for lane, start in ((terminal_lane, signal.start), (base_lane, at_base)):
        axes.barh(
            lane + offset,
            signal.length,
            height,
            start,
            color=_SIGNAL_COLOURS[signal.kind],
            edgecolor="white",
            linewidth=0.6,
        )
        if has_room_for_name:
            middle = start + signal.length / 2
            axes.text(middle, lane + offset, signal.name, ha="center", va="center", fontsize=7.5)
    towards = 0.3 * (base_lane - terminal_lane)
    axes.plot(
        [signal.start, at_base],
        [terminal_lane + towards, base_lane - towards],
        color="#bbbbbb",
        linewidth=0.6,
        zorder=0.9,
    )


@styled
def rate_figure(title: str, rows: Mapping[str, Rates]) -> Figure:
    """Draw bars of the rates with fixed and with variable delays.

    `rows` are results of `throughput`, by the name to put under each.
    """
    figure = NotebookFigure(figsize=(max(5, 2.0 * len(rows)), 3.7))
    axes = figure.subplots()
    places = np.arange(len(rows))
    fixed_kbps = [row["fixed_kbps"] for row in rows.values()]
    variable_kbps = [row["variable_kbps"] for row in rows.values()]
    fixed = axes.bar(places - 0.19, fixed_kbps, 0.36, color="#aaaaaa", label="fixed delays")
    variable = axes.bar(places + 0.19, variable_kbps, 0.36, color=BLUE, label="variable delays")
    axes.bar_label(fixed, fmt="%.1f", padding=2, fontsize=9)
    axes.bar_label(
        variable,
        [f"{row['variable_kbps']:.1f}\n{row['gain_percent']:+.1f} %" for row in rows.values()],
        padding=2,
        fontsize=9,
    )
    axes.set_xticks(places, list(rows))
    axes.set(ylabel="Uplink rate (kbit/s)", title=title)
    axes.margins(y=0.2)
    axes.grid(axis="x", visible=False)
    figure.legend(loc="outside lower center", ncols=2, fontsize=9)
    return figure


@styled
def power_figure(efficiencies_mops_per_mw: Sequence[float]) -> Figure:
    """Draw the power that computing the delays takes, against the processor's efficiency."""
    figure = NotebookFigure(figsize=(6.5, 3.6))
    axes = figure.subplots()
    sweep = np.linspace(min(efficiencies_mops_per_mw), max(efficiencies_mops_per_mw), 100)
    for bundling, colour, name in (
        (True, ORANGE, "STBG with ACK bundling"),
        (False, BLUE, "STBG or MTBG"),
    ):
        powers_nw = [delay_power_nw(x, bundling) for x in sweep]
        axes.plot(sweep, powers_nw, "o-", markevery=[0, -1], color=colour, label=name)
        for x in efficiencies_mops_per_mw:
            power_nw = delay_power_nw(x, bundling)
            axes.annotate(
                f"{power_nw:.1f}",
                (x, power_nw),
                (8, 2) if bundling else (-24, -12),
                textcoords="offset points",
                color=colour,
            )
    axes.set(
        xlabel="Processor efficiency (MOPS/mW)",
        ylabel="Power to compute the delays (nW)",
        ylim=(0, None),
    )
    axes.set_ylim(top=1.1 * axes.get_ylim()[1])
    axes.margins(x=0.09)
    axes.legend()
    return figure
