"""Many HARQ cycles, subframe by subframe, with block errors, retransmissions and a pool of processes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from linksim.harq.timeline import Schedule


def simulate_cycles(
    schedule: Schedule, tbs: int, bler_after: Sequence[float], cycles: int, seed: int, feedback: bool = True
) -> dict[str, Any]:
    """`bler_after[k]` is the chance that a block is still undelivered after k + 1 transmissions.

    A cycle starts as soon as each of its grants finds a free process. A failed block goes again the next
    time its process comes round. Without `feedback` nothing is acknowledged, awaited or sent again.
    """
    timing, holds, data = schedule.timing, schedule.holds, schedule.of_blocks("data")
    busy = schedule.busy if feedback or timing.is_uplink else data[-1].end
    bler_after = bler_after if feedback else bler_after[:1]
    # Latency runs from the base station's first grant until the data has arrived.
    flight_ms = schedule.rtt_ms if timing.is_uplink else schedule.rtt_ms / 2
    luck = iter(np.random.default_rng(seed).random(cycles * len(holds)).tolist())

    free_at = [0] * timing.processes
    pending: list[tuple[float, int, int] | None] = [None] * timing.processes  # luck, transmissions, first grant
    clock = stall = lost = 0
    latencies_ms = []
    for cycle in range(cycles):
        turn = [(cycle * len(holds) + block) % timing.processes for block in range(len(holds))]
        start = max(clock, *(free_at[process] - taken for process, (taken, _) in zip(turn, holds)))
        for process, (taken, freed), payload in zip(turn, holds, data):
            draw, made, first_grant = pending[process] or (next(luck), 0, start + taken)
            pending[process] = None
            if draw >= bler_after[made]:
                latencies_ms.append(start + payload.end - first_grant + flight_ms)
            elif made + 1 < len(bler_after):
                pending[process] = (draw, made + 1, first_grant)
            else:
                lost += 1
            free_at[process] = start + freed if feedback else 0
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
