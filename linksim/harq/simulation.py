"""Many HARQ cycles, whose blocks fail independently of each other."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from linksim.harq.timeline import Schedule
from linksim.harq.turns import Fate, Timeline, send_blocks
from linksim.records.scheduling import Delivery, LossBursts


def simulate_cycles(
    schedule: Schedule, tbs: int, bler_after: Sequence[float], cycles: int, seed: int, feedback: bool = True
) -> Delivery:
    """`bler_after[k]` is the chance that a block is still undelivered after k + 1 transmissions.

    Without `feedback` nothing is acknowledged, awaited or sent again.
    """
    timeline = Timeline(schedule, feedback)
    latencies: Counter[int] = Counter()  # in subframes, without the flight

    def losses() -> Iterator[bool]:
        for fate in independent_fates(timeline, bler_after, cycles, seed):
            if not fate.is_wrong:
                latencies[fate.ended - fate.granted] += 1
            yield fate.is_wrong

    def latency_ms(rank: float) -> float | None:
        return _percentile(latencies, rank) + timeline.flight_ms if latencies else None

    bursts = loss_bursts([losses()])
    delivered, lost = latencies.total(), sum(int(length) * count for length, count in bursts["loss_bursts"].items())
    return {
        "blocks_per_cycle": schedule.blocks,
        "processes": schedule.timing.processes if feedback else None,
        "formula_kbps": tbs * schedule.blocks / timeline.busy,
        "goodput_kbps": tbs * delivered / timeline.clock,
        "residual_loss": lost / (delivered + lost) if delivered + lost else None,
        "latency_p50_ms": latency_ms(50),
        "latency_p95_ms": latency_ms(95),
        "latency_p99_ms": latency_ms(99),
        "stall_percent": 100 * (timeline.clock - cycles * timeline.busy) / timeline.clock,
        "delivered_blocks": delivered,
        "lost_blocks": lost,
        **bursts,
    }


def independent_fates(timeline: Timeline, bler_after: Sequence[float], cycles: int, seed: int) -> Iterator[Fate]:
    """Each block draws its luck once, and is delivered when the BLER has fallen to that."""
    draws = _uniform_draws(seed)
    luck_of_failed: dict[int, float] = {}
    most = len(bler_after) if timeline.retransmits else 1

    def outcome(turns: tuple[int, ...]) -> tuple[bool, bool]:
        luck = next(draws) if len(turns) == 1 else luck_of_failed.pop(turns[0])
        fails = luck < bler_after[len(turns) - 1]
        if fails and len(turns) < most:
            luck_of_failed[turns[0]] = luck
        return not fails, fails

    return send_blocks(timeline.turns(cycles), most, outcome)


def loss_bursts(terminals: Iterable[Iterable[bool]]) -> LossBursts:
    """From whether each of each terminal's blocks was lost."""
    lengths = Counter(sum(run) for losses in terminals for is_lost, run in groupby(losses) if is_lost)
    return {
        "mean_loss_burst": sum(length * n for length, n in lengths.items()) / lengths.total() if lengths else None,
        "longest_loss_burst": max(lengths, default=0),
        "loss_bursts": {str(length): lengths[length] for length in sorted(lengths)},
    }


def delivered_share(bler_after: Sequence[float]) -> float:
    """Blocks delivered per transmission made, in the long run."""
    return (1 - bler_after[-1]) / (1 + sum(bler_after[:-1]))


def _uniform_draws(seed: int) -> Iterator[float]:
    generator = np.random.default_rng(seed)
    while True:
        yield from generator.random(4096).tolist()


def _percentile(counts: Counter[int], rank: float) -> float:
    """As NumPy's, of values that are given by how often each occurs."""
    values = sorted(counts)
    ends = np.cumsum([counts[value] for value in values])
    place = (ends[-1] - 1) * rank / 100
    below, above = (values[np.searchsorted(ends, index, "right")] for index in (np.floor(place), np.ceil(place)))
    return float(below + (above - below) * (place % 1))
