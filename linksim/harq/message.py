"""The time and the energy that one message takes on the standard's uplink timeline."""

from linksim.harq.timeline import fixed_schedule
from linksim.harq.timing import Timing
from linksim.options.design import PowerOptions
from linksim.records.design import MessageCost

_DAY_MS = 86_400_000
_MJ_PER_WH = 3_600_000
_DAYS_PER_YEAR = 365.25


def message_cost(
    timing: Timing,
    rtt_ms: float,
    blocks: int,
    duration_ms: int,
    airtime_ms: float,
    power: PowerOptions,
) -> MessageCost:
    """Work out the latency and the energy of a message, and the battery's life if it is asked for.

    Each block has its own grant, and gets through at first try. `duration_ms` is a block's, with
    its gaps.

    The latency runs from the first grant leaving the base station to the last block reaching it.
    The terminal is awake from that grant until feedback on the last block, and listens whenever no
    grant is pending.
    """
    cycle = fixed_schedule(timing, [duration_ms], rtt_ms)
    grant = cycle.of_blocks("grant")[0]
    data = cycle.of_blocks("data")[0]
    hold_ms = data.end + timing.reuse_wait(rtt_ms)
    starts_ms = [0]
    for block in range(1, blocks):
        freed_ms = starts_ms[block - timing.processes] + hold_ms if block >= timing.processes else 0
        starts_ms.append(max(starts_ms[-1] + cycle.busy, freed_ms))
    awake_ms = starts_ms[-1] + hold_ms + grant.length
    granted_ms = blocks * (data.end - grant.end)
    drawn_uj = (
        airtime_ms * power["send_mw"]
        + (granted_ms - airtime_ms) * power["idle_mw"]
        + (awake_ms - granted_ms) * power["receive_mw"]
    )
    cost: MessageCost = {
        "latency_ms": starts_ms[-1] + data.end + rtt_ms,
        "energy_mj": drawn_uj / 1000 + power["wake_mj"],
    }
    messages = power["messages_per_day"]
    if messages is not None:
        asleep_ms = _DAY_MS - messages * awake_ms
        cost["battery_years"] = None
        if asleep_ms >= 0:  # Otherwise the messages do not fit into a day.
            daily_mj = messages * cost["energy_mj"] + asleep_ms * power["sleep_mw"] / 1000
            cost["battery_years"] = power["battery_wh"] * _MJ_PER_WH / daily_mj / _DAYS_PER_YEAR
    return cost
