"""A curve's batch sizes, which are fixed, and the speeds that its task sizes follow."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from linksim.campaign.crews import Crew
from linksim.campaign.forecast import draw_cost, largest_step, smallest_step
from linksim.campaign.tasks import TaskResult
from linksim.config import Settings


class Speed(NamedTuple):
    """Of one worker."""

    blocks_per_s: float = 0.0
    natural_blocks: int = 1  # fewer take no less time


@dataclass
class Pace:
    smallest: int
    largest: int
    forecast_s: float  # for a block on a core
    last_blocks: int = 0  # what the curve's last goal took
    _speeds: dict[Crew | str, Speed] = field(default_factory=dict)  # also by engine, for a crew that is new to it

    @classmethod
    def of(cls, settings: Settings) -> "Pace":
        cost = draw_cost(settings)
        return cls(smallest_step(cost), largest_step(cost), cost * 1e-6)

    def step(self, blocks: int) -> int:
        """The size of the batch that holds block number `blocks`: a power of two, up to half of it."""
        return min(max(1 << blocks.bit_length() >> 2, self.smallest), self.largest)

    def observe(self, crew: Crew, result: TaskResult) -> None:
        speed = Speed(sum(counts.draws for counts in result.counts) / result.seconds, result.natural_blocks)
        self._speeds[crew] = self._speeds[crew.engine.name] = speed

    def speed(self, crew: Crew) -> Speed:
        return self._speeds.get(crew) or self._speeds.get(crew.engine.name, Speed())

    def seconds(self, crew: Crew, blocks: int) -> float:
        blocks_per_s = self.speed(crew).blocks_per_s
        return blocks / blocks_per_s if blocks_per_s else blocks * self.forecast_s

    def share(self, crew: Crew, crews: Iterable[Crew]) -> float:
        """Of all the workers' speed, that of one in this crew."""
        own = self.speed(crew).blocks_per_s or 1.0
        return own / sum(other.workers * (self.speed(other).blocks_per_s or own) for other in crews)
