"""What today's specifications let a grant ask for, and whether a cycle keeps to that.

Clauses are TS 36.213's.

`checker` has the rules of the radio and of the processes, which hold for any scheme.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from linksim.harq.checker import Violation
from linksim.harq.timeline import Schedule, with_stall
from linksim.harq.timing import SYSTEMS, Timing

# The most subframes from the start of one NPUSCH to the end of the other process's, 16.6.
_LONGEST_NPUSCH_PAIR = 256
_NPDSCH_GUARD = 2  # subframes before an NPDSCH in which no grant is heard, 16.6
_LONG_GRANT = 128
_DELAYS_AFTER_LONG_GRANTS = (0, 16, 32, 64, 128, 256, 512, 1024)  # Table 16.4.1-1


class Offer(NamedTuple):
    """What a system lets a grant ask for. Delays are those that a grant can add to the shortest."""

    blocks_per_grant: tuple[int, ...]  # Release 16; TS 36.212 5.3.3.1.10 to 13, 6.4.3
    # The repetitions that a block sends before the next one's turn: 7.1.11, 8.0, 16.4.1, 16.5.1.
    interleaving_repetitions: int
    uplink_delays: tuple[int, ...] = (0,)  # Table 16.5.1-1
    downlink_delays: tuple[int, ...] = (0,)  # Table 16.4.1-1, for grants of under 128 repetitions
    ack_delays: tuple[int, ...] = (0,)  # Table 16.4.2-2, at 15 kHz
    processes: int = 2  # TS 36.213 7, 8.0, 16.4, 16.5
    multi_block_processes: int = 2  # where one grant schedules several blocks


_NB_IOT = Offer(
    blocks_per_grant=(1, 2),
    interleaving_repetitions=4,
    uplink_delays=(0, 8, 24, 56),
    downlink_delays=(0, 4, 8, 12, 16, 32, 64, 128),
    ack_delays=(0, 2, 4, 5),
    processes=2,
    multi_block_processes=2,
)
OFFERS = {
    "lte-m": Offer(
        blocks_per_grant=(1, 2, 4, 6, 8),
        interleaving_repetitions=1,
        processes=8,
        multi_block_processes=8,
    ),
    "lte-m-mode-b": Offer(
        blocks_per_grant=(1, 2, 3, 4),
        interleaving_repetitions=4,
        processes=2,
        multi_block_processes=4,
    ),
    "nb-iot": _NB_IOT,
    "nb-iot-3gpp": _NB_IOT,
}


def standard_timing(timing: Timing) -> Timing:
    """Return the timing that the standard's own schemes have on this link.

    They have no more HARQ processes than it allows. The paper's NB-IoT takes two subframes for
    every switch, where the standard's takes one and a grant guard. Any other switch is the user's
    own, and holds for every scheme.
    """
    timing = replace(timing, processes=min(timing.processes, OFFERS[timing.system].processes))
    if timing.system != "nb-iot":
        return timing
    paper = SYSTEMS["nb-iot"]
    standard = SYSTEMS["nb-iot-3gpp"]
    switch = standard["switch"] if timing.switch == paper["switch"] else timing.switch
    return replace(
        timing,
        switch=switch,
        grant_guard=max(timing.grant_guard, standard["grant_guard"]),
    )


def features_of(schedule: Schedule) -> list[str]:
    """List the optional features that one of the standard's cycles needs.

    They are those of TS 36.306 4.3.4 and 4.3.38.
    """
    features = []
    if not schedule.timing.grants_overlap_data and _needs_two_processes(schedule):
        features.append("two processes")
    if _has_multi_block_grant(schedule):
        features.append("multi-block grants")
    if not schedule.has_feedback:
        features.append("feedback off")
    return features


def _needs_two_processes(schedule: Schedule) -> bool:
    with_one = with_stall(replace(schedule, timing=replace(schedule.timing, processes=1)))
    return schedule.blocks > 1 or with_one.cycle > schedule.cycle


def _has_multi_block_grant(schedule: Schedule) -> bool:
    return any(signal.kind == "grant" and len(signal.blocks) > 1 for signal in schedule.signals)


def data_delays(timing: Timing) -> list[int]:
    """List the delays from a grant to its data that the grant can ask for, shortest first."""
    offer = OFFERS[timing.system]
    if timing.is_uplink:
        shortest = max(timing.min_delay, timing.switch, timing.grant_guard)
        return [shortest + more for more in offer.uplink_delays]
    added = offer.downlink_delays
    if timing.grant_repetitions >= _LONG_GRANT and not timing.grants_overlap_data:
        added = _DELAYS_AFTER_LONG_GRANTS
    return [timing.grant_gap + more for more in added]


def ack_delays(timing: Timing) -> list[int]:
    """List the delays from downlink data to its ACK that a grant can ask for, shortest first."""
    shortest = max(timing.min_delay, timing.switch)
    return [shortest + more for more in OFFERS[timing.system].ack_delays]


def beyond_the_standard(schedule: Schedule) -> Iterator[Violation]:
    """Yield each way in which the cycle asks for more than today's specifications offer."""
    timing = schedule.timing
    grants = [signal for signal in schedule.signals if signal.kind == "grant"]
    payloads = [signal for signal in schedule.signals if signal.kind == "data"]
    data = schedule.of_blocks("data")
    acks = schedule.of_blocks("ack")
    offer = OFFERS[timing.system]
    most = offer.multi_block_processes if _has_multi_block_grant(schedule) else offer.processes
    if timing.processes > most:
        yield Violation(
            "processes",
            0,
            f"a terminal has at most {most} HARQ processes, not {timing.processes}",
        )
    for grant in grants:
        own = [data[block - 1] for block in grant.blocks]
        whole = {signal for signal in payloads if signal.blocks[0] in grant.blocks}
        if len(own) not in offer.blocks_per_grant:
            yield Violation(
                "blocks per grant",
                grant.start,
                f"{grant.name} cannot schedule {len(own)} blocks",
            )
        delay = own[0].start - grant.end
        if delay not in data_delays(timing):
            yield Violation(
                "signalled delay",
                own[0].start,
                f"{grant.name} cannot ask for a delay of {delay}",
            )
        if own[-1].end - own[0].start != sum(signal.length for signal in whole):
            yield Violation(
                "one transmission",
                own[0].start,
                f"the blocks of {grant.name} do not follow each other",
            )
        # LTE-M's multi-block ACKs each come as early as the radio allows (10.2).
        if acks and (len(own) == 1 or not timing.grants_overlap_data):
            ack = acks[grant.blocks[0] - 1]
            delay = ack.start - own[-1].end
            if delay not in ack_delays(timing):
                yield Violation(
                    "signalled delay",
                    ack.start,
                    f"{ack.name} cannot have a delay of {delay}",
                )
    if not timing.grants_overlap_data:
        first_start = min(signal.start for signal in data)
        last_end = max(signal.end for signal in data)
        if len(data) > 2:
            yield Violation(
                "two processes",
                0,
                "an NB-IoT terminal holds grants for at most two blocks",
            )
        if len(grants) > 1 and timing.is_uplink and last_end - first_start > _LONGEST_NPUSCH_PAIR:
            yield Violation(
                "two processes",
                last_end,
                f"two NPUSCHs span over {_LONGEST_NPUSCH_PAIR} subframes",
            )
        if len(grants) > 1 and first_start - grants[-1].end < _NPDSCH_GUARD:
            yield Violation(
                "grant guard",
                first_start,
                f"{grants[-1].name} ends too soon before the data to be heard",
            )
