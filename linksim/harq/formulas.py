"""The paper's equations, with its slips corrected (docs/reference/harq.md lists them).

`data` holds the length of each block of the cycle in subframes, so it allows different repetitions.
"""

import math
from collections.abc import Sequence

from linksim.harq.timing import Timing

DELAY_OPERATIONS = 6
DELAY_OPERATIONS_WITH_BUNDLING = 8


def fixed_cycle(timing: Timing, data_subframes: int) -> int:
    """With fixed delays a cycle carries one block."""
    uplink = timing.grant_repetitions + timing.min_delay + data_subframes + timing.switch
    return uplink if timing.is_uplink else uplink + timing.grant_gap + timing.ack_repetitions


def printed_variable_cycle(timing: Timing, data: Sequence[int]) -> int:
    """As printed, the first switch comes on top of the minimum delay, though the two can overlap."""
    if timing.is_uplink:
        later_grants = (len(data) - 1) * timing.grant_repetitions if timing.grant == "stbg" else 0
        middle = max(timing.min_delay, later_grants)
    else:
        earlier_acks = (len(data) - 1) // timing.ack_bundle * timing.ack_repetitions
        middle = timing.grant_gap + timing.ack_repetitions + max(timing.min_delay, earlier_acks)
    return timing.grant_repetitions + sum(data) + middle + 2 * timing.switch


def block_delays(timing: Timing, data: Sequence[int]) -> list[int]:
    """UG2D in the uplink and DD2A in the downlink. They can fall below the minimum delay."""
    blocks = range(len(data))
    if timing.is_uplink:
        grant = timing.grant_repetitions if timing.grant == "stbg" else 0
        return [(len(data) - 1 - j) * grant + sum(data[:j]) + timing.switch for j in blocks]
    return [sum(data[j + 1 :]) + j // timing.ack_bundle * timing.ack_repetitions + timing.switch for j in blocks]


def processes_to_fill_round_trip(rtt_ms: float, data_subframes: float) -> int:
    return max(1, _ceiling(rtt_ms / data_subframes))


def processes_for_blocks(timing: Timing, data: Sequence[int], rtt_ms: float) -> int:
    cycle = timing.grant_repetitions + sum(data) + 2 * timing.switch
    if not timing.is_uplink:
        cycle += timing.grant_gap + len(data) * timing.ack_repetitions
    return _ceiling(len(data) * (1 + (rtt_ms + timing.processing_ms) / cycle))


def most_blocks(timing: Timing, data_subframes: int, rtt_ms: float) -> int:
    """The largest N that the processes allow; 0 if even one block per cycle needs more."""
    counts = range(timing.processes, 0, -1)
    return next(
        (n for n in counts if processes_for_blocks(timing, [data_subframes] * n, rtt_ms) <= timing.processes), 0
    )


def delay_power_nw(efficiency_mops_per_mw: float, bundling: bool = False) -> float:
    """To compute one delay every millisecond."""
    operations_per_s = 1000 * (DELAY_OPERATIONS_WITH_BUNDLING if bundling else DELAY_OPERATIONS)
    return operations_per_s / efficiency_mops_per_mw


def bits_per_prb(tbs: int, data_subframes: float, bandwidth_hz: float = 180e3) -> float:
    """Per PRB and subframe."""
    return tbs / (data_subframes * bandwidth_hz / 180e3)


def _ceiling(value: float) -> int:
    return math.ceil(value - 1e-9)
