"""A curve's batch sizes, which are fixed, and the speeds that its task sizes follow."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from linksim.campaign.crews import Crew
from linksim.campaign.forecast import draw_cost, largest_step, scored_cost_share, smallest_step
from linksim.campaign.tasks import TaskResult
from linksim.config import Settings

# A launch on a GPU takes as long as a core takes for this many blocks, and at least this long by the forecast.
_GPU_LATENCY_BLOCKS = 3000
_GPU_LATENCY_US = 20_000
WORTH_SENDING_S = 0.006  # a core that can finish a goal sooner than this gains nothing by sending it to a GPU


class Speed(NamedTuple):
    """The speed of one worker."""

    blocks_per_s: float = 0.0
    natural_blocks: int = 1  # fewer take no less time


@dataclass
class Pace:
    """How large one curve's batches are, and how fast each crew runs them."""

    smallest: int
    largest: int
    forecast_s: float  # for a block on a core
    last_blocks: int = 0  # what the curve's last goal took
    _speeds: dict[Crew | str, Speed] = field(default_factory=dict)  # also by engine, for a crew that is new to it
    worth_a_gpu: float = 0.0  # a core finishes fewer blocks than this sooner than a GPU does

    @classmethod
    def of(cls, settings: Settings, method: str = "plain") -> "Pace":
        cost = draw_cost(settings)
        worth_a_gpu = max(_GPU_LATENCY_BLOCKS / settings.counted_turns, _GPU_LATENCY_US / cost)
        if method != "fast":
            return cls(smallest_step(cost), largest_step(cost), cost * 1e-6, worth_a_gpu=worth_a_gpu)
        share = scored_cost_share(settings)
        return cls(
            2 * smallest_step(cost), 64 * largest_step(cost), cost * 1e-6 * share, worth_a_gpu=worth_a_gpu / share
        )

    def step(self, blocks: int) -> int:
        """Return the size of the batch that holds block number `blocks`: a power of two, up to half of it."""
        next_power_of_two = 1 << blocks.bit_length()
        return min(max(next_power_of_two // 4, self.smallest), self.largest)

    def observe(self, crew: Crew, result: TaskResult) -> None:
        speed = Speed(sum(counts.draws for counts in result.counts) / result.seconds, result.natural_blocks)
        self._speeds[crew] = self._speeds[crew.engine.name] = speed

    def speed(self, crew: Crew) -> Speed:
        """Return the crew's last speed, or else that of another crew with its engine."""
        if crew in self._speeds:
            return self._speeds[crew]
        return self._speeds.get(crew.engine.name, Speed())

    def seconds(self, crew: Crew, blocks: float) -> float:
        """Estimate how long one of the crew's workers takes for these blocks."""
        blocks_per_s = self.speed(crew).blocks_per_s
        return blocks / blocks_per_s if blocks_per_s else blocks * self.forecast_s

    def share(self, crew: Crew, crews: Iterable[Crew]) -> float:
        """Return the share of all the workers' speed that one worker of this crew has."""
        own = self._blocks_per_s(crew, if_unknown=1.0)
        return own / sum(other.side_by_side * self._blocks_per_s(other, own) for other in crews if other.takes_tasks)

    def _blocks_per_s(self, crew: Crew, if_unknown: float) -> float:
        measured = self.speed(crew).blocks_per_s
        return measured if measured else if_unknown
