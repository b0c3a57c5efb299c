"""The search for a required SNR, as the fast method does it.

Its blocks are so cheap that starting a sample costs as much as running it. So the search takes few samples, and
fixes the size of each beforehand, from what the earlier ones gave for their blocks.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

from linksim.analysis.intervals import skew_allowance
from linksim.campaign.forecast import AUDITED_BLOCKS_PER_ERROR, block_cost, fade_diversity
from linksim.campaign.goal import Goal
from linksim.campaign.search import USUAL_GOALS, WING_INFORMATION, WING_LOG_ODDS, Crossing, Sample, Search
from linksim.config import Settings
from linksim.counts import Counts

_FEWEST_BLOCKS = 512
_FEWEST_INFORMATION = 80
_FIRST_BLOCKS_PER_INFORMATION = 8
_MOST_BLOCKS_OVER_PLAIN = 16  # for the same information
_MOST_REVISION = 4  # the factor by which one sample may raise the blocks that information is taken to cost
_MOST_GROWTH = 16  # of the information, from one central sample to the next
_SLOPE_PER_ROOT_DIVERSITY = 0.33  # in log-odds for each dB, near a BLER of 10 %
_MOST_SLOPE_ERROR = 0.12  # relative
_MOST_UNEVEN_LOG_ODDS = 1.2
_NEAR_LOG_ODDS = 2.5  # a sample this near the target shows what the target's samples will cost


def search_for(settings: Settings, target: float, precision_db: float, max_blocks: int, method: str) -> Search:
    """Make the search that suits the sampling method."""
    kind = FastSearch if method == "fast" else Search
    return kind(settings, target, precision_db, max_blocks, method)


@dataclass
class FastSearch(Search):
    """A search whose samples are of fixed sizes."""

    def strategy(self) -> Generator[Goal, Counts, Crossing]:
        self._blocks_per_information: float = _FIRST_BLOCKS_PER_INFORMATION
        self._is_refining = False
        return (yield from super().strategy())

    def _first_step_db(self, first: Sample) -> float:
        """Aim past the target by as much as a wing lies, at the slope that the curve's diversity suggests."""
        slope = _SLOPE_PER_ROOT_DIVERSITY * math.sqrt(fade_diversity(self.settings))
        beyond = max(WING_LOG_ODDS, 2.5 * WING_LOG_ODDS - abs(first.excess))
        return math.copysign(max((abs(first.excess) + beyond) / slope, 1.0), first.excess)

    def _wings(self, left: Sample, right: Sample) -> Generator[Goal, Counts, tuple[Sample, Sample] | None]:
        """The bracket serves as the wings if it lies evenly about the target, and gives the slope well enough."""
        wings: tuple[Sample, Sample] | None = (left, right)
        drop = left.excess - right.excess
        variance = 1 / max(left.information, 1e-9) + 1 / max(right.information, 1e-9)
        is_even = abs(left.excess + right.excess) <= _MOST_UNEVEN_LOG_ODDS and drop <= 4 * WING_LOG_ODDS
        if not is_even or math.sqrt(variance) > _MOST_SLOPE_ERROR * drop:
            wings = yield from super()._wings(left, right)
        self._is_refining = wings is not None
        return wings

    def _next_information(self, needed: float, information: float) -> float:
        wanted = max(1.25 * needed - information, 0.2 * needed, WING_INFORMATION)
        if not information:  # a smaller sample first shows where the rest belongs, and what it will cost
            return min(max(0.3 * needed, WING_INFORMATION), 10 * WING_INFORMATION)
        return min(wanted, _MOST_GROWTH * information)

    def _pooled(self, core: list[Sample]) -> Sample:
        """Weight the samples by their blocks. Their information would favour those that met no heavy error."""
        known = [sample for sample in core if sample.information]
        blocks = sum(sample.blocks for sample in known)
        if not known:
            return Sample(0.0, 0.0, 0.0)
        snr_db = sum(sample.blocks * sample.snr_db for sample in known) / blocks
        excess = sum(sample.blocks * sample.excess for sample in known) / blocks
        variance = sum((sample.blocks / blocks) ** 2 / sample.information for sample in known)
        return Sample(snr_db, excess, 1 / (variance * skew_allowance(1 / variance)), blocks)

    def _sample(self, snr_db: float, information: float) -> Generator[Goal, Counts, Sample]:
        sample = yield from super()._sample(snr_db, information)
        most = min(
            _MOST_REVISION * self._blocks_per_information, _MOST_BLOCKS_OVER_PLAIN / (self.target * (1 - self.target))
        )
        if not sample.information:
            if information >= WING_INFORMATION:
                self._blocks_per_information = most
        elif abs(sample.excess) < _NEAR_LOG_ODDS:
            self._blocks_per_information = min(sample.blocks / sample.information, most)
        return sample

    def _goal(self, snr_db: float, information: float) -> Goal:
        blocks = max(information, _FEWEST_INFORMATION) * self._blocks_per_information
        if self._is_refining:  # the answer rests on these samples, so each must finish its audit
            blocks = max(blocks, AUDITED_BLOCKS_PER_ERROR / min(self.target, 1 - self.target))
        size = min(max(math.ceil(blocks), _FEWEST_BLOCKS), max(self.max_blocks - self._blocks, 1000))
        work = block_cost(self.settings) / USUAL_GOALS
        return Goal(self.settings, snr_db, size, lambda _: 0, self.method, work, least_blocks=size)
