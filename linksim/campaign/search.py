"""The strategy that finds the SNR at which a curve crosses a target, with no grid.

It brackets the crossing with small samples, and measures the slope of the log-odds at two points
either side. All further blocks go to the best estimate so far, which is where they tell most. The
estimate rests on those central points alone, so the bend of the curve does not bias it; the slope
only carries them the short way to the target, and its error enters the interval.

Near an error floor the curve bends too much for that. The search then starts again on a smaller scale, with
points that lie nearer the target and have more errors, until the curve is straight between them.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import NamedTuple

from linksim.analysis.crossing import BELOW_RANGE, NOT_REACHED, REACHED
from linksim.analysis.intervals import bler_variance, skew_allowance
from linksim.campaign.forecast import block_cost, steady_threshold_db
from linksim.campaign.goal import Goal, until_errors
from linksim.campaign.search_samples import Sample, Trail, bend_variance, is_bent, slope_variance
from linksim.config import Settings
from linksim.counts import Counts

SEARCH_RANGE_DB = (-70.0, 60.0)
IMPRECISE = "reached, but not to the precision asked"
OUT_OF_BLOCKS = "not found within max_blocks"
TOO_FLAT = "not found: the curve levels off near the target"

_Z = 1.96
# Information is the inverse variance of a point's log-odds: about its number of errors.
_PROBE_INFORMATION = 16
_WING_INFORMATION = 100
WING_LOG_ODDS = 0.8  # either side of the target
_CORE_LOG_ODDS = 0.5  # points further from the estimate than this no longer count
_MOST_UNEVEN = 3  # the ratio of the wings' distances from the target, in log-odds
_LEAST_SLOPE = 0.16  # in log-odds for each dB. With no floor, even one Rayleigh path gives 0.23.
_FLOOR_INFORMATION = (_PROBE_INFORMATION, 100, 1600)  # of the samples that measure a floor, until one is clear
_CLEAR_FLOOR = 5  # in standard errors from the target
_NEAREST_FLOOR = 0.2  # in log-odds. With a floor any nearer the target, a tenth of a dB takes millions of errors.
_FLOOR_IN_WINGS = 3  # the scale puts the floor this many times as far from the target as a wing
_LARGEST_SCALE, _SMALLEST_SCALE = 0.5, 0.02  # of a search that starts again
_MAX_STEPS = 12  # of any one stage
_IMPORTANCE_BLOCKS_PER_ERROR = 200
USUAL_GOALS = 12  # for the progress display, in which a search's work is its `block_cost`

Measure = Callable[[Counts], tuple[float, float]]  # a rate that falls with SNR, and its variance


def block_error_rate(counts: Counts) -> tuple[float, float]:
    """Return the BLER and its variance. This is the usual `Measure`."""
    return counts.bler, bler_variance(counts)


def skewed_error_rate(counts: Counts) -> tuple[float, float]:
    """Return the BLER, and a variance that allows for the skew of the fast method's estimates."""
    return counts.bler, bler_variance(counts) * skew_allowance(max(counts.effective_errors, 1))


class Crossing(NamedTuple):
    """The answer of a search: the SNR and its 95 % interval, which are None if none was found."""

    snr_db: float | None
    low_db: float | None
    high_db: float | None
    blocks: int
    status: str


@dataclass
class Search:
    """The search for the SNR at which one curve crosses a target."""

    settings: Settings
    target: float
    precision_db: float  # half the width of the 95 % interval
    max_blocks: int
    method: str = "plain"
    measure: Measure = block_error_rate
    scale: float = 1.0  # the factor on every distance in log-odds
    trail: Trail = field(default_factory=Trail)

    def strategy(self) -> Generator[Goal, Counts, Crossing]:
        """Yield the goals of the search one by one, and return the crossing."""
        self.trail = Trail()
        bracket = yield from self._bracket()
        if isinstance(bracket, str):
            if bracket == BELOW_RANGE or self.trail.samples[-1].side > 0:
                return self._failed(bracket)
            return (yield from self._near_a_floor())
        crossing = yield from self._close_in(*bracket)
        return crossing or (yield from self._near_a_floor())

    def _bracket(self) -> Generator[Goal, Counts, tuple[Sample, Sample] | str]:
        """Find two samples on either side of the target, or else return the status that says why not."""
        last = yield from self._sample(self._first_snr_db(), _PROBE_INFORMATION)
        step_db = self._first_step_db(last)
        while True:
            new = yield from self._sample(last.snr_db + step_db, _PROBE_INFORMATION)
            if (new.excess >= 0) != (last.excess >= 0):
                return min(last, new), max(last, new)
            if not SEARCH_RANGE_DB[0] + 1 < new.snr_db < SEARCH_RANGE_DB[1] - 1:
                return NOT_REACHED if step_db > 0 else BELOW_RANGE
            last = new
            step_db *= 1.5

    def _close_in(self, left: Sample, right: Sample) -> Generator[Goal, Counts, Crossing | None]:
        """Find the crossing from a bracket. The result is None if the curve bends too much at this scale."""
        for _ in range(_MAX_STEPS):
            is_narrow = left.excess - right.excess <= 3 * self.scale
            if is_narrow and (self.scale == 1 or _are_even(left, right)):
                break
            middle = yield from self._sample((left.snr_db + right.snr_db) / 2, _PROBE_INFORMATION / self.scale**2)
            if middle.excess >= 0:
                left = middle
            else:
                right = middle
        wings = yield from self._wings(left, right)
        if wings is None:
            return None
        left, right = wings
        if self.scale == 1 and (left.excess - right.excess) / (right.snr_db - left.snr_db) < _LEAST_SLOPE:
            return None
        return (yield from self._refine(left, right))

    def _near_a_floor(self) -> Generator[Goal, Counts, Crossing]:
        """Measure how far below the target the curve levels off, and close in on a scale that suits that."""
        method = self._method_near_a_floor()
        measure = skewed_error_rate if method == "fast" else self.measure
        closer = Search(self.settings, self.target, self.precision_db, self.max_blocks, method, measure)
        closer.trail = self.trail
        for information in _FLOOR_INFORMATION:
            floor = yield from closer._sample(SEARCH_RANGE_DB[1], information)
            if not floor.information or abs(floor.excess) * math.sqrt(floor.information) > _CLEAR_FLOOR:
                break
        if floor.side <= 0 and floor.excess > -_NEAREST_FLOOR:
            return self._failed(TOO_FLAT)
        closer.scale = _LARGEST_SCALE
        if floor.excess < 0:
            closer.scale = min(closer.scale, -floor.excess / (_FLOOR_IN_WINGS * WING_LOG_ODDS))
        while closer.scale >= _SMALLEST_SCALE and self.trail.blocks < self.max_blocks:
            bracket = yield from closer._sure_bracket()
            if bracket is None:
                break
            crossing = yield from closer._close_in(*bracket)
            if crossing:
                return crossing
            closer.scale /= 2
        return self._failed(NOT_REACHED if floor.side > 0 else TOO_FLAT)

    def _method_near_a_floor(self) -> str:
        return self.method

    def _sure_bracket(self) -> Generator[Goal, Counts, tuple[Sample, Sample] | None]:
        """Bracket the crossing with the samples so far, and with one more if none is surely above the target."""
        if not any(sample.side > 0 for sample in self.trail.samples):
            yield from self._sample(min(self.trail.samples).snr_db - 10, _WING_INFORMATION)
        return self.trail.sure_bracket()

    def _first_snr_db(self) -> float:
        return steady_threshold_db(self.settings) + 2

    def _first_step_db(self, first: Sample) -> float:
        return math.copysign(3, first.excess)

    def _wings(self, left: Sample, right: Sample) -> Generator[Goal, Counts, tuple[Sample, Sample] | None]:
        """Find two well-measured points that straddle the target, far enough apart to give the slope."""
        aim = WING_LOG_ODDS * self.scale
        for _ in range(_MAX_STEPS):
            slope = max(left.excess - right.excess, aim) / (right.snr_db - left.snr_db)
            middle_db = (left.snr_db + right.snr_db) / 2
            middle_excess = max(-2 * self.scale, min((left.excess + right.excess) / 2, 2 * self.scale))
            centre_db = middle_db + middle_excess / slope
            reach_db = max(aim / slope, 0.01)
            centre_db = min(centre_db, SEARCH_RANGE_DB[1] - 0.1)
            left = yield from self._sample(centre_db - reach_db, _WING_INFORMATION / self.scale**2)
            right = yield from self._sample(centre_db + reach_db, _WING_INFORMATION / self.scale**2)
            if self._straddle(left, right) and _are_even(left, right) and aim <= left.excess - right.excess <= 4 * aim:
                return left, right
            if right.snr_db > SEARCH_RANGE_DB[1] - 1 or self.trail.blocks >= self.max_blocks:
                break
        # Poor wings will do if the curve is all but a step, or if they are to be the answer's interval themselves.
        is_enough = right.snr_db - left.snr_db <= 2 * self.precision_db or self.trail.blocks >= self.max_blocks
        return (left, right) if is_enough and left.side > 0 > right.side else None

    def _straddle(self, left: Sample, right: Sample) -> bool:
        return left.side > 0 > right.side and right.information > 0

    def _refine(self, left: Sample, right: Sample) -> Generator[Goal, Counts, Crossing | None]:
        """Sample at the best estimate until its interval is narrow enough, the blocks run out, or a bend shows."""
        drop = left.excess - right.excess
        slope = drop / (right.snr_db - left.snr_db)
        needed = (_Z / (self.precision_db * slope)) ** 2
        core_db = _CORE_LOG_ODDS * self.scale / slope
        can_bend = right.snr_db - left.snr_db > 2 * self.precision_db
        estimate_db = left.snr_db + left.excess / slope
        information = 0.0
        interval_db = (left.snr_db, right.snr_db)
        core: list[Sample] = []
        for _ in range(4 * _MAX_STEPS):
            if self.trail.blocks >= self.max_blocks:
                break
            newest = yield from self._sample(estimate_db, self._next_information(needed, information))
            core.append(newest)
            core = [sample for sample in core if abs(sample.snr_db - estimate_db) <= core_db]
            pooled = self._pooled(core)
            information = pooled.information
            if not information:
                continue
            if can_bend and is_bent(left, pooled, right):
                return None
            shift_db = pooled.excess / slope
            estimate_db = pooled.snr_db + shift_db
            slope_doubt = slope_variance(left, right) + bend_variance(left, pooled, right)
            margin_db = _Z * math.sqrt(1 / (information * slope**2) + shift_db**2 * slope_doubt)
            interval_db = (estimate_db - margin_db, estimate_db + margin_db)
            if margin_db <= self.precision_db and abs(shift_db) <= core_db:
                return Crossing(estimate_db, *interval_db, self.trail.blocks, REACHED)
        return Crossing(estimate_db, *interval_db, self.trail.blocks, IMPRECISE)

    def _next_information(self, needed: float, information: float) -> float:
        """Size the next central sample. They grow by steps, because each moves the estimate."""
        lacking = max(1.03 * needed - information, 0.1 * needed)
        return max(min(lacking, 2 * information), _WING_INFORMATION / self.scale**2)

    def _pooled(self, core: list[Sample]) -> Sample:
        """Combine the central samples into one, each with the weight of its information."""
        information = sum(sample.information for sample in core)
        if not information:
            return Sample(0.0, 0.0, 0.0)
        snr_db = sum(sample.information * sample.snr_db for sample in core) / information
        return Sample(snr_db, sum(sample.information * sample.excess for sample in core) / information, information)

    def _sample(self, snr_db: float, information: float) -> Generator[Goal, Counts, Sample]:
        """Measure the rate at about this SNR, until the point has this much information."""
        snr_db = self.trail.unvisited_db(min(max(snr_db, SEARCH_RANGE_DB[0]), SEARCH_RANGE_DB[1]))
        counts = yield self._goal(snr_db, information)
        rate, variance = self.measure(counts)
        if 0 < rate < 1:
            excess = _log_odds(rate) - _log_odds(self.target)
        else:
            excess = math.copysign(4, rate - self.target)
        gained = (rate * (1 - rate)) ** 2 / variance if variance else 0.0
        sample = Sample(snr_db, excess, gained, counts.blocks)
        self.trail.samples.append(sample)
        return sample

    def _goal(self, snr_db: float, information: float) -> Goal:
        errors = information / (1 - self.target) ** 2

        def completion(counts: Counts) -> float:
            if counts.estimates:
                return until_errors(errors)(counts)
            rate, variance = self.measure(counts)
            if variance:
                return rate**2 / variance / errors
            return 1.0 if rate > 0 else 0.0

        per_error = self.settings.counted_turns / self.target  # a terminal's blocks may all fail together
        if self.method == "importance" and self.settings.tap_profile.fades:
            per_error = _IMPORTANCE_BLOCKS_PER_ERROR
        patience = 1.5 if information <= _PROBE_INFORMATION else 4
        blocks_left = max(self.max_blocks - self.trail.blocks, 1000)
        limit = min(math.ceil(patience * errors * per_error), blocks_left)
        work = block_cost(self.settings) / USUAL_GOALS
        return Goal(self.settings, snr_db, limit, completion, self.method, work)

    def _failed(self, status: str) -> Crossing:
        if self.trail.blocks >= self.max_blocks:
            status = OUT_OF_BLOCKS
        return Crossing(None, None, None, self.trail.blocks, status)


def _are_even(left: Sample, right: Sample) -> bool:
    """Tell whether the two lie about equally far above and below the target."""
    return left.excess <= -_MOST_UNEVEN * right.excess and -right.excess <= _MOST_UNEVEN * left.excess


def _log_odds(rate: float) -> float:
    return math.log(rate / (1 - rate))
