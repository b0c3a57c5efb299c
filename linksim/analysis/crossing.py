"""Reading a curve between its points: in log BLER, never beyond its ends, and made monotone first."""

from dataclasses import dataclass

import numpy as np

from linksim.analysis.curves import Curve
from linksim.analysis.intervals import binomial_interval

REACHED = "reached"
UPPER_BOUND = "upper bound"  # the point after the crossing had no errors, so the true SNR may be lower
BELOW_RANGE = "below range"  # the first point already meets the target
NOT_REACHED = "not reached"


@dataclass(frozen=True)
class RequiredSnr:
    status: str
    snr_db: float | None = None
    low_db: float | None = None  # the 95 % interval; an end is None if it lies outside the curve
    high_db: float | None = None


def required_snr(curve: Curve, target_bler: float) -> RequiredSnr:
    """A threshold search's own answer if there is one, else the curve's crossing."""
    if found := curve.thresholds.get(target_bler):
        return RequiredSnr(found.status, found.snr_db, found.low_db, found.high_db)
    fitted = _monotone(curve, curve.bler)
    bounded = _with_zeros_bounded(curve, fitted)
    if bounded[0] < target_bler:
        return RequiredSnr(BELOW_RANGE)
    snr_db = _crossing(curve.snr_db, bounded, target_bler)
    if snr_db is None:
        return RequiredSnr(NOT_REACHED)
    status = REACHED if fitted[np.argmax(bounded <= target_bler)] > 0 else UPPER_BOUND
    if any(point.bler_high is None for point in curve.points):
        return RequiredSnr(status, snr_db)
    low_db = _crossing(
        curve.snr_db, _monotone(curve, [point.bler_low for point in curve.points]), target_bler, early=True
    )
    high_db = _crossing(curve.snr_db, _monotone(curve, [point.bler_high for point in curve.points]), target_bler)
    return RequiredSnr(
        status,
        snr_db,
        None if low_db is None else min(low_db, snr_db),
        None if high_db is None else max(high_db, snr_db),
    )


def usable_from_db(curve: Curve, target_bler: float, conservative: bool = False) -> float | None:
    """The lowest SNR at which the curve is known to meet the target; by its interval if `conservative`."""
    required = required_snr(curve, target_bler)
    if required.status != BELOW_RANGE:
        return required.high_db if conservative else required.snr_db
    if not conservative:
        return curve.points[0].snr_db
    highs = _monotone(curve, [point.bler_high for point in curve.points])
    return curve.points[0].snr_db if highs[0] <= target_bler else _crossing(curve.snr_db, highs, target_bler)


def bler_at(curve: Curve, snr_db: float) -> float | None:
    """None below the first point. Past the last point, that point's BLER stands as an upper bound."""
    if snr_db < curve.points[0].snr_db:
        return None
    bounded = _with_zeros_bounded(curve, _monotone(curve, curve.bler))
    if not bounded[np.searchsorted(curve.snr_db, snr_db, "right") - 1]:
        return 0.0
    known = bounded > 0
    return float(np.exp(np.interp(snr_db, curve.snr_db[known], np.log(bounded[known]))))


def _monotone(curve: Curve, values: object) -> np.ndarray:
    """The nearest non-increasing curve: neighbours that rise are pooled, by their blocks where known."""
    array = np.asarray(values, float)
    if (np.diff(array) <= 0).all():
        return array
    from scipy.optimize import isotonic_regression

    blocks = [point.blocks for point in curve.points]
    return isotonic_regression(array, weights=blocks if all(blocks) else None, increasing=False).x


def _with_zeros_bounded(curve: Curve, bler: np.ndarray) -> np.ndarray:
    """A point with no errors stands at its upper bound, where its blocks are known."""
    bounds = [
        point.bler_high or (binomial_interval(0, point.blocks)[1] if point.blocks else 0.0) for point in curve.points
    ]
    return np.minimum.accumulate(np.where(bler > 0, bler, bounds))


def _crossing(snr_db: np.ndarray, bler: np.ndarray, target: float, early: bool = False) -> float | None:
    """Zero has no logarithm, so a fall to zero crosses at its end, or at its start if `early`."""
    after = int(np.argmax(bler <= target))
    if bler[after] == target:
        return float(snr_db[after])
    if after == 0:
        return None
    if bler[after] == 0:
        return float(snr_db[after - early])
    share = np.log(bler[after - 1] / target) / np.log(bler[after - 1] / bler[after])
    return float(snr_db[after - 1] + share * (snr_db[after] - snr_db[after - 1]))
