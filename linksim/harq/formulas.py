"""The paper's equations, with its slips corrected (docs/reference/harq.md lists them).

`data` holds the length of each block of the cycle in subframes, so it allows different repetitions.
"""

import math
from collections.abc import Sequence

from linksim.harq.timing import Timing

DELAY_OPERATIONS = 6
DELAY_OPERATIONS_WITH_BUNDLING = 8


def fixed_cycle(timing: Timing, data_subframes: int) -> int:
    """Return the subframes of a cycle with fixed delays, which carries one block."""
    uplink = timing.grant_repetitions + timing.min_delay + data_subframes + timing.switch
    return uplink if timing.is_uplink else uplink + timing.grant_gap + timing.ack_repetitions


def printed_variable_cycle(timing: Timing, data: Sequence[int]) -> int:
    """Return the subframes of a cycle with variable delays, as the paper prints them.

    There the first switch comes on top of the minimum delay, though the two can overlap.
    """
    if timing.is_uplink:
        later_grants = (len(data) - 1) * timing.grant_repetitions if timing.grant == "stbg" else 0
        middle = max(timing.min_delay, later_grants)
    else:
        earlier_acks = (len(data) - 1) // timing.ack_bundle * timing.ack_repetitions
        middle = timing.grant_gap + timing.ack_repetitions + max(timing.min_delay, earlier_acks)
    return timing.grant_repetitions + sum(data) + middle + 2 * timing.switch


def block_delays(timing: Timing, data: Sequence[int]) -> list[int]:
    """Return each block's UG2D in the uplink, or its DD2A in the downlink.

    They can fall below the minimum delay.
    """
    delays = []
    for block in range(len(data)):
        if timing.is_uplink:
            later_grants = len(data) - 1 - block if timing.grant == "stbg" else 0
            between = later_grants * timing.grant_repetitions + sum(data[:block])
        else:
            earlier_acks = block // timing.ack_bundle
            between = sum(data[block + 1 :]) + earlier_acks * timing.ack_repetitions
        delays.append(between + timing.switch)
    return delays


def processes_to_fill_round_trip(rtt_ms: float, data_subframes: float) -> int:
    return max(1, _ceiling(rtt_ms / data_subframes))


def processes_for_blocks(timing: Timing, data: Sequence[int], rtt_ms: float) -> int:
    """Return how many HARQ processes a cycle of these blocks needs, so that it never stalls."""
    cycle = timing.grant_repetitions + sum(data) + 2 * timing.switch
    if not timing.is_uplink:
        cycle += timing.grant_gap + len(data) * timing.ack_repetitions
    return _ceiling(len(data) * (1 + (rtt_ms + timing.processing_ms) / cycle))


def most_blocks(timing: Timing, data_subframes: int, rtt_ms: float) -> int:
    """Return the largest N that the processes allow, or 0 if they allow not even one block."""
    for blocks in range(timing.processes, 0, -1):
        if processes_for_blocks(timing, [data_subframes] * blocks, rtt_ms) <= timing.processes:
            return blocks
    return 0


def delay_power_nw(efficiency_mops_per_mw: float, bundling: bool = False) -> float:
    """Return the power that it takes to compute one delay every millisecond."""
    operations_per_s = 1000 * (DELAY_OPERATIONS_WITH_BUNDLING if bundling else DELAY_OPERATIONS)
    return operations_per_s / efficiency_mops_per_mw


def bits_per_prb(tbs: int, data_subframes: float, bandwidth_hz: float = 180e3) -> float:
    """Return the bits that a block carries in each PRB and subframe."""
    return tbs / (data_subframes * bandwidth_hz / 180e3)


def _ceiling(value: float) -> int:
    return math.ceil(value - 1e-9)
