"""One goal on its way: cutting its stream into batches, and taking their counts in order.

Batches end at block numbers that depend only on the settings, and the goal is judged at each such end in
turn. Workers may run ahead, but what lies past the first sufficient end is dropped. So the counts do not
depend on the number of workers, on their timing, or on interruptions.
"""

import math
from dataclasses import dataclass
from typing import Any

from linksim.campaign.forecast import block_cost, largest_step, smallest_step
from linksim.campaign.goal import Goal
from linksim.campaign.tasks import TaskResult
from linksim.config import Settings
from linksim.counts import Counts
from linksim.store.ledger import StreamId

_TASK_SECONDS = (0.02, 0.25)  # long enough to be worth sending, and short enough to lose


@dataclass
class Pace:
    """A curve's batch sizes, which are fixed, and its task size, which follows the measured speed."""

    smallest: int
    largest: int
    natural_blocks: int = 1
    blocks_per_s: float = 0.0
    last_blocks: int = 0  # what the curve's last goal took

    @classmethod
    def of(cls, settings: Settings) -> "Pace":
        cost = block_cost(settings)
        return cls(smallest_step(cost), largest_step(cost))

    def step(self, blocks: int) -> int:
        """The size of the batch that holds block number `blocks`: a power of two, up to half of it."""
        return min(max(1 << blocks.bit_length() >> 2, self.smallest), self.largest)

    def observe(self, result: TaskResult) -> None:
        self.natural_blocks = result.natural_blocks
        self.blocks_per_s = sum(counts.blocks for counts in result.counts) / result.seconds


class Pursuit:
    def __init__(self, goal: Goal, stream: StreamId, counts: Counts, pace: Pace) -> None:
        self.goal, self.stream, self.counts, self.pace = goal, stream, counts, pace
        self.futures: dict[int, Any] = {}  # by first block
        self.submitted = counts.blocks
        self._ahead: dict[int, list[Counts]] = {}

    @property
    def completion(self) -> float:
        if not self.counts.blocks:
            return 0.0
        return min(1.0, max(self.counts.blocks / self.goal.max_blocks, self.goal.completion(self.counts)))

    @property
    def is_met(self) -> bool:
        blocks = self.counts.blocks
        return blocks >= self.goal.max_blocks or (blocks % self.pace.step(blocks) == 0 and self.completion >= 1)

    @property
    def blocks_wanted(self) -> float:
        """How many more are likely to be needed than are under way, at the rate seen so far."""
        completion = self.completion
        expected = self.counts.blocks / completion if completion else max(2 * self.submitted, self.pace.last_blocks)
        return min(self.goal.max_blocks, expected) - self.submitted

    def next_batches(self, workers: int) -> tuple[int, tuple[int, ...]]:
        """The first block and the batch sizes of the next task. Tasks shrink so that workers end together."""
        first, pace = self.submitted, self.pace
        needed = max(0.0, self.blocks_wanted)
        shortest = min(needed, pace.blocks_per_s * _TASK_SECONDS[0])
        wanted = int(max(shortest, min(first / 2, needed / (2 * workers), pace.blocks_per_s * _TASK_SECONDS[1])))
        limit = first + pace.natural_blocks * max(1, math.ceil(wanted / pace.natural_blocks))
        batches: list[int] = []
        while self.submitted < self.goal.max_blocks:
            step = pace.step(self.submitted)
            end = min(self.submitted - self.submitted % step + step, self.goal.max_blocks)
            if batches and end > limit:
                break
            batches.append(end - self.submitted)
            self.submitted = end
        return first, tuple(batches)

    def take(self, first_block: int, result: TaskResult) -> None:
        self.pace.observe(result)
        self._ahead[first_block] = result.counts
        while self.counts.blocks in self._ahead:
            for counts in self._ahead.pop(self.counts.blocks):
                self.counts += counts
                if self.is_met:
                    self.pace.last_blocks = self.counts.blocks
                    return
