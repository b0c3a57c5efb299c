"""One goal on its way: cutting its stream into batches, and taking their counts in order.

Batches end at block numbers that depend only on the settings, and the goal is judged at each such
end in turn. Workers may run ahead, but what lies past the first sufficient end is dropped. So the
counts do not depend on the workers, on their timing, or on interruptions. With back-to-back traffic
the stream is one of terminals, and they are what is called blocks here.
"""

import math
from dataclasses import dataclass, field

from linksim.campaign.crews import Crew
from linksim.campaign.goal import Goal
from linksim.campaign.pace import Pace, Speed
from linksim.campaign.prepared import Prepared
from linksim.counts import Counts
from linksim.store.ledger import StreamId

# A task should be long enough to be worth sending, and short enough to lose.
_SHORTEST_TASK_S = 0.02
LONGEST_TASK_S = 0.25
_MOST_GROWTH = 4  # of a task over the blocks that have been counted, on which the forecast of the need rests
_SURE_DEVIATIONS = 4
_MOST_FIRST_BLOCKS = 4096  # of a task whose worker has not been timed yet


@dataclass(eq=False)
class Stretch:
    """Consecutive batches that are under way, perhaps with several crews."""

    first_block: int
    batches: tuple[int, ...]
    crews: list[Crew] = field(default_factory=list)
    sent_at: float = 0.0  # when it was sent to the last of those crews
    is_joined: bool = False  # many batches are counted as one, which saves much Python


class Pursuit:
    """One goal, with its counts so far and the stretches that are under way for it."""

    def __init__(self, goal: Goal, stream: StreamId, counts: Counts, inherited: Counts, pace: Pace) -> None:
        """`counts` are the stream's own, and `inherited` those of earlier streams that count towards the goal."""
        self.goal = goal
        self.stream = stream
        self.counts = counts
        self.pace = pace
        self.stretches: dict[int, Stretch] = {}  # by first block, in order
        self.prepared: Prepared | None = None  # held while the goal is active, and passed on to its job's next
        self.seconds = 0.0  # that its tasks have taken
        self._inherited = inherited
        self._submitted = counts.draws
        self._max_draws = goal.max_draws - inherited.draws
        self._ahead: dict[int, tuple[Stretch, list[Counts]]] = {}
        self._may_join = True
        self._judge()

    def _judge(self) -> None:
        draws = self.counts.draws
        self.total = self._inherited + self.counts if self._inherited.blocks else self.counts
        self.completion = 0.0
        if self.total.blocks:
            share_of_limit = self.total.draws / self.goal.max_draws
            self.completion = min(1.0, max(share_of_limit, self.goal.completion(self.total)))
        is_at_batch_end = draws % self.pace.step(draws) == 0
        self.is_met = draws >= self._max_draws or (is_at_batch_end and self.completion >= 1)

    @property
    def blocks_wanted(self) -> float:
        """How many blocks are likely to be needed beyond those under way, at the rate seen so far."""
        if self.completion:
            expected = self.total.draws / self.completion - self._inherited.draws
        else:
            expected = self.pace.last_blocks
        return min(self._max_draws, max(expected, self.goal.least_blocks)) - self._submitted

    def next_stretch(self, speed: Speed, share: float) -> Stretch:
        """Cut the next stretch, for a worker that has this share of the speed that the goal can count on.

        Stretches shrink towards the end, so that the workers finish together.
        """
        first = self._submitted
        needed = max(0.0, self.blocks_wanted)
        shortest = min(needed, speed.blocks_per_s * _SHORTEST_TASK_S)
        if not speed.blocks_per_s:
            shortest = min(self.goal.least_blocks - first, _SHORTEST_TASK_S / self.pace.forecast_s, _MOST_FIRST_BLOCKS)
        longest = min(_MOST_GROWTH * self.counts.draws, needed * share / 2, speed.blocks_per_s * LONGEST_TASK_S)
        wanted = int(max(shortest, longest))
        limit = first + speed.natural_blocks * max(1, math.ceil(wanted / speed.natural_blocks))
        batches = self._batches(first, limit)
        self._submitted += sum(batches)
        is_joined = len(batches) > 1 and self._is_far_from_met_at(self._submitted)
        self.stretches[first] = Stretch(first, (sum(batches),) if is_joined else tuple(batches), is_joined=is_joined)
        return self.stretches[first]

    def _batches(self, first: int, limit: int) -> list[int]:
        """List the sizes of the batches from block `first` up to `limit`. There is at least one."""
        batches: list[int] = []
        while first < self._max_draws:
            step = self.pace.step(first)
            size = min(step - first % step, self._max_draws - first)
            if batches and first + size > limit:
                break
            alike = 1
            if size == self.pace.largest:
                alike = max(1, (min(limit, self._max_draws) - first) // size)
            batches += [size] * alike
            first += size * alike
        return batches

    def _is_far_from_met_at(self, end: int) -> bool:
        """Tell whether the errors will all but surely be too few at this block, at the rate seen so far."""
        if not (self._may_join and self.total.draws):
            return False
        errors = self.total.errors
        most_errors = errors + _SURE_DEVIATIONS * math.sqrt(errors + _SURE_DEVIATIONS)
        return most_errors * (self._inherited.draws + end) / self.total.draws < self.goal.least_errors

    def take(self, stretch: Stretch, counts: list[Counts]) -> None:
        """Add a stretch's counts, once all those before it have come.

        A stretch changes nothing if another crew has finished it first, or if it ran ahead of a
        goal that is now met.
        """
        if self.awaits(stretch):
            del self.stretches[stretch.first_block]
            self._ahead[stretch.first_block] = stretch, counts
        while not self.is_met and self.counts.draws in self._ahead:
            landed, batches = self._ahead.pop(self.counts.draws)
            if landed.is_joined and self.total.errors + batches[0].errors >= self.goal.least_errors:
                self._go_back()
                return
            for batch in batches:
                self.counts += batch
                self._judge()
                if self.is_met:
                    self.pace.last_blocks = self.counts.draws
                    self.stretches.clear()
                    break

    def awaits(self, stretch: Stretch) -> bool:
        return self.stretches.get(stretch.first_block) is stretch

    def _go_back(self) -> None:
        """The goal may have been met within a joined stretch after all, so its batches must run again, one by one."""
        self._may_join = False
        self._submitted = self.counts.draws
        self.stretches.clear()
        self._ahead.clear()
