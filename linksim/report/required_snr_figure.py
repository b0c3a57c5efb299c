"""The SNR that each curve needs, against one of its settings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from linksim.analysis.crossing import UPPER_BOUND, RequiredSnr, required_snr
from linksim.analysis.curves import Curve
from linksim.analysis.labels import axis_name
from linksim.errors import InputError
from linksim.options.curves import FigureLayout
from linksim.records.tables_out import readable
from linksim.report.arrangement import Keys, Values, count, in_order, known_setting, values_of
from linksim.report.bler_figure import snr_name, transmission_words
from linksim.report.chart import Captions, Trace, chart
from linksim.report.overlay import differing_settings
from linksim.report.style import styled, wrapped
from linksim.report.transmissions import TRANSMISSION

# For a setting on the axis, these change along with it. They break no line, unless they also vary
# by themselves.
_GOES_WITH = {
    "tbs": ("mcs", "itbs", "resource_units"),
    "mcs": ("tbs", "itbs", "modulation"),
    "itbs": ("tbs", "mcs", "modulation"),
    "tones": ("resource_units",),
    "doppler_hz": ("speed_kmh",),
    "duration_ms": ("repetitions",),
    "bandwidth_hz": ("prbs", "tones", "spacing_khz", "resource_units"),
    "ce_mode": ("rv_period",),
    "max_transmissions": ("harq_rtt_ms",),
}
_LOGARITHMIC_FROM = 16  # the ratio of the largest value to the smallest
_MOST_TICKS = 12


class _Need(NamedTuple):
    place: float  # on the axis
    snr: RequiredSnr
    keys: Keys


@styled
def required_snr_figure(
    curves: Sequence[Curve],
    against: str,
    target_bler: float,
    layout: FigureLayout,
    notes: Sequence[str] = (),
) -> Figure:
    """Draw the SNR that each curve needs, as `lut` gives it, against one of its settings.

    A line joins the curves that differ only in `against`.
    """
    against = known_setting("against", against, list(map(Curve.all_stated, curves)))
    placed = [curve for curve in curves if curve.stated(against) is not None]
    if not placed:
        raise InputError(f"against = {against!r}: it applies to none of the curves")
    needs = [required_snr(curve, target_bler) for curve in placed]
    crossing = len([need for need in needs if need.snr_db is not None])
    if crossing == 0:
        advice = "sweep a wider range" if TRANSMISSION in placed[0].settings else "`linksim lut` says what to run"
        raise InputError(
            f"no curve crosses a BLER of {target_bler:g}{transmission_words(placed)} within its SNRs; {advice}"
        )
    notes = [*notes]
    if len(placed) < len(curves):
        notes.append(f"{len(curves) - len(placed)} curve(s) have no {against}, and are left out")
    if crossing < len(placed):
        notes.append(f"{len(placed) - crossing} curve(s) do not cross the target within their SNRs, and have no point")
    open_ended = sum(_is_open_ended(curve, need) for curve, need in zip(placed, needs))
    if open_ended:
        notes.append(f"{open_ended} interval(s) run past their curve's SNRs, and are drawn on one side or none")

    lines = [curve.all_stated() for curve in placed]
    names = _line_settings(placed, against)
    values = [keys[against] for keys in lines]
    is_number = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    ordered = in_order(lines, [against]).values()
    texts = list(dict.fromkeys(readable(keys[against]) for keys in ordered))
    places: list[float]
    if is_number:
        places = [float(str(value)) for value in values]
    else:
        places = [texts.index(readable(value)) for value in values]
    joined: dict[Values, list[_Need]] = {}
    for place, need, keys in zip(places, needs, lines):
        joined.setdefault(values_of(keys, names), []).append(_Need(place, need, keys))
    traces = [_trace(members, against) for members in joined.values()]

    y_name = f"{snr_name(placed)} for {100 * target_bler:g} % BLER{transmission_words(placed)} (dB)"
    figure = chart(traces, names, layout, Captions(axis_name(against), y_name, notes=notes))
    if is_number:
        _number_axis(figure, sorted(set(places)))
    else:
        _text_axis(figure, texts)
    return figure


def _trace(needs: list[_Need], against: str) -> Trace:
    needs = sorted(needs, key=lambda need: need.place)
    shared = {
        name: value
        for name, value in needs[0].keys.items()
        if name != against and all(need.keys.get(name) == value for need in needs)
    }
    points = np.array(
        [(place, snr.snr_db, snr.low_db, snr.high_db) for place, snr, _ in needs],
        float,
    )
    bounds = []
    for place, snr, _ in needs:
        if snr.status == UPPER_BOUND and snr.snr_db is not None:
            bounds.append((place, snr.snr_db))
    return Trace(shared, points, bounds)


def _is_open_ended(curve: Curve, need: RequiredSnr) -> bool:
    has_intervals = all(point.bler_high is not None for point in curve.points)
    return has_intervals and need.snr_db is not None and None in (need.low_db, need.high_db)


def _line_settings(curves: Sequence[Curve], against: str) -> list[str]:
    lines = list(map(Curve.all_stated, curves))
    names = [name for name in differing_settings(curves) if name != against]
    distinct = count(lines, [against, *names])
    for companion in _GOES_WITH.get(against, ()):
        others = [name for name in names if name != companion]
        if count(lines, [against, *others]) == distinct:
            names = others
    return names


def _number_axis(figure: Figure, values: list[float]) -> None:
    panel = figure.axes[0]
    is_logarithmic = values[0] > 0 and values[-1] >= _LOGARITHMIC_FROM * values[0]
    if is_logarithmic:
        panel.set_xscale("log")
        panel.xaxis.set_major_formatter("{x:g}")
    spread = np.log(values) if is_logarithmic else np.array(values)
    if len(values) <= _MOST_TICKS and np.all(np.diff(spread) > 0.05 * np.ptp(spread)):
        panel.set_xticks(values, [readable(value) for value in values])
        panel.set_xticks([], minor=True)


def _text_axis(figure: Figure, texts: list[str]) -> None:
    is_crowded = len(texts) * max(map(len, texts)) > 50
    for panel in figure.axes:
        panel.set_xticks(range(len(texts)), [wrapped(text, 24) for text in texts])
        panel.set_xlim(-0.5, len(texts) - 0.5)
        if is_crowded:
            for text in panel.get_xticklabels():
                text.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
