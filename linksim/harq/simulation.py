"""Many HARQ cycles, subframe by subframe, with block errors, retransmissions and a pool of processes."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linksim.harq.timeline import Schedule
from linksim.records.scheduling import Delivery


class _Block(NamedTuple):
    luck: float  # uniform; the block is delivered once the BLER falls to it
    transmissions: int  # made so far
    first_grant: int


def simulate_cycles(
    schedule: Schedule, tbs: int, bler_after: Sequence[float], cycles: int, seed: int, feedback: bool = True
) -> Delivery:
    """`bler_after[k]` is the chance that a block is still undelivered after k + 1 transmissions.

    A cycle starts as soon as each of its grants finds a free process. A failed block takes the first grant
    after its feedback is back. Without `feedback` nothing is acknowledged, awaited or sent again.
    """
    timing, holds, data = schedule.timing, schedule.holds, schedule.of_blocks("data")
    busy = schedule.busy if feedback or timing.is_uplink else data[-1].end
    bler_after = bler_after if feedback else bler_after[:1]
    # Latency runs from the base station's first grant until the data has arrived.
    flight_ms = schedule.rtt_ms if timing.is_uplink else schedule.rtt_ms / 2
    luck = _uniform_draws(seed)

    idle = timing.processes
    awaiting: deque[tuple[int, _Block | None]] = deque()  # when each busy process is free, and its failed block
    failed: deque[_Block] = deque()  # on processes that are free again
    clock = stall = lost = 0
    latencies: Counter[int] = Counter()  # in subframes, without the flight
    for _ in range(cycles):
        unserved = holds[idle + len(failed) :]
        start = max([clock, *(free_at - taken for (free_at, _), (taken, _) in zip(awaiting, unserved))])
        for (taken, freed), payload in zip(holds, data):
            while awaiting and awaiting[0][0] <= start + taken:
                if returned := awaiting.popleft()[1]:
                    failed.append(returned)
                else:
                    idle += 1
            idle -= not failed
            block = failed.popleft() if failed else _Block(next(luck), 0, start + taken)
            again = None
            if block.luck >= bler_after[block.transmissions]:
                latencies[start + payload.end - block.first_grant] += 1
            elif block.transmissions + 1 < len(bler_after):
                again = block._replace(transmissions=block.transmissions + 1)
            else:
                lost += 1
            awaiting.append((start + freed if feedback else 0, again))
        stall += start - clock
        clock = start + busy

    delivered = latencies.total()

    def latency_ms(rank: float) -> float | None:
        return _percentile(latencies, rank) + flight_ms if delivered else None

    return {
        "blocks_per_cycle": len(holds),
        "processes": timing.processes if feedback else None,
        "formula_kbps": tbs * len(holds) / busy,
        "goodput_kbps": tbs * delivered / clock,
        "residual_loss": lost / (delivered + lost) if delivered + lost else None,
        "latency_p50_ms": latency_ms(50),
        "latency_p95_ms": latency_ms(95),
        "latency_p99_ms": latency_ms(99),
        "stall_percent": 100 * stall / clock,
        "delivered_blocks": delivered,
        "lost_blocks": lost,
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
