"""What a study asks of a campaign: points, each with a rule for when it has enough blocks."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from linksim.config import Settings
from linksim.counts import Counts


@dataclass(frozen=True)
class Goal:
    """A point to simulate, with the rule for when it has enough blocks."""

    settings: Settings
    snr_db: float
    max_blocks: int
    completion: Callable[[Counts], float]  # 1 or more once the counts are enough
    method: str = "plain"
    work: float = 0.0  # its expected share of its job's work
    least_blocks: int = 0  # it is known to need this many, so they may all be sent at once

    @property
    def max_draws(self) -> int:
        return max_draws(self.settings, self.max_blocks)


def max_draws(settings: Settings, max_blocks: int) -> int:
    """Return the most draws that a point may take from its stream.

    With back-to-back traffic a draw is a terminal, and these are as many as could send `max_blocks`
    blocks.
    """
    return max(1, max_blocks // settings.counted_turns)


# A strategy yields goals one by one and is sent each one's counts. It may look at nothing else, so that it
# asks for the same goals again when a run resumes.
Strategy = Generator[Goal, Counts, Any]


@dataclass(frozen=True)
class Job:
    """A strategy, with the work that it is expected to take."""

    strategy: Strategy
    work: float = 1.0  # in any unit that a campaign's jobs share


def until_errors(count: float) -> Callable[[Counts], float]:
    """Make the rule that a goal is met once it has this many errors, and the fast method has finished its audit."""
    return lambda counts: min(counts.effective_errors / count, counts.audit_share)
