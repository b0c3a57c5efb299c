"""The strategy that finds the SNR at which a curve crosses a target, with no grid.

It brackets the crossing with small samples, and measures the slope of the log-odds at two points
either side. All further blocks go to the best estimate so far, which is where they tell most. The
estimate rests on those central points alone, so the bend of the curve does not bias it; the slope
only carries them the short way to the target, and its error enters the interval.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NamedTuple

from linksim.analysis.crossing import BELOW_RANGE, NOT_REACHED, REACHED
from linksim.analysis.intervals import bler_variance
from linksim.campaign.forecast import block_cost, steady_threshold_db
from linksim.campaign.goal import Goal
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
_MAX_STEPS = 12  # of any one stage
_IMPORTANCE_BLOCKS_PER_ERROR = 200
USUAL_GOALS = 12  # for the progress display, in which a search's work is its `block_cost`

Measure = Callable[[Counts], tuple[float, float]]  # a rate that falls with SNR, and its variance


def block_error_rate(counts: Counts) -> tuple[float, float]:
    """Return the BLER and its variance. This is the usual `Measure`."""
    return counts.bler, bler_variance(counts)


class Crossing(NamedTuple):
    """The answer of a search: the SNR and its 95 % interval, which are None if none was found."""

    snr_db: float | None
    low_db: float | None
    high_db: float | None
    blocks: int
    status: str


class Sample(NamedTuple):
    snr_db: float
    excess: float  # log-odds over the target's
    information: float
    blocks: int = 0

    @property
    def side(self) -> int:
        """This is 1 if the rate is surely above the target, -1 if it is surely below, and otherwise 0."""
        is_sure = not self.information or abs(self.excess) * math.sqrt(self.information) > 3
        if not is_sure:
            return 0
        return int(math.copysign(1, self.excess))


def slope_variance(left: Sample, right: Sample) -> float:
    """Return the relative variance of the slope between two samples."""
    return (1 / max(left.information, 1) + 1 / max(right.information, 1)) / (left.excess - right.excess) ** 2


@dataclass
class Search:
    """The search for the SNR at which one curve crosses a target."""

    settings: Settings
    target: float
    precision_db: float  # half the width of the 95 % interval
    max_blocks: int
    method: str = "plain"
    measure: Measure = block_error_rate

    def strategy(self) -> Generator[Goal, Counts, Crossing]:
        """Yield the goals of the search one by one, and return the crossing."""
        self._blocks = 0
        self._visited: set[float] = set()
        bracket = yield from self._bracket()
        if isinstance(bracket, str):
            return self._failed(bracket)
        wings = yield from self._wings(*bracket)
        if wings is None:
            top = yield from self._sample(SEARCH_RANGE_DB[1], 16 * _WING_INFORMATION)
            return self._failed(NOT_REACHED if top.side > 0 else TOO_FLAT)
        return (yield from self._refine(*wings))

    def _bracket(self) -> Generator[Goal, Counts, tuple[Sample, Sample] | str]:
        """Find two samples on either side of the target, or else return the status that says why not."""
        last = yield from self._sample(self._first_snr_db(), _PROBE_INFORMATION)
        step_db = self._first_step_db(last)
        while True:
            new = yield from self._sample(last.snr_db + step_db, _PROBE_INFORMATION)
            if (new.excess >= 0) != (last.excess >= 0):
                break
            if not SEARCH_RANGE_DB[0] + 1 < new.snr_db < SEARCH_RANGE_DB[1] - 1:
                return NOT_REACHED if step_db > 0 else BELOW_RANGE
            last = new
            step_db *= 1.5
        left, right = sorted((last, new))
        for _ in range(_MAX_STEPS):
            if left.excess - right.excess <= 3:
                break
            middle = yield from self._sample((left.snr_db + right.snr_db) / 2, _PROBE_INFORMATION)
            if middle.excess >= 0:
                left = middle
            else:
                right = middle
        return left, right

    def _first_snr_db(self) -> float:
        return steady_threshold_db(self.settings) + 2

    def _first_step_db(self, first: Sample) -> float:
        return math.copysign(3, first.excess)

    def _wings(self, left: Sample, right: Sample) -> Generator[Goal, Counts, tuple[Sample, Sample] | None]:
        """Find two well-measured points that straddle the target, far enough apart to give the slope."""
        for _ in range(_MAX_STEPS):
            slope = max(left.excess - right.excess, WING_LOG_ODDS) / (right.snr_db - left.snr_db)
            middle_db = (left.snr_db + right.snr_db) / 2
            middle_excess = max(-2, min((left.excess + right.excess) / 2, 2))
            centre_db = middle_db + middle_excess / slope
            reach_db = max(WING_LOG_ODDS / slope, 0.01)
            centre_db = min(centre_db, SEARCH_RANGE_DB[1] - 0.1)
            left = yield from self._sample(centre_db - reach_db, _WING_INFORMATION)
            right = yield from self._sample(centre_db + reach_db, _WING_INFORMATION)
            if self._straddle(left, right) and WING_LOG_ODDS <= left.excess - right.excess <= 4 * WING_LOG_ODDS:
                return left, right
            if right.snr_db > SEARCH_RANGE_DB[1] - 1 or self._blocks >= self.max_blocks:
                break
        return (left, right) if left.side > 0 > right.side else None

    def _straddle(self, left: Sample, right: Sample) -> bool:
        return left.side > 0 > right.side and right.information > 0

    def _refine(self, left: Sample, right: Sample) -> Generator[Goal, Counts, Crossing]:
        """Sample at the best estimate until its interval is narrow enough, or the blocks run out."""
        drop = left.excess - right.excess
        slope = drop / (right.snr_db - left.snr_db)
        needed = (_Z / (self.precision_db * slope)) ** 2
        estimate_db = left.snr_db + left.excess / slope
        information = 0.0
        interval_db = (left.snr_db, right.snr_db)
        core: list[Sample] = []
        for _ in range(4 * _MAX_STEPS):
            if self._blocks >= self.max_blocks:
                break
            newest = yield from self._sample(estimate_db, self._next_information(needed, information))
            core.append(newest)
            core = [sample for sample in core if abs(sample.snr_db - estimate_db) * slope <= _CORE_LOG_ODDS]
            pooled = self._pooled(core)
            information = pooled.information
            if not information:
                continue
            shift_db = pooled.excess / slope
            estimate_db = pooled.snr_db + shift_db
            margin_db = _Z * math.sqrt(1 / (information * slope**2) + shift_db**2 * slope_variance(left, right))
            interval_db = (estimate_db - margin_db, estimate_db + margin_db)
            if margin_db <= self.precision_db and abs(shift_db) * slope <= _CORE_LOG_ODDS:
                return Crossing(estimate_db, *interval_db, self._blocks, REACHED)
        return Crossing(estimate_db, *interval_db, self._blocks, IMPRECISE)

    def _next_information(self, needed: float, information: float) -> float:
        """Size the next central sample. They grow by steps, because each moves the estimate."""
        return max(min(max(1.03 * needed - information, 0.1 * needed), 2 * information), _WING_INFORMATION)

    def _pooled(self, core: list[Sample]) -> Sample:
        """Combine the central samples into one, each with the weight of its information."""
        information = sum(sample.information for sample in core)
        if not information:
            return Sample(0.0, 0.0, 0.0)
        snr_db = sum(sample.information * sample.snr_db for sample in core) / information
        return Sample(snr_db, sum(sample.information * sample.excess for sample in core) / information, information)

    def _sample(self, snr_db: float, information: float) -> Generator[Goal, Counts, Sample]:
        """Measure the rate at about this SNR, until the point has this much information.

        The SNR is always a new one, because a point with more blocks than last time would change
        the path of a resumed search.
        """
        snr_db = round(min(max(snr_db, SEARCH_RANGE_DB[0]), SEARCH_RANGE_DB[1]), 4)
        while snr_db in self._visited:
            snr_db = round(snr_db + 1e-4, 4)
        self._visited.add(snr_db)
        counts = yield self._goal(snr_db, information)
        self._blocks += counts.blocks
        rate, variance = self.measure(counts)
        if 0 < rate < 1:
            excess = _log_odds(rate) - _log_odds(self.target)
        else:
            excess = math.copysign(4, rate - self.target)
        gained = (rate * (1 - rate)) ** 2 / variance if variance else 0.0
        return Sample(snr_db, excess, gained, counts.blocks)

    def _goal(self, snr_db: float, information: float) -> Goal:
        errors = information / (1 - self.target) ** 2

        def completion(counts: Counts) -> float:
            rate, variance = self.measure(counts)
            if variance:
                return rate**2 / variance / errors
            return 1.0 if rate > 0 else 0.0

        per_error = self.settings.counted_turns / self.target  # a terminal's blocks may all fail together
        if self.method == "importance" and self.settings.tap_profile.fades:
            per_error = _IMPORTANCE_BLOCKS_PER_ERROR
        patience = 1.5 if information <= _PROBE_INFORMATION else 4
        blocks_left = max(self.max_blocks - self._blocks, 1000)
        limit = min(math.ceil(patience * errors * per_error), blocks_left)
        work = block_cost(self.settings) / USUAL_GOALS
        return Goal(self.settings, snr_db, limit, completion, self.method, work)

    def _failed(self, status: str) -> Crossing:
        if self._blocks >= self.max_blocks:
            status = OUT_OF_BLOCKS
        return Crossing(None, None, None, self._blocks, status)


def _log_odds(rate: float) -> float:
    return math.log(rate / (1 - rate))
