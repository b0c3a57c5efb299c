"""The fastest cycle of each scheme that the standard already has.

Every one has passed both checkers.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from linksim.harq.checker import violations_of
from linksim.harq.standard import (
    OFFERS,
    ack_delays,
    beyond_the_standard,
    data_delays,
    standard_timing,
)
from linksim.harq.timeline import Schedule, Signal, fixed_schedule, in_bundles, in_turn, with_stall
from linksim.harq.timing import Timing
from linksim.phy.npusch import BURST_MS, GAP_MS, with_gaps_ms

SCHEMES = {
    "several-grants": "fixed delays, several grants",
    "selectable": "selectable delays",
    "multi-block": "multi-block",
    "interleaved": "multi-block, interleaved",
    "no-feedback": "no feedback",
}
_LARGEST_BUNDLE = 4  # LTE-M's multi-block ACKs in mode A cover at most this many blocks.


class Block(NamedTuple):
    """What the standard's schemes need to know of a block."""

    subframes: int
    repetitions: int
    is_single_tone: bool = False
    has_gaps: bool = False  # whether its subframes are a true NPUSCH's, with 40 ms after every 256


class Baseline(NamedTuple):
    """A cycle that the standard allows.

    `interleaving_repetitions` is 0 if its blocks do not interleave.
    """

    schedule: Schedule
    interleaving_repetitions: int = 0

    @property
    def blocks_per_subframe(self) -> float:
        return self.schedule.blocks / self.schedule.cycle


@lru_cache(maxsize=256)
def baselines(timing: Timing, block: Block, rtt_ms: float) -> dict[str, Baseline]:
    """Return the fastest cycle of each scheme, by the keys of SCHEMES.

    A scheme that has nothing to offer for this block is left out.
    """
    timing = standard_timing(timing)
    plain = replace(timing, grant="stbg", ack_bundle=1)
    single = "several-grants" if timing.grants_overlap_data else "selectable"
    found = {
        single: _fastest(_single_grants(plain, block, rtt_ms, has_feedback=True)),
        "multi-block": _fastest(_multi_block(timing, block, rtt_ms, has_feedback=True, interleave=False)),
        "interleaved": _fastest(_multi_block(timing, block, rtt_ms, has_feedback=True, interleave=True)),
        "no-feedback": fastest_cycle(
            timing,
            block,
            rtt_ms,
            has_multi_block=True,
            has_feedback=False,
        ),
    }
    several = found.get("several-grants")
    if several and several.schedule.blocks == 1:
        del found[single]  # With one block, that is the fixed delay itself.
    return {name: baseline for name, baseline in found.items() if baseline}


def fastest_cycle(
    timing: Timing,
    block: Block,
    rtt_ms: float,
    has_multi_block: bool,
    has_feedback: bool,
) -> Baseline | None:
    """Return the fastest cycle that the standard offers a network with these features."""
    timing = standard_timing(timing)
    plain = replace(timing, grant="stbg", ack_bundle=1)
    candidates = list(_single_grants(plain, block, rtt_ms, has_feedback))
    if has_multi_block:
        candidates += _multi_block(timing, block, rtt_ms, has_feedback, interleave=False)
    return _fastest(candidates)


def _fastest(candidates: Iterable[Baseline]) -> Baseline | None:
    """Return the fastest candidate that passes both checkers. Of equals, the fewest blocks win."""
    stalled = (candidate._replace(schedule=with_stall(candidate.schedule)) for candidate in candidates)
    for candidate in sorted(
        stalled,
        key=lambda each: (-each.blocks_per_subframe, each.schedule.blocks),
    ):
        is_standard = not any(beyond_the_standard(candidate.schedule))
        if is_standard and not violations_of(candidate.schedule):
            return candidate
    return None


def _single_grants(
    timing: Timing,
    block: Block,
    rtt_ms: float,
    has_feedback: bool,
) -> Iterator[Baseline]:
    """Yield the cycles in which each block has its own grant.

    Short blocks fit several grants into LTE-M's fixed delay. NB-IoT has two processes, and a choice
    of delays.
    """
    most = 1
    if timing.grants_overlap_data:
        most += data_delays(timing)[0] + timing.min_delay
    for blocks in range(1, min(timing.processes, most) + 1):
        signals = fixed_schedule(timing, [block.subframes] * blocks, rtt_ms).signals
        kept = tuple(signal for signal in signals if has_feedback or signal.kind != "ack")
        yield Baseline(Schedule(timing, kept, rtt_ms, has_feedback=has_feedback))
    if not timing.grants_overlap_data and timing.processes > 1:
        for signals in _two_grants(
            timing,
            block.subframes,
            has_acks=has_feedback and not timing.is_uplink,
        ):
            yield Baseline(Schedule(timing, signals, rtt_ms, has_feedback=has_feedback))


def _two_grants(timing: Timing, length: int, has_acks: bool) -> Iterator[tuple[Signal, ...]]:
    """Yield the signals of NB-IoT's cycles with two grants.

    For each choice of delays, the second grant is timed to put its block soonest after the first
    block, or after the first ACK.
    """
    grant_length = timing.grant_repetitions
    delays = data_delays(timing)
    first_ack_delays = ack_delays(timing) if has_acks else [0]
    for first_delay, ack_delay in product(delays, first_ack_delays):
        first = Signal("data", (1,), grant_length + first_delay, length)
        first_ack = Signal("ack", (1,), first.end + ack_delay, timing.ack_repetitions)
        frees = [first.end, first_ack.end + timing.switch] if has_acks else [first.end]
        for free, delay in product(frees, delays):
            granted = timing.search_space.next_start(max(grant_length, free - delay - grant_length))
            if granted + grant_length > first.start:
                continue
            grants = [
                Signal("grant", (1,), 0, grant_length),
                Signal("grant", (2,), granted, grant_length),
            ]
            second = Signal("data", (2,), grants[1].end + delay, length)
            if not has_acks:
                yield (*grants, first, second)
                continue
            for second_delay in ack_delays(timing):
                second_ack = Signal("ack", (2,), second.end + second_delay, timing.ack_repetitions)
                yield (*grants, first, second, first_ack, second_ack)


def _multi_block(
    timing: Timing,
    block: Block,
    rtt_ms: float,
    has_feedback: bool,
    interleave: bool,
) -> Iterator[Baseline]:
    """Yield the cycles that have one grant, and its blocks in one transmission."""
    offer = OFFERS[timing.system]
    unit = 0  # the repetitions in each block's turn, if the blocks interleave
    if interleave:
        unit = 1 if block.is_single_tone else offer.interleaving_repetitions
        if block.repetitions <= unit or block.repetitions % unit:
            return
    bundle = min(timing.ack_bundle, _LARGEST_BUNDLE) if timing.system == "lte-m" else 1
    processes = timing.processes
    if offer.multi_block_processes > offer.processes:  # CE mode B gains two with the feature
        processes = offer.multi_block_processes
    timing = replace(timing, grant="mtbg", ack_bundle=bundle, processes=processes)
    for blocks in offer.blocks_per_grant:
        if blocks == 1 or blocks > processes:
            continue
        numbers = tuple(range(1, blocks + 1))
        grant = Signal("grant", numbers, 0, timing.grant_repetitions)
        data_start = grant.end + data_delays(timing)[0]
        edges = [data_start + _joined_subframes(block, count) for count in range(blocks + 1)]
        data = []
        if interleave:
            turn = unit * _airtime(block) // block.repetitions
            data.append(Signal("data", numbers, edges[0], edges[-1] - edges[0], turn))
        else:
            for number, start, end in zip(numbers, edges, edges[1:]):
                data.append(Signal("data", (number,), start, end - start))
        schedule = Schedule(
            timing,
            (grant, *data),
            rtt_ms,
            has_feedback=has_feedback,
            frees_together=not timing.grants_overlap_data,
        )
        if has_feedback and not timing.is_uplink:
            schedule = replace(schedule, signals=(*schedule.signals, *_acks(schedule)))
        yield Baseline(schedule, unit)


def _acks(schedule: Schedule) -> list[Signal]:
    """Place the ACKs of a multi-block grant.

    LTE-M's wait for their own blocks (TS 36.213 10.2), and NB-IoT's for the whole transmission
    (16.4.2).
    """
    timing = schedule.timing
    data = schedule.of_blocks("data")
    numbers = tuple(range(1, len(data) + 1))
    bundles = in_bundles(numbers, timing.ack_bundle)
    ready = []
    for bundle in bundles:
        awaited = data[bundle[-1] - 1] if timing.grants_overlap_data else data[-1]
        ready.append(awaited.end + timing.min_delay)
    lengths = [timing.ack_repetitions] * len(bundles)
    return in_turn("ack", bundles, lengths, ready, data[-1].end + timing.switch)


def _airtime(block: Block) -> int:
    """Return the block's subframes without its gaps."""
    if not block.has_gaps:
        return block.subframes
    gaps = block.subframes // (BURST_MS + GAP_MS)
    return block.subframes - gaps * GAP_MS


def _joined_subframes(block: Block, count: int) -> int:
    """Return the subframes of `count` blocks in one transmission.

    The rhythm of the gaps runs on from one block to the next.
    """
    airtime = count * _airtime(block)
    return with_gaps_ms(airtime) if airtime and block.has_gaps else airtime
