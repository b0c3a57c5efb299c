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
    notes = [*notes]
    if unbounded := sum(not point.bler and not point.bler_high for curve in curves for point in curve.points):
        notes.append(f"{unbounded} point(s) have a BLER of 0 and no count of blocks, and are not drawn")
    captions = Captions(
        f"{snr_name(curves)} (dB)",
        f"Block error rate{transmission_words(curves)}",
        level=(target_bler, f"target {100 * target_bler:g} %"),
        bound="no errors: upper bound",
        notes=notes,
    )
    figure = chart(
        list(map(_bler_trace, curves)), differing_settings(curves), {"title": title, **(layout or {})}, captions
    )
    lowest = min(point.bler or point.bler_high or 1 for curve in curves for point in curve.points)
    figure.axes[0].set(yscale="log", ylim=(min(lowest, target_bler) / 2, 2.2 if marks_db else 1.3))
    _mark(figure, marks_db or {})
    return figure


@styled
def throughput_figure(curves: Sequence[Curve], marks_db: Mapping[str, float] | None, layout: FigureLayout) -> Figure:
    """Blocks delivered per transmission made."""
    if not all(map(known_transmissions, curves)):
        raise InputError(
            "the throughput of HARQ curves needs the BLER after each transmission, which the table lacks: give it "
            "the columns bler_after_1, bler_after_2, ..."
        )
    traces = [Trace(curve.all_stated(), _array(list(map(_throughput, curve.points)))) for curve in curves]
    level = (_USUAL_THROUGHPUT, f"{100 * _USUAL_THROUGHPUT:g} %")
    captions = Captions(f"{snr_name(curves)} (dB)", "Fraction of the maximum throughput", level)
    figure = chart(traces, differing_settings(curves), layout, captions)
    figure.axes[0].set_ylim(-0.02, 1.1 if marks_db else 1.02)
    _mark(figure, marks_db or {})
    return figure


def snr_name(curves: Sequence[Curve]) -> str:
    name = " or ".join(dict.fromkeys(curve.settings.get("snr_axis") or "SNR per antenna" for curve in curves))
    bandwidths = {curve.stated("bandwidth_hz") for curve in curves} - {None}
    return name + " in each one's bandwidth" * (len(bandwidths) > 1)


def transmission_words(curves: Sequence[Curve]) -> str:
    """Which transmission the BLER is after, unless the legend says it or there is only one."""
    numbers = {curve.settings.get(TRANSMISSION) for curve in curves}
    if numbers == {None}:
        limits = {curve.settings.get("max_transmissions") or curve.transmissions for curve in filter(uses_harq, curves)}
        if len(limits) == 1 and all(map(uses_harq, curves)):
            return f" after up to {limits.pop()} transmissions"
        return f" after the last transmission (up to {max(limits)})" if limits else ""
    return f" after transmission {numbers.pop()}" if len(numbers) == 1 else ""


def _bler_trace(curve: Curve) -> Trace:
    seen = [(point.snr_db, point.bler, point.bler_low, point.bler_high) for point in curve.points if point.bler > 0]
    clean = [(point.snr_db, point.bler_high) for point in curve.points if not point.bler and point.bler_high]
    return Trace(curve.all_stated(), _array(seen), clean)


def _throughput(point: Point) -> tuple[float | None, ...]:
    """The SNR, the fraction and its interval."""
    if len(point.bler_after) <= 1:
        ends = [None if bler is None else 1 - bler for bler in (point.bler_high, point.bler_low)]
        return point.snr_db, 1 - point.bler, *ends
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
