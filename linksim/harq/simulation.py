"""Many HARQ cycles, subframe by subframe, with block errors, retransmissions and a pool of processes."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from linksim.harq.timeline import Schedule


class _Block(NamedTuple):
    luck: float  # uniform; the block is delivered once the BLER falls to it
    transmissions: int  # made so far
    first_grant: int


def simulate_cycles(
    schedule: Schedule, tbs: int, bler_after: Sequence[float], cycles: int, seed: int, feedback: bool = True
) -> dict[str, Any]:
    """`bler_after[k]` is the chance that a block is still undelivered after k + 1 transmissions.

    A cycle starts as soon as each of its grants finds a free process. A failed block takes the first grant
    after its feedback is back. Without `feedback` nothing is acknowledged, awaited or sent again.
    """
    timing, holds, data = schedule.timing, schedule.holds, schedule.of_blocks("data")
    busy = schedule.busy if feedback or timing.is_uplink else data[-1].end
    bler_after = bler_after if feedback else bler_after[:1]
    # Latency runs from the base station's first grant until the data has arrived.
    flight_ms = schedule.rtt_ms if timing.is_uplink else schedule.rtt_ms / 2
    luck = iter(np.random.default_rng(seed).random(cycles * len(holds)).tolist())

    idle = timing.processes
    awaiting: deque[tuple[int, _Block | None]] = deque()  # when each busy process is free, and its failed block
    failed: deque[_Block] = deque()  # on processes that are free again
    clock = stall = lost = 0
    latencies_ms = []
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
                latencies_ms.append(start + payload.end - block.first_grant + flight_ms)
            elif block.transmissions + 1 < len(bler_after):
                again = block._replace(transmissions=block.transmissions + 1)
            else:
                lost += 1
            awaiting.append((start + freed if feedback else 0, again))
        stall += start - clock
        clock = start + busy

    delivered = len(latencies_ms)
    percentiles = np.percentile(latencies_ms, [50, 95, 99]).tolist() if delivered else [None] * 3
    return {
        "blocks_per_cycle": len(holds),
        "processes": timing.processes if feedback else None,
        "formula_kbps": tbs * len(holds) / busy,
        "goodput_kbps": tbs * delivered / clock,
        "residual_loss": lost / (delivered + lost) if delivered + lost else None,
        **{f"latency_p{rank}_ms": value for rank, value in zip((50, 95, 99), percentiles)},
        "stall_percent": 100 * stall / clock,
        "delivered_blocks": delivered,
        "lost_blocks": lost,
    }


def delivered_share(bler_after: Sequence[float]) -> float:
    """Blocks delivered per transmission made, in the long run."""
    return (1 - bler_after[-1]) / (1 + sum(bler_after[:-1]))
