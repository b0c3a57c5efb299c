"""Reading a curve between its points: in log BLER, never beyond its ends, and made monotone first."""

import math
from dataclasses import dataclass, replace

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
    """The curve's crossing. Where a threshold search and a sweep both know it, the more precise of the two."""
    found = curve.thresholds.get(target_bler)
    swept = replace(curve, points=tuple(point for point in curve.points if not point.is_searched))
    if found is None and len(swept.points) in (0, len(curve.points)):
        return _read_off(curve, target_bler)
    # A search's small samples lie between the grid's points, and would widen the sweep's interval.
    searched = (
        RequiredSnr(found.status, found.snr_db, found.low_db, found.high_db) if found else _read_off(curve, target_bler)
    )
    if not swept.points or (gridded := _read_off(swept, target_bler)).snr_db is None:
        return searched
    grid_doubt_db = _width_db(gridded) + 2 * _bend_db(swept, gridded.snr_db)
    return gridded if searched.snr_db is None or grid_doubt_db < _width_db(searched) else searched


def _read_off(curve: Curve, target_bler: float) -> RequiredSnr:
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


def _width_db(required: RequiredSnr) -> float:
    return math.inf if required.low_db is None or required.high_db is None else required.high_db - required.low_db


def _bend_db(curve: Curve, crossing_db: float) -> float:
    """How far a straight line in log BLER may miss the crossing, which on a coarse grid outweighs the noise.

    It is the distance to the parabola through the three nearest points; with fewer, the distance to a point.
    """
    bler = _monotone(curve, curve.bler)
    snr_db, log_bler = curve.snr_db[bler > 0], np.log(bler[bler > 0])
    to_a_point_db = float(np.abs(curve.snr_db - crossing_db).min())
    if len(snr_db) < 3 or not snr_db[0] < crossing_db < snr_db[-1]:
        return to_a_point_db
    nearest, after = np.argsort(np.abs(snr_db - crossing_db))[:3], np.searchsorted(snr_db, crossing_db)
    parabola = np.polynomial.Polynomial.fit(snr_db[nearest], log_bler[nearest], 2)
    slope = (log_bler[after - 1] - log_bler[after]) / (snr_db[after] - snr_db[after - 1])
    return abs(parabola(crossing_db) - np.interp(crossing_db, snr_db, log_bler)) / slope if slope else to_a_point_db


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
    return BlerReader(curve).at(snr_db)[0]


class BlerReader:
    """A curve, prepared to be read at many SNRs."""

    def __init__(self, curve: Curve, target_bler: float | None = None) -> None:
        """With a target, it agrees with `required_snr`, which for a search is more precise than any one point."""
        self._snr_db, self._fitted = curve.snr_db, _monotone(curve, curve.bler)
        self._bounded = _with_zeros_bounded(curve, self._fitted)
        is_searched = curve.thresholds or any(point.is_searched for point in curve.points)
        if target_bler and is_searched and (crossing_db := required_snr(curve, target_bler).snr_db) is not None:
            self._pass_through(crossing_db, target_bler)

    def _pass_through(self, snr_db: float, bler: float) -> None:
        before, after = self._snr_db < snr_db, self._snr_db > snr_db
        self._fitted, self._bounded = (
            np.concatenate([np.maximum(values[before], bler), [bler], np.minimum(values[after], bler)])
            for values in (self._fitted, self._bounded)
        )
        self._snr_db = np.concatenate([self._snr_db[before], [snr_db], self._snr_db[after]])

    def at(self, snr_db: float) -> tuple[float | None, bool]:
        """The BLER, and whether it is only an upper bound: past the last point, or towards one with no errors."""
        if snr_db < self._snr_db[0]:
            return None, False
        if not self._bounded[np.searchsorted(self._snr_db, snr_db, "right") - 1]:
            return 0.0, False
        known, after = self._bounded > 0, np.searchsorted(self._snr_db, snr_db)
        bler = float(np.exp(np.interp(snr_db, self._snr_db[known], np.log(self._bounded[known]))))
        return bler, bool(after == len(self._snr_db) or not self._fitted[after])

    def last_above_db(self, target_bler: float) -> float:
        """The highest SNR at which the curve was seen to miss the target."""
        return float(self._snr_db[self._fitted > target_bler].max(initial=-math.inf))


def _monotone(curve: Curve, values: object) -> np.ndarray:
    """The nearest non-increasing curve: neighbours that rise are pooled, by their blocks where known."""
    array = np.asarray(values, float)
    if (np.diff(array) <= 0).all():
        return array
    from scipy.optimize import isotonic_regression

    blocks = [point.blocks for point in curve.points]
    pooled = isotonic_regression(array, weights=blocks if all(blocks) else None, increasing=False).x
    return np.array([float(f"{value:.14g}") for value in pooled])  # so that a mean of 0.1s is 0.1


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
    above, aim, below = np.log([bler[after - 1], target, bler[after]])
    share = (above - aim) / (above - below)
    return float(snr_db[after - 1] + share * (snr_db[after] - snr_db[after - 1]))
