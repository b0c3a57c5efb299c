"""BLER and HARQ throughput against the SNR."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from linksim.analysis.curves import Curve, Point
from linksim.analysis.intervals import CONFIDENCE, throughput_variance
from linksim.errors import InputError
from linksim.harq.simulation import delivered_share
from linksim.options.curves import DEFAULT_TARGET_BLER, FigureLayout
from linksim.report.chart import MAX_PANELS as MAX_PANELS
from linksim.report.chart import Captions, Trace, chart
from linksim.report.overlay import differing_settings
from linksim.report.style import GREY, literal, styled
from linksim.report.transmissions import TRANSMISSION, known_transmissions, uses_harq

_USUAL_THROUGHPUT = 0.7  # at which 3GPP states most requirements


@styled
def bler_figure(
    curves: Sequence[Curve],
    target_bler: float = DEFAULT_TARGET_BLER,
    marks_db: Mapping[str, float] | None = None,
    title: str = "",
    layout: FigureLayout | None = None,
    notes: Sequence[str] = (),
) -> Figure:
    """Draw each curve's BLER against the SNR. `marks_db` names SNRs to mark with vertical lines."""
    heights = []  # where each point is drawn: at its BLER, or with no errors at its upper bound
    unbounded = 0
    for curve in curves:
        for point in curve.points:
            height = point.bler or point.bler_high
            if height:
                heights.append(height)
            else:
                unbounded += 1
    notes = list(notes)
    if unbounded:
        notes.append(f"{unbounded} point(s) have a BLER of 0 and no count of blocks, and are not drawn")
    has_fast_curves = any(curve.settings.get("method") == "fast" for curve in curves)
    captions = Captions(
        f"{snr_name(curves)} (dB)",
        f"Block error rate{transmission_words(curves)}",
        level=(target_bler, f"target {100 * target_bler:g} %"),
        bound="too low to tell: upper bound" if has_fast_curves else "no errors: upper bound",
        notes=notes,
    )
    traces = [_bler_trace(curve) for curve in curves]
    titled: FigureLayout = {"title": title}
    if layout:
        titled.update(layout)
    figure = chart(traces, differing_settings(curves), titled, captions)
    bottom = min([target_bler, *heights]) / 2
    top = 2.2 if marks_db else 1.3
    figure.axes[0].set(yscale="log", ylim=(bottom, top))
    _mark(figure, marks_db or {})
    return figure


@styled
def throughput_figure(
    curves: Sequence[Curve],
    marks_db: Mapping[str, float] | None,
    layout: FigureLayout,
) -> Figure:
    """Draw the blocks delivered per transmission made, against the SNR."""
    if not all(map(known_transmissions, curves)):
        raise InputError(
            "the throughput of HARQ curves needs the BLER after each transmission, "
            "which the table lacks: give it the columns bler_after_1, bler_after_2, ..."
        )
    traces = []
    for curve in curves:
        points = [_throughput(point) for point in curve.points]
        traces.append(Trace(curve.all_stated(), _array(points)))
    level = (_USUAL_THROUGHPUT, f"{100 * _USUAL_THROUGHPUT:g} %")
    captions = Captions(f"{snr_name(curves)} (dB)", "Fraction of the maximum throughput", level)
    figure = chart(traces, differing_settings(curves), layout, captions)
    figure.axes[0].set_ylim(-0.02, 1.1 if marks_db else 1.02)
    _mark(figure, marks_db or {})
    return figure


def snr_name(curves: Sequence[Curve]) -> str:
    """Return the name of the axis that these curves are drawn against."""
    axes = [curve.settings.get("snr_axis") or "SNR per antenna" for curve in curves]
    name = " or ".join(dict.fromkeys(axes))
    bandwidths = {curve.stated("bandwidth_hz") for curve in curves} - {None}
    if len(bandwidths) > 1:
        name += " in each one's bandwidth"
    return name


def transmission_words(curves: Sequence[Curve]) -> str:
    """Say which transmission the BLER is after, unless the legend says it or there is only one."""
    numbers = {curve.settings.get(TRANSMISSION) for curve in curves}
    if numbers == {None}:
        with_harq = [curve for curve in curves if uses_harq(curve)]
        limits = {curve.settings.get("max_transmissions") or curve.transmissions for curve in with_harq}
        if len(limits) == 1 and len(with_harq) == len(curves):
            return f" after up to {limits.pop()} transmissions"
        return f" after the last transmission (up to {max(limits)})" if limits else ""
    return f" after transmission {numbers.pop()}" if len(numbers) == 1 else ""


def _bler_trace(curve: Curve) -> Trace:
    seen = []
    clean = []
    for point in curve.points:
        if point.bler > 0:
            seen.append((point.snr_db, point.bler, point.bler_low, point.bler_high))
        elif point.bler_high:
            clean.append((point.snr_db, point.bler_high))
    return Trace(curve.all_stated(), _array(seen), clean)


def _throughput(point: Point) -> tuple[float | None, ...]:
    """Return the point's SNR, its fraction of the maximum throughput, and an interval for that."""
    if len(point.bler_after) <= 1:
        low = None if point.bler_high is None else 1 - point.bler_high
        high = None if point.bler_low is None else 1 - point.bler_low
        return point.snr_db, 1 - point.bler, low, high
    if not point.counts:
        return point.snr_db, delivered_share(point.bler_after), None, None
    fraction = point.counts.throughput_fraction
    margin = ndtri((1 + CONFIDENCE) / 2) * math.sqrt(throughput_variance(point.counts))
    return point.snr_db, fraction, max(0, fraction - margin), min(1, fraction + margin)


def _array(points: Sequence[Sequence[float | None]]) -> np.ndarray:
    return np.array(points, float).reshape(-1, 4)


def _mark(figure: Figure, marks_db: Mapping[str, float]) -> None:
    for panel in figure.axes:
        for name, snr_db in marks_db.items():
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
