"""The search for a required SNR, as the fast method does it.

Its blocks are so cheap that starting a sample costs as much as running it. So the search takes few samples, and
fixes the size of each beforehand, from what the earlier ones gave for their blocks.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

from linksim.analysis.intervals import skew_allowance
from linksim.campaign.forecast import AUDITED_BLOCKS_PER_ERROR, block_cost, expected_snr_db, fade_diversity
from linksim.campaign.goal import Goal
from linksim.campaign.search import USUAL_GOALS, WING_LOG_ODDS, Crossing, Search
from linksim.campaign.search_samples import Sample, slope_variance
from linksim.config import Settings
from linksim.counts import Counts

_FIRST_BLOCKS_PER_INFORMATION = 6
_FIRST_LOG_ODDS = 1.0
_LEAST_STEP_DB = 0.5
_NEAR_LOG_ODDS = 2.5  # a sample this near the target shows what the target's samples will cost
_TELLING_INFORMATION = 20  # if it has this much
_MOST_REVISION = 4  # the factor by which one sample may raise the blocks that information is taken to cost
_MOST_BLOCKS_OVER_PLAIN = 16  # for the same information
_START_US = 6000  # by the forecast: a sample may as well take as long as starting it does
_PROBE_BLOCKS = (160, 640)  # the limits of that
_LEAST_INFORMATION = 50  # of a wing, or of a central sample
_MOST_GROWTH = 16  # of the information, from one central sample to the next
_SLOPE_PER_ROOT_DIVERSITY = 0.3  # in log-odds for each dB, near a BLER of 10 %
_FLAT_INFORMATION = 8000
_FLATTEST_SHARE = 0.65  # of the usual slope, at which the bracket may serve as the wings
_MOST_SLOPE_ERROR = 0.22  # relative
_MOST_UNEVEN_LOG_ODDS = 1.8
_MOST_DROP_LOG_ODDS = 4.0
_LEAST_SAVING = 2  # in blocks, for the fast method to go on near a floor


def search_for(settings: Settings, target: float, precision_db: float, max_blocks: int, method: str) -> Search:
    """Make the search that suits the sampling method."""
    kind = FastSearch if method == "fast" else Search
    return kind(settings, target, precision_db, max_blocks, method)


@dataclass
class FastSearch(Search):
    """A search whose samples are of fixed sizes."""

    def strategy(self) -> Generator[Goal, Counts, Crossing]:
        self._blocks_per_information: float = _FIRST_BLOCKS_PER_INFORMATION
        self._slope_variance: float | None = None  # relative, once the wings are found
        return (yield from super().strategy())

    def _method_near_a_floor(self) -> str:
        """The score seldom foresees a floor's errors. If it has saved few blocks so far, plain sampling is quicker."""
        plain_blocks_per_information = 1 / (self.target * (1 - self.target))
        return "fast" if _LEAST_SAVING * self._blocks_per_information < plain_blocks_per_information else "plain"

    def _usual_slope(self) -> float:
        return _SLOPE_PER_ROOT_DIVERSITY * math.sqrt(fade_diversity(self.settings))

    def _first_snr_db(self) -> float:
        """Aim at the wing on the left, which is the cheaper one to miss."""
        return round(expected_snr_db(self.settings, self.target) - _FIRST_LOG_ODDS / self._usual_slope(), 2)

    def _first_step_db(self, first: Sample) -> float:
        """Aim past the target by as much as a wing lies, at the slope that the curve's diversity suggests."""
        beyond = max(WING_LOG_ODDS, 2.5 * WING_LOG_ODDS - abs(first.excess))
        return math.copysign(max((abs(first.excess) + beyond) / self._usual_slope(), _LEAST_STEP_DB), first.excess)

    def _wings(self, left: Sample, right: Sample) -> Generator[Goal, Counts, tuple[Sample, Sample] | None]:
        """The bracket serves as the wings if it lies evenly about the target, and gives the slope well enough."""
        wings: tuple[Sample, Sample] | None = (left, right)
        is_even = abs(left.excess + right.excess) <= _MOST_UNEVEN_LOG_ODDS
        is_near = left.excess - right.excess <= _MOST_DROP_LOG_ODDS
        # A curve that is far flatter than its diversity suggests is levelling off, and a wide chord misses its slope.
        slope = (left.excess - right.excess) / (right.snr_db - left.snr_db)
        is_straight = slope >= _FLATTEST_SHARE * self._usual_slope()
        if not (is_even and is_near and is_straight and slope_variance(left, right) <= _MOST_SLOPE_ERROR**2):
            wings = yield from super()._wings(left, right)
        if wings:
            self._slope_variance = slope_variance(*wings)
        return wings

    def _straddle(self, left: Sample, right: Sample) -> bool:
        """Small wings may not be surely on either side of the target, and still give the slope well enough."""
        gives_slope = left.excess > 0 > right.excess and slope_variance(left, right) <= _MOST_SLOPE_ERROR**2
        return gives_slope or super()._straddle(left, right)

    def _next_information(self, needed: float, information: float) -> float:
        if needed > _FLAT_INFORMATION:  # so flat a curve bends within its wings, and each sample moves the estimate far
            return super()._next_information(needed * self._allowance(needed), information)
        if not information:  # a smaller sample first shows where the rest belongs, and what it will cost
            return min(max(0.3 * needed, _LEAST_INFORMATION), 1000)
        lacking = (1.05 * needed - information) * self._allowance(needed)
        return max(min(max(lacking, 0.2 * needed), _MOST_GROWTH * information), _LEAST_INFORMATION)

    def _allowance(self, information: float) -> float:
        """The factor on the variance for its skew, and for the slope's error, which widens it as Student's t does."""
        assert self._slope_variance is not None
        return skew_allowance(information) * (1 + 6 * self._slope_variance)

    def _pooled(self, core: list[Sample]) -> Sample:
        """Weight the samples by their blocks. Their information would favour those that met no heavy error."""
        known = [sample for sample in core if sample.information]
        blocks = sum(sample.blocks for sample in known)
        if not known:
            return Sample(0.0, 0.0, 0.0)
        snr_db = sum(sample.blocks * sample.snr_db for sample in known) / blocks
        excess = sum(sample.blocks * sample.excess for sample in known) / blocks
        variance = sum((sample.blocks / blocks) ** 2 / sample.information for sample in known)
        return Sample(snr_db, excess, 1 / (variance * self._allowance(1 / variance)), blocks)

    def _sample(self, snr_db: float, information: float) -> Generator[Goal, Counts, Sample]:
        sample = yield from super()._sample(snr_db, information)
        most = min(
            _MOST_REVISION * self._blocks_per_information, _MOST_BLOCKS_OVER_PLAIN / (self.target * (1 - self.target))
        )
        if sample.information >= _TELLING_INFORMATION and abs(sample.excess) < _NEAR_LOG_ODDS:
            self._blocks_per_information = min(sample.blocks / sample.information, most)
        elif sample.information < _TELLING_INFORMATION and information >= _LEAST_INFORMATION:
            self._blocks_per_information = most
        return sample

    def _goal(self, snr_db: float, information: float) -> Goal:
        if self._slope_variance is None:  # the interval allows for the slope's error, so the wings can be small
            information = min(information, _LEAST_INFORMATION)
        blocks = max(information * self._blocks_per_information, _PROBE_BLOCKS[0])
        blocks = max(blocks, min(_START_US / block_cost(self.settings), _PROBE_BLOCKS[1]))
        if self._slope_variance is not None:  # the answer rests on these samples, so each must finish its audit
            blocks = max(blocks, AUDITED_BLOCKS_PER_ERROR / min(self.target, 1 - self.target))
        size = min(math.ceil(blocks), max(self.max_blocks - self.trail.blocks, 1000))
        work = block_cost(self.settings) / USUAL_GOALS
        return Goal(self.settings, snr_db, size, lambda _: 0, self.method, work, least_blocks=size)
