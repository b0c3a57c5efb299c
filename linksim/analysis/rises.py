"""Curves whose BLER rises with the SNR by more than chance explains."""

import logging
from collections.abc import Sequence

import numpy as np

from linksim.analysis.curves import Curve, Point, label, naming_settings
from linksim.analysis.intervals import binomial_interval

# The confidence of each point's interval. Two that do not meet are about 3.6 standard errors apart.
_CONFIDENCE = 0.99
_USUAL_CURVES = 100  # Among more curves, chance alone would raise a warning at that confidence.
_USUAL_ERRORS = 100  # A simulation that does not say is taken to have stopped at this many.
_FEWEST_BLOCKS = 100
_MOST_WARNINGS = 3

log = logging.getLogger(__name__)


def warn_of_rises(curves: Sequence[Curve], origin: str) -> None:
    """Warn of the curves that rise beyond their noise. `origin` names their file."""
    # A rise takes the bad luck of two points, hence the square root.
    strictness = max(1, len(curves) / _USUAL_CURVES) ** 0.5
    confidence = 1 - (1 - _CONFIDENCE) / strictness
    rising = []
    for curve in curves:
        rise = largest_rise(curve, confidence)
        if rise:
            rising.append((curve, rise))
    if not rising:
        return
    names = naming_settings(curve.settings for curve in curves)
    for curve, (low, high) in rising[:_MOST_WARNINGS]:
        name = label(curve.settings, names)
        log.warning(
            "%s: the curve%s rises beyond its noise, "
            "from a BLER of %.3g at %g dB to %.3g at %g dB. It is read as if it only fell, "
            "so do not trust it above %g dB; check whether it mixes two curves",
            origin,
            f" of {name}" if name else "",
            low.bler,
            low.snr_db,
            high.bler,
            high.snr_db,
            low.snr_db,
        )
    if len(rising) > _MOST_WARNINGS:
        log.warning("%s: %d more curves rise like these", origin, len(rising) - _MOST_WARNINGS)


def largest_rise(curve: Curve, confidence: float = _CONFIDENCE) -> tuple[Point, Point] | None:
    """Return the two points that most surely show a rise, if any do."""
    bler = curve.bler
    if (np.diff(bler) <= 0).all():
        return None
    # The smallest BLER stands for at least one error, which suggests how many blocks were run.
    smallest = max(bler[bler > 0].min(), 1e-12)
    most_blocks = max(_FEWEST_BLOCKS, 1 / smallest)
    intervals = [_interval(point, most_blocks, confidence) for point in curve.points]
    lows, highs = np.array(intervals).T
    excess = lows - np.minimum.accumulate(highs)
    later = int(excess.argmax())
    if later > 0 and excess[later] > 0:
        earlier = highs[:later].argmin()
        return curve.points[earlier], curve.points[later]
    return None


def _interval(point: Point, most_blocks: float, confidence: float) -> tuple[float, float]:
    is_plain = False
    if point.blocks and point.errors is not None:
        is_plain = bool(np.isclose(point.bler, point.errors / point.blocks, atol=0))
    if not is_plain and point.bler_low is not None and point.bler_high is not None:
        # Widen the point's own interval from 95 to 99 %.
        return 1.3 * point.bler_low - 0.3 * point.bler, 1.3 * point.bler_high - 0.3 * point.bler
    blocks = most_blocks
    if point.blocks:
        blocks = point.blocks
    elif point.bler:
        blocks = min(most_blocks, _USUAL_ERRORS / point.bler)
    return binomial_interval(point.bler * blocks, blocks, confidence)
