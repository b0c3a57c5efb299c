"""Reading a curve between its points.

The curve is made monotone first, is read in log BLER, and is never read beyond its ends.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from linksim.analysis.curves import Curve
from linksim.analysis.intervals import binomial_interval

REACHED = "reached"
UPPER_BOUND = "upper bound"  # A point beside the crossing has only an upper bound, so the SNR may be lower.
BELOW_RANGE = "below range"  # The first point already meets the target.
NOT_REACHED = "not reached"


@dataclass(frozen=True)
class RequiredSnr:
    """The SNR at which a curve crosses a target BLER, with its 95 % interval.

    An end of the interval is None if it lies outside the curve.
    """

    status: str
    snr_db: float | None = None
    low_db: float | None = None
    high_db: float | None = None


def required_snr(curve: Curve, target_bler: float) -> RequiredSnr:
    """Find where the curve crosses the target.

    If a threshold search and a sweep both know the crossing, the more precise of the two is
    returned. If they contradict each other, the sweep's is, since it assumes less of the curve.
    """
    found = curve.thresholds.get(target_bler)
    swept = replace(curve, points=tuple(point for point in curve.points if not point.is_searched))
    if found is None and len(swept.points) in (0, len(curve.points)):
        return _read_off(curve, target_bler)
    # A search's small samples lie between the grid's points, and would widen the sweep's interval.
    if found:
        searched = RequiredSnr(found.status, found.snr_db, found.low_db, found.high_db)
    else:
        searched = _read_off(curve, target_bler)
    if not swept.points:
        return searched
    gridded = _read_off(swept, target_bler)
    if gridded.snr_db is None:
        return searched
    grid_doubt_db = _width_db(gridded) + 2 * _bend_db(swept, gridded.snr_db)
    if searched.snr_db is None or grid_doubt_db < _width_db(searched):
        return gridded
    if abs(searched.snr_db - gridded.snr_db) > grid_doubt_db + _width_db(searched):
        return gridded
    return searched


def _read_off(curve: Curve, target_bler: float) -> RequiredSnr:
    fitted = _fitted_bler(curve)
    bounded = _with_zeros_bounded(curve, fitted)
    if bounded[0] < target_bler:
        return RequiredSnr(BELOW_RANGE)
    snr_db = _crossing(curve.snr_db, bounded, target_bler)
    if snr_db is None:
        return RequiredSnr(NOT_REACHED)
    first_within = np.argmax(bounded <= target_bler)
    status = REACHED if fitted[first_within] > 0 and snr_db >= _first_told_db(curve) else UPPER_BOUND
    if any(point.bler_high is None for point in curve.points):
        return RequiredSnr(status, snr_db)
    lows = _monotone(curve, [point.bler_low for point in curve.points])
    highs = _monotone(curve, [point.bler_high for point in curve.points])
    low_db = _crossing(curve.snr_db, lows, target_bler, early=True)
    high_db = _crossing(curve.snr_db, highs, target_bler)
    return RequiredSnr(
        status,
        snr_db,
        None if low_db is None else min(low_db, snr_db),
        None if high_db is None else max(high_db, snr_db),
    )


def _width_db(required: RequiredSnr) -> float:
    if required.low_db is None or required.high_db is None:
        return math.inf
    return required.high_db - required.low_db


def _bend_db(curve: Curve, crossing_db: float) -> float:
    """Estimate how far a straight line in log BLER may miss the crossing.

    On a coarse grid that error outweighs the noise.

    It is the distance to the parabola through the three nearest points; with fewer, the distance to
    a point.
    """
    bler = _fitted_bler(curve)
    snr_db = curve.snr_db[bler > 0]
    log_bler = np.log(bler[bler > 0])
    to_a_point_db = float(np.abs(curve.snr_db - crossing_db).min())
    if len(snr_db) < 3 or not snr_db[0] < crossing_db < snr_db[-1]:
        return to_a_point_db
    nearest = np.argsort(np.abs(snr_db - crossing_db))[:3]
    after = np.searchsorted(snr_db, crossing_db)
    parabola = np.polynomial.Polynomial.fit(snr_db[nearest], log_bler[nearest], 2)
    slope = (log_bler[after - 1] - log_bler[after]) / (snr_db[after] - snr_db[after - 1])
    if slope == 0:
        return to_a_point_db
    on_line = np.interp(crossing_db, snr_db, log_bler)
    return abs(parabola(crossing_db) - on_line) / slope


def has_open_floor(curve: Curve, target_bler: float) -> bool:
    """Tell whether a fast curve is below the target by its estimates, though none of its intervals is."""
    if curve.settings.get("method") != "fast" or target_bler in curve.thresholds:
        return False
    is_shown = any(point.bler_high is None or point.bler_high <= target_bler for point in curve.points)
    is_estimated = any(0 < point.bler <= target_bler for point in curve.points)
    is_well_below = any(point.bler < target_bler / 2 for point in curve.points)
    return is_estimated and is_well_below and not is_shown


def usable_from_db(curve: Curve, target_bler: float, conservative: bool = False) -> float | None:
    """Return the lowest SNR at which the curve is known to meet the target, or None if it never is.

    With `conservative`, the upper end of its interval must meet the target.
    """
    required = required_snr(curve, target_bler)
    if required.status != BELOW_RANGE:
        return required.high_db if conservative else required.snr_db
    if not conservative:
        return curve.points[0].snr_db
    highs = _monotone(curve, [point.bler_high for point in curve.points])
    if highs[0] <= target_bler:
        return curve.points[0].snr_db
    return _crossing(curve.snr_db, highs, target_bler)


def bler_at(curve: Curve, snr_db: float) -> float | None:
    """Read the curve's BLER at an SNR.

    Below the first point the result is None. Past the last point, that point's BLER stands as an
    upper bound.
    """
    return BlerReader(curve).at(snr_db)[0]


class BlerReader:
    """A curve, prepared to be read at many SNRs."""

    def __init__(self, curve: Curve, target_bler: float | None = None) -> None:
        """Prepare the curve.

        Given a target, the reader agrees with `required_snr`, which for a search is more precise
        than any one point.
        """
        self._snr_db = curve.snr_db
        self._fitted = _fitted_bler(curve)
        self._bounded = _with_zeros_bounded(curve, self._fitted)
        self._first_told_db = _first_told_db(curve)
        is_searched = curve.thresholds or any(point.is_searched for point in curve.points)
        if target_bler and is_searched:
            crossing_db = required_snr(curve, target_bler).snr_db
            if crossing_db is not None:
                self._pass_through(crossing_db, target_bler)

    def _pass_through(self, snr_db: float, bler: float) -> None:
        """Add a point, and move any other that would keep the curve from falling through it."""
        before = self._snr_db < snr_db
        after = self._snr_db > snr_db

        def with_point(values: np.ndarray) -> np.ndarray:
            earlier = np.maximum(values[before], bler)
            later = np.minimum(values[after], bler)
            return np.concatenate([earlier, [bler], later])

        self._fitted = with_point(self._fitted)
        self._bounded = with_point(self._bounded)
        self._snr_db = np.concatenate([self._snr_db[before], [snr_db], self._snr_db[after]])

    def at(self, snr_db: float) -> tuple[float | None, bool]:
        """Return the BLER at this SNR, and whether it is only an upper bound.

        It is a bound past the last point, on the way to a point with no errors, and before a fast
        curve's first estimate. Below the first point it is None.
        """
        if snr_db < self._snr_db[0]:
            return None, False
        before = np.searchsorted(self._snr_db, snr_db, "right") - 1
        if self._bounded[before] == 0:
            return 0.0, False
        known = self._bounded > 0
        log_bler = np.interp(snr_db, self._snr_db[known], np.log(self._bounded[known]))
        after = np.searchsorted(self._snr_db, snr_db)
        is_bound = after == len(self._snr_db) or self._fitted[after] == 0 or snr_db < self._first_told_db
        return float(np.exp(log_bler)), bool(is_bound)

    def last_above_db(self, target_bler: float) -> float:
        """Return the highest SNR at which the curve was seen to miss the target."""
        return float(self._snr_db[self._fitted > target_bler].max(initial=-math.inf))


def _fitted_bler(curve: Curve) -> np.ndarray:
    """Return the points' BLERs as a curve that never rises.

    The fast method's 0 means too low to tell from that point's blocks. Pooling it with a later point's estimate
    would lower both, so it is read off its neighbours instead. A first point has only its upper bound to go by.
    """
    snr_db, bler = curve.snr_db, curve.bler
    if curve.settings.get("method") == "fast" and bler.any():
        first_bound = curve.points[0].bler_high
        if not bler[0] and first_bound:
            bler[0] = first_bound
        is_told = bler > 0
        is_gap = ~is_told & (snr_db < snr_db[is_told][-1])
        bler[is_gap] = np.exp(np.interp(snr_db[is_gap], snr_db[is_told], np.log(bler[is_told])))
    return _monotone(curve, bler)


def _first_told_db(curve: Curve) -> float:
    """Return the SNR below which a fast curve has only points that are too low to tell, or else minus infinity."""
    told = [point for point in curve.points if point.bler > 0]
    if curve.settings.get("method") == "fast" and told and not curve.points[0].bler:
        return told[0].snr_db
    return -math.inf


def _monotone(curve: Curve, values: object) -> np.ndarray:
    """Return the nearest curve that never rises.

    Neighbours that rise are pooled, weighted by their blocks where those are known.
    """
    array = np.asarray(values, float)
    if (np.diff(array) <= 0).all():
        return array
    from scipy.optimize import isotonic_regression

    blocks = [point.blocks for point in curve.points]
    weights = blocks if all(blocks) else None
    pooled = isotonic_regression(array, weights=weights, increasing=False).x
    return np.array([float(f"{value:.14g}") for value in pooled])  # A mean of 0.1s must stay 0.1.


def _with_zeros_bounded(curve: Curve, bler: np.ndarray) -> np.ndarray:
    """Put each point with no errors at its upper bound, where that or its blocks are known."""
    bounds = []
    for point in curve.points:
        if point.bler_high:
            bounds.append(point.bler_high)
        elif point.blocks:
            bounds.append(binomial_interval(0, point.blocks)[1])
        else:
            bounds.append(0.0)
    return np.minimum.accumulate(np.where(bler > 0, bler, bounds))


def _crossing(
    snr_db: np.ndarray,
    bler: np.ndarray,
    target: float,
    early: bool = False,
) -> float | None:
    """Interpolate the SNR at which the BLER falls to the target. It is None outside the curve.

    Zero has no logarithm, so a fall to zero crosses at its end, or at its start if `early`.
    """
    after = int(np.argmax(bler <= target))
    if bler[after] == target:
        return float(snr_db[after])
    if after == 0:
        return None
    if bler[after] == 0:
        return float(snr_db[after - 1] if early else snr_db[after])
    above, aim, below = np.log([bler[after - 1], target, bler[after]])
    share = (above - aim) / (above - below)
    return float(snr_db[after - 1] + share * (snr_db[after] - snr_db[after - 1]))
