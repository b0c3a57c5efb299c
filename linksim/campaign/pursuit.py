"""One goal on its way: cutting its stream into batches, and taking their counts in order.

Batches end at block numbers that depend only on the settings, and the goal is judged at each such end in
turn. Workers may run ahead, but what lies past the first sufficient end is dropped. So the counts do not
depend on the workers, on their timing, or on interruptions. With back-to-back traffic the stream is one of terminals,
and they are what is called blocks here.
"""

import math
from dataclasses import dataclass, field

from linksim.campaign.crews import Crew
from linksim.campaign.goal import Goal
from linksim.campaign.pace import Pace, Speed
from linksim.counts import Counts
from linksim.store.ledger import StreamId

_TASK_SECONDS = (0.02, 0.25)  # long enough to be worth sending, and short enough to lose


@dataclass(eq=False)
class Stretch:
    """Consecutive batches that are under way, perhaps with several crews."""

    first_block: int
    batches: tuple[int, ...]
    crews: list[Crew] = field(default_factory=list)
    sent_at: float = 0.0  # to the last of them


class Pursuit:
    def __init__(self, goal: Goal, stream: StreamId, counts: Counts, inherited: Counts, pace: Pace) -> None:
        """`counts` are the stream's own, and `inherited` those of earlier streams that count towards the goal."""
        self.goal, self.stream, self.counts, self.pace = goal, stream, counts, pace
        self.stretches: dict[int, Stretch] = {}  # by first block, in order
        self._inherited, self._submitted = inherited, counts.draws
        self._max_draws = goal.max_draws - inherited.draws
        self._ahead: dict[int, list[Counts]] = {}
        self._judge()

    def _judge(self) -> None:
        draws = self.counts.draws
        self.total = self._inherited + self.counts if self._inherited.blocks else self.counts
        self.completion = 0.0
        if self.total.blocks:
            self.completion = min(1.0, max(self.total.draws / self.goal.max_draws, self.goal.completion(self.total)))
        self.is_met = draws >= self._max_draws or (draws % self.pace.step(draws) == 0 and self.completion >= 1)

    @property
    def blocks_wanted(self) -> float:
        """How many more are likely to be needed than are under way, at the rate seen so far."""
        if self.completion:
            expected = self.total.draws / self.completion - self._inherited.draws
        else:
            expected = max(2 * self._submitted, self.pace.last_blocks)
        return min(self._max_draws, expected) - self._submitted

    def next_stretch(self, speed: Speed, share: float) -> Stretch:
        """For a worker with this share of all the speed. Stretches shrink so that workers end together."""
        first, needed = self._submitted, max(0.0, self.blocks_wanted)
        shortest = min(needed, speed.blocks_per_s * _TASK_SECONDS[0])
        wanted = int(max(shortest, min(first / 2, needed * share / 2, speed.blocks_per_s * _TASK_SECONDS[1])))
        limit = first + speed.natural_blocks * max(1, math.ceil(wanted / speed.natural_blocks))
        batches: list[int] = []
        while self._submitted < self._max_draws:
            step = self.pace.step(self._submitted)
            end = min(self._submitted - self._submitted % step + step, self._max_draws)
            if batches and end > limit:
                break
            batches.append(end - self._submitted)
            self._submitted = end
        self.stretches[first] = Stretch(first, tuple(batches))
        return self.stretches[first]

    def take(self, stretch: Stretch, counts: list[Counts]) -> None:
        """A stretch that another crew has finished first, or that ran ahead of a goal now met, changes nothing."""
        if self.stretches.pop(stretch.first_block, None):
            self._ahead[stretch.first_block] = counts
        while not self.is_met and self.counts.draws in self._ahead:
            for batch in self._ahead.pop(self.counts.draws):
                self.counts += batch
                self._judge()
                if self.is_met:
                    self.pace.last_blocks = self.counts.draws
                    self.stretches.clear()
                    break
