"""BLER against SNR, with a panel for each family of curves."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from linksim.analysis.curves import Curve, label, varying_settings
from linksim.errors import InputError
from linksim.report.style import COLOURS, GREY, MARKERS, literal, styled

MAX_PANELS = 24
_MOST_MARKERS = 60  # on one curve; past it the interval is a band
_LINES = ("-", (0, (2, 1)), ":", "-.")
_USUAL_LEGEND_LINES = 4  # past them the figure grows
_LEGEND_LINE_INCHES = 0.2


@styled
def bler_figure(
    curves: Sequence[Curve], target_bler: float = 0.1, marks_db: Mapping[str, float] | None = None, title: str = ""
) -> Figure:
    """A few curves that share their repetitions, such as a comparison of estimators, go in one panel."""
    varying = varying_settings(curves)
    legend_names = _legend_settings(curves, varying)
    title_names = [name for name in dict.fromkeys(["tbs", *varying]) if name not in legend_names]
    groups: dict[str, list[Curve]] = {}
    for curve in curves:
        groups.setdefault(repr([curve.settings.get(name) for name in title_names]), []).append(curve)
    panels = list(groups.values())
    ordered = sorted(curves, key=lambda curve: curve.repetitions or 0)
    names = list(dict.fromkeys(label(curve.settings, legend_names) for curve in ordered))
    if len(panels) > MAX_PANELS or len(names) > 2 * MAX_PANELS:
        raise InputError(
            f"the curves differ in {', '.join(varying)}, too much for one figure; choose some with --where"
        )
    columns = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(7.0, 5.0 * columns), 3.9 * rows + 1))
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for number, (panel, family) in enumerate(zip(axes, panels)):
        for curve in family:
            _draw_curve(panel, curve, names.index(label(curve.settings, legend_names)))
        panel.axhline(target_bler, color=GREY, linestyle="--", linewidth=1)
        for name, snr_db in (marks_db or {}).items():
            panel.axvline(snr_db, ymax=0.94, color=GREY, linestyle=":", linewidth=1)
            panel.text(
                snr_db,
                0.985,
                literal(name),
                transform=panel.get_xaxis_transform(),
                ha="center",
                va="top",
                fontsize=8,
                color=GREY,
                bbox={"color": "white", "pad": 1},
            )
        axis = family[0].settings.get("snr_axis") or "SNR per antenna"
        heading = _wrapped(label(family[0].settings, title_names), 75 if columns == 1 else 52)
        panel.set(yscale="log", xlabel=literal(f"{axis} (dB)"), title=heading)
        panel.set_ylabel("Block error rate" if number % columns == 0 else "")
    for unused in axes[len(panels) :]:
        unused.remove()
    lowest = min(point.bler or point.bler_high or 1 for curve in curves for point in curve.points)
    axes[0].set_ylim(min(lowest, target_bler) / 2, 2.2 if marks_db else 1.3)
    _draw_legend(figure, curves, names, target_bler, columns)
    if title:
        figure.suptitle(literal(title))
    return figure


def _legend_settings(curves: Sequence[Curve], varying: list[str]) -> list[str]:
    """What tells the curves of one panel apart. The other settings make panels."""
    if "repetitions" in varying or not varying:
        return ["repetitions"]
    if len(curves) <= len(COLOURS):
        return varying

    def values(*names: str) -> int:
        return len({repr([curve.settings.get(name) for name in names]) for curve in curves})

    richest = max(varying, key=values)
    return [name for name in varying if values(name, richest) == values(richest) == values(name)]


def _wrapped(text: str, width: int) -> str:
    return literal(textwrap.fill(text, width, max_lines=3, placeholder=" ..."))


def _look(number: int) -> dict:
    """Each time that the colours start again, the line changes."""
    lap, colour = divmod(number, len(COLOURS))
    line = _LINES[lap % len(_LINES)]
    return {"color": COLOURS[colour], "linestyle": line, "marker": MARKERS[number % len(MARKERS)], "markersize": 3.5}


def _draw_curve(panel: Axes, curve: Curve, number: int) -> None:
    seen, look = [point for point in curve.points if point.bler > 0], _look(number)
    snr_db, bler = [point.snr_db for point in seen], np.array([point.bler for point in seen])
    low = np.array([point.bler if point.bler_low is None else point.bler_low for point in seen])
    high = np.array([point.bler_high or point.bler for point in seen])
    if len(seen) > _MOST_MARKERS:
        panel.plot(snr_db, bler, linewidth=1.2, markevery=len(seen) // 15, **look)
        panel.fill_between(snr_db, low, high, color=look["color"], alpha=0.25, linewidth=0)
    else:
        panel.errorbar(
            snr_db, bler, np.abs([bler - low, high - bler]), linewidth=1.2, elinewidth=0.8, capsize=1.5, **look
        )
    clean = [(point.snr_db, point.bler_high) for point in curve.points if not point.bler and point.bler_high]
    if clean:
        panel.plot(*zip(*clean), "v", color=look["color"], markerfacecolor="white", markersize=6)


def _draw_legend(figure: Figure, curves: Sequence[Curve], names: list[str], target_bler: float, columns: int) -> None:
    points = [point for curve in curves for point in curve.points]
    handles = [Line2D([], [], label=_wrapped(name or "BLER", 70), **_look(number)) for number, name in enumerate(names)]
    handles.append(Line2D([], [], color=GREY, linestyle="--", linewidth=1, label=f"target {100 * target_bler:g} %"))
    if any(point.bler_high for point in points):
        handles.append(Line2D([], [], color=GREY, linestyle="", marker="|", markersize=10, label="95 % interval"))
    if any(not point.bler and point.bler_high for point in points):
        handles.append(
            Line2D([], [], color=GREY, linestyle="", marker="v", mfc="white", label="no errors: upper bound")
        )
    lines = [line for handle in handles for line in str(handle.get_label()).split("\n")]
    across = max(1, (85 if columns == 1 else 125) // (max(map(len, lines)) + 8))
    figure.legend(handles=handles, loc="outside lower center", ncols=across, fontsize=9)
    further_lines = max(0, math.ceil(len(lines) / across) - _USUAL_LEGEND_LINES)
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE_INCHES * further_lines)
