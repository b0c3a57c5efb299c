"""What a study asks of a campaign: points, each with a rule for when it has enough blocks."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from linksim.config import Settings
from linksim.counts import Counts


@dataclass(frozen=True)
class Goal:
    settings: Settings
    snr_db: float
    max_blocks: int
    completion: Callable[[Counts], float]  # 1 or more once the counts are enough
    method: str = "plain"
    work: float = 0.0  # its expected share of its job's work

    @property
    def max_draws(self) -> int:
        return max_draws(self.settings, self.max_blocks)


def max_draws(settings: Settings, max_blocks: int) -> int:
    """Back to back, these are terminals: as many as could send that many blocks."""
    return max(1, max_blocks // settings.counted_turns)


# A strategy yields goals one by one and is sent each one's counts. It may look at nothing else, so that it
# asks for the same goals again when a run resumes.
Strategy = Generator[Goal, Counts, Any]


@dataclass(frozen=True)
class Job:
    strategy: Strategy
    work: float = 1.0  # in any unit that a campaign's jobs share


def until_errors(count: float) -> Callable[[Counts], float]:
    return lambda counts: counts.effective_errors / count
