"""Curves whose BLER rises with the SNR by more than chance explains."""

import logging
from collections.abc import Sequence

import numpy as np

from linksim.analysis.curves import Curve, Point, label, naming_settings
from linksim.analysis.intervals import binomial_interval

_CONFIDENCE = 0.99  # of each point; two such intervals that do not meet are about 3.6 standard errors apart
_USUAL_CURVES = 100  # among more, chance alone would raise a warning at that confidence
_USUAL_ERRORS = 100  # at which a simulation that does not say is taken to have stopped
_FEWEST_BLOCKS = 100
_MOST_WARNINGS = 3

log = logging.getLogger(__name__)


def warn_of_rises(curves: Sequence[Curve], origin: str) -> None:
    confidence = 1 - (1 - _CONFIDENCE) / max(1, len(curves) / _USUAL_CURVES) ** 0.5  # a rise takes two points' bad luck
    rising = [(curve, rise) for curve in curves if (rise := largest_rise(curve, confidence))]
    names = naming_settings(curve.settings for curve in curves) if rising else []
    for curve, (low, high) in rising[:_MOST_WARNINGS]:
        log.warning(
            "%s: the curve%s rises beyond its noise, from a BLER of %.3g at %g dB to %.3g at %g dB. It is read as if "
            "it only fell, so do not trust it above %g dB; check whether it mixes two curves",
            origin,
            f" of {name}" if (name := label(curve.settings, names)) else "",
            low.bler,
            low.snr_db,
            high.bler,
            high.snr_db,
            low.snr_db,
        )
    if len(rising) > _MOST_WARNINGS:
        log.warning("%s: %d more curves rise like these", origin, len(rising) - _MOST_WARNINGS)


def largest_rise(curve: Curve, confidence: float = _CONFIDENCE) -> tuple[Point, Point] | None:
    """The two points that most surely show a rise, if any do."""
    bler = curve.bler
    if (np.diff(bler) <= 0).all():
        return None
    smallest = max(bler[bler > 0].min(), 1e-12)  # at least one error, which tells the blocks
    lows, highs = np.array(
        [_interval(point, max(_FEWEST_BLOCKS, 1 / smallest), confidence) for point in curve.points]
    ).T
    excess = lows - np.minimum.accumulate(highs)
    later = int(excess.argmax())
    return (curve.points[highs[:later].argmin()], curve.points[later]) if later and excess[later] > 0 else None


def _interval(point: Point, most_blocks: float, confidence: float) -> tuple[float, float]:
    is_plain = point.blocks and point.errors is not None and np.isclose(point.bler, point.errors / point.blocks, atol=0)
    if not is_plain and point.bler_low is not None and point.bler_high is not None:
        return 1.3 * point.bler_low - 0.3 * point.bler, 1.3 * point.bler_high - 0.3 * point.bler  # from 95 to 99 %
    blocks = point.blocks or min(most_blocks, _USUAL_ERRORS / point.bler if point.bler else most_blocks)
    return binomial_interval(point.bler * blocks, blocks, confidence)
