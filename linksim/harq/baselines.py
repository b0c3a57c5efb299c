"""The fastest cycle of each scheme that the standard already has. Every one has passed both checkers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from linksim.harq.checker import violations_of
from linksim.harq.standard import OFFERS, ack_delays, beyond_the_standard, data_delays, standard_timing
from linksim.harq.timeline import Schedule, Signal, fixed_schedule, in_turn, with_stall
from linksim.harq.timing import Timing
from linksim.phy.npusch import BURST_MS, GAP_MS, with_gaps_ms

SCHEMES = {
    "several-grants": "fixed delays, several grants",
    "selectable": "selectable delays",
    "multi-block": "multi-block",
    "interleaved": "multi-block, interleaved",
    "no-feedback": "no feedback",
}
_LARGEST_BUNDLE = 4  # of LTE-M's multi-block ACKs in mode A


class Block(NamedTuple):
    subframes: int
    repetitions: int
    is_single_tone: bool = False
    has_gaps: bool = False  # whether its subframes are a true NPUSCH's, with 40 ms after every 256


class Baseline(NamedTuple):
    schedule: Schedule
    interleaving_repetitions: int = 0

    @property
    def blocks_per_subframe(self) -> float:
        return self.schedule.blocks / self.schedule.cycle


@lru_cache(maxsize=256)
def baselines(timing: Timing, block: Block, rtt_ms: float) -> dict[str, Baseline]:
    """By the keys of SCHEMES; one that has nothing to offer for this block is left out."""
    timing = standard_timing(timing)
    plain = replace(timing, grant="stbg", ack_bundle=1)
    single = "several-grants" if timing.grants_overlap_data else "selectable"
    found = {
        single: _fastest(_single_grants(plain, block, rtt_ms, has_feedback=True)),
        "multi-block": _fastest(_multi_block(timing, block, rtt_ms, has_feedback=True, interleave=False)),
        "interleaved": _fastest(_multi_block(timing, block, rtt_ms, has_feedback=True, interleave=True)),
        "no-feedback": fastest_cycle(timing, block, rtt_ms, has_multi_block=True, has_feedback=False),
    }
    if (several := found.get("several-grants")) and several.schedule.blocks == 1:
        del found[single]  # that is the fixed delay itself
    return {name: baseline for name, baseline in found.items() if baseline}


def fastest_cycle(
    timing: Timing, block: Block, rtt_ms: float, has_multi_block: bool, has_feedback: bool
) -> Baseline | None:
    """The fastest that the standard offers a network with these features."""
    timing = standard_timing(timing)
    candidates = list(_single_grants(replace(timing, grant="stbg", ack_bundle=1), block, rtt_ms, has_feedback))
    if has_multi_block:
        candidates += _multi_block(timing, block, rtt_ms, has_feedback, interleave=False)
    return _fastest(candidates)


def _fastest(candidates: Iterable[Baseline]) -> Baseline | None:
    """Of equally fast ones, that with the fewest blocks."""
    stalled = (candidate._replace(schedule=with_stall(candidate.schedule)) for candidate in candidates)
    for candidate in sorted(stalled, key=lambda each: (-each.blocks_per_subframe, each.schedule.blocks)):
        if not any(beyond_the_standard(candidate.schedule)) and not violations_of(candidate.schedule):
            return candidate
    return None


def _single_grants(timing: Timing, block: Block, rtt_ms: float, has_feedback: bool) -> Iterator[Baseline]:
    """Short blocks fit several grants into LTE-M's fixed delay. NB-IoT has two processes, and a choice of delays."""
    most = 1 + data_delays(timing)[0] + timing.min_delay if timing.grants_overlap_data else 1
    for blocks in range(1, min(timing.processes, most) + 1):
        signals = fixed_schedule(timing, [block.subframes] * blocks, rtt_ms).signals
        kept = tuple(signal for signal in signals if has_feedback or signal.kind != "ack")
        yield Baseline(Schedule(timing, kept, rtt_ms, has_feedback=has_feedback))
    if not timing.grants_overlap_data and timing.processes > 1:
        for signals in _two_grants(timing, block.subframes, has_acks=has_feedback and not timing.is_uplink):
            yield Baseline(Schedule(timing, signals, rtt_ms, has_feedback=has_feedback))


def _two_grants(timing: Timing, length: int, has_acks: bool) -> Iterator[tuple[Signal, ...]]:
    """Every time for the second grant, with the delays that put its block soonest after the first, or its ACK."""
    grant_length, delays = timing.grant_repetitions, data_delays(timing)
    for first_delay, ack_delay in product(delays, ack_delays(timing) if has_acks else [0]):
        first = Signal("data", (1,), grant_length + first_delay, length)
        first_ack = Signal("ack", (1,), first.end + ack_delay, timing.ack_repetitions)
        frees = [first.end, first_ack.end + timing.switch] if has_acks else [first.end]
        for free, delay in product(frees, delays):
            granted = max(grant_length, free - delay - grant_length)
            if granted + grant_length > first.start:
                continue
            grants = Signal("grant", (1,), 0, grant_length), Signal("grant", (2,), granted, grant_length)
            second = Signal("data", (2,), grants[1].end + delay, length)
            if not has_acks:
                yield (*grants, first, second)
                continue
            for second_delay in ack_delays(timing):
                second_ack = Signal("ack", (2,), second.end + second_delay, timing.ack_repetitions)
                yield (*grants, first, second, first_ack, second_ack)


def _multi_block(
    timing: Timing, block: Block, rtt_ms: float, has_feedback: bool, interleave: bool
) -> Iterator[Baseline]:
    """One grant, and its blocks in one transmission."""
    offer = OFFERS[timing.system]
    unit = (1 if block.is_single_tone else offer.interleaving_repetitions) * interleave
    if interleave and (block.repetitions <= unit or block.repetitions % unit):
        return
    bundle = min(timing.ack_bundle, _LARGEST_BUNDLE) if timing.system == "lte-m" else 1
    processes = timing.processes
    if offer.multi_block_processes > offer.processes:  # CE mode B gains two with the feature
        processes = offer.multi_block_processes
    timing = replace(timing, grant="mtbg", ack_bundle=bundle, processes=processes)
    for blocks in (count for count in offer.blocks_per_grant if 1 < count <= processes):
        numbers = tuple(range(1, blocks + 1))
        grant = Signal("grant", numbers, 0, timing.grant_repetitions)
        ends = [grant.end + data_delays(timing)[0] + _joined_subframes(block, count) for count in range(blocks + 1)]
        data = [Signal("data", (number,), start, end - start) for number, start, end in zip(numbers, ends, ends[1:])]
        if interleave:
            turn = unit * _airtime(block) // block.repetitions
            data = [Signal("data", numbers, ends[0], ends[-1] - ends[0], turn)]
        schedule = Schedule(timing, (grant, *data), rtt_ms, 0, has_feedback, not timing.grants_overlap_data)
        if has_feedback and not timing.is_uplink:
            schedule = replace(schedule, signals=(*schedule.signals, *_acks(schedule)))
        yield Baseline(schedule, unit)


def _acks(schedule: Schedule) -> list[Signal]:
    """LTE-M's wait for their own blocks (TS 36.213 10.2), and NB-IoT's for the whole transmission (16.4.2)."""
    timing, data = schedule.timing, schedule.of_blocks("data")
    numbers = tuple(range(1, len(data) + 1))
    bundles = [numbers[first : first + timing.ack_bundle] for first in range(0, len(data), timing.ack_bundle)]
    awaited = [data[bundle[-1] - 1] if timing.grants_overlap_data else data[-1] for bundle in bundles]
    ready = [signal.end + timing.min_delay for signal in awaited]
    return in_turn("ack", bundles, [timing.ack_repetitions] * len(bundles), ready, data[-1].end + timing.switch)


def _airtime(block: Block) -> int:
    return block.subframes - GAP_MS * (block.subframes // (BURST_MS + GAP_MS)) * block.has_gaps


def _joined_subframes(block: Block, count: int) -> int:
    """Of that many blocks in one transmission, whose gaps run on from one to the next."""
    airtime = count * _airtime(block)
    return with_gaps_ms(airtime) if airtime and block.has_gaps else airtime
