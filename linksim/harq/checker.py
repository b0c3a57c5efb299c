"""Whether a repeating cycle keeps the rules.

It works from the signals alone, not from how they were placed.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from linksim.harq.timeline import Schedule, Signal
from linksim.harq.timing import Timing


class Violation(NamedTuple):
    """A rule that a cycle breaks, and where."""

    rule: str
    subframe: int
    message: str


def violations_of(schedule: Schedule) -> list[Violation]:
    """List the rules that a schedule breaks, by subframe."""
    return violations(
        schedule.timing,
        schedule.signals,
        math.ceil(schedule.cycle),
        schedule.rtt_ms,
        schedule.has_feedback,
        schedule.frees_together,
        schedule.starts,
    )


def violations(
    timing: Timing,
    signals: Sequence[Signal],
    cycle: int,
    rtt_ms: float,
    has_feedback: bool = True,
    frees_together: bool = False,
    starts: Sequence[int] = (),
) -> list[Violation]:
    """List the rules that these signals break, if they repeat every `cycle` subframes.

    Cycles of uneven lengths give their `starts` instead, as in `Schedule`. A search space opens in subframe 0.
    """
    starts = starts or (0, cycle)
    shortest = min(later - earlier for earlier, later in pairwise(starts))
    sent_kind = "data" if timing.is_uplink else "ack"
    kinds = ("grant", "data") if timing.is_uplink or not has_feedback else ("grant", "data", "ack")
    chains = []  # each block's signals, in the order of `kinds`
    for block in sorted({block for signal in signals for block in signal.blocks}):
        own = {signal.kind: signal.part(block) for signal in signals if block in signal.blocks}
        if sorted(signal.kind for signal in signals if block in signal.blocks) != sorted(kinds):
            return [
                Violation(
                    "completeness",
                    0,
                    f"block {block} needs exactly one each of {', '.join(kinds)}",
                )
            ]
        chains.append([own[kind] for kind in kinds])
    wait = rtt_ms + timing.processing_ms if has_feedback else timing.reuse_wait_without_feedback
    last_end = max((signal.end for signal in signals), default=0)
    frees = []  # when each block frees its process
    for chain in chains:
        end = last_end if frees_together else chain[-1].end
        frees.append(end + wait - 1e-9)
    found = [
        *_radio(timing, signals, shortest, sent_kind),
        *_delays(timing, chains),
        *_processes(timing, chains, frees, starts),
        *_search_space(timing, signals, starts),
    ]
    return sorted(set(found), key=lambda violation: (violation.subframe, violation.message))


def _radio(
    timing: Timing,
    signals: Sequence[Signal],
    cycle: int,
    sent_kind: str,
) -> Iterator[Violation]:
    for early, late in combinations(sorted(signals, key=lambda signal: signal.start), 2):
        gap = late.start - early.end
        names = f"{early.name} and {late.name}"
        needs_switch = (early.kind == sent_kind) != (late.kind == sent_kind)
        if needs_switch:
            if gap < 0:
                yield Violation(
                    "half duplex",
                    late.start,
                    f"{names} collide: one is sent while the other is received",
                )
            elif min(gap, early.start + cycle - late.end) < timing.switch:
                yield Violation(
                    "switching",
                    late.start,
                    f"{names} leave under {timing.switch} subframe(s) to switch",
                )
            elif early.kind == "grant" and gap < timing.grant_guard:
                message = f"{early.name} ends under {timing.grant_guard} subframes before {late.name}, and is not heard"
                yield Violation("grant guard", late.start, message)
        elif early.kind == late.kind or not timing.hears_grants_during_data:
            if gap < 0 or late.end > early.start + cycle:
                yield Violation("overlap", late.start, f"{names} collide on one channel")
            elif (early.kind, late.kind) == ("data", "grant") and not timing.grants_overlap_data:
                yield Violation(
                    "grant order",
                    late.start,
                    f"{late.name} comes after data has begun",
                )


def _delays(timing: Timing, chains: list[list[Signal]]) -> Iterator[Violation]:
    minimums = [timing.min_delay] if timing.is_uplink else [timing.grant_gap, timing.min_delay]
    for chain in chains:
        for before, after, minimum in zip(chain, chain[1:], minimums):
            delay = after.start - before.end
            if delay < minimum:
                message = f"{after.name} follows {before.name} by {delay} subframe(s), under the minimum of {minimum}"
                yield Violation("minimum delay", after.start, message)


def _processes(
    timing: Timing,
    chains: list[list[Signal]],
    frees: list[float],
    starts: Sequence[int],
) -> Iterator[Violation]:
    """Check that each grant finds a free process.

    A process is busy while a block of this or any earlier cycle still awaits its feedback.
    """
    length = starts[-1] - starts[0]  # of one round of cycles
    holds = [(start + chain[0].start, start + freed) for start in starts[:-1] for chain, freed in zip(chains, frees)]
    for grant, *_ in chains:
        most = 0
        for start in starts[:-1]:
            now = start + grant.start
            busy = 0
            for taken, freed in holds:
                last_round_taken = (now - taken) // length
                last_round_freed = math.floor((now - freed) / length)
                busy += last_round_taken - last_round_freed
            most = max(most, busy)
        if most > timing.processes:
            yield Violation(
                "process reuse",
                grant.start,
                f"{grant.name} needs {most} processes, and there are {timing.processes}",
            )


def _search_space(timing: Timing, signals: Sequence[Signal], starts: Sequence[int]) -> Iterator[Violation]:
    """Check every grant of every cycle, until the cycles and the search space's periods line up again."""
    space = timing.search_space
    length = starts[-1] - starts[0]
    shifts = range(0, math.lcm(length, space.period), length)
    for grant in signals:
        if grant.kind != "grant":
            continue
        if not all(space.allows(shift + start + grant.start) for shift in shifts for start in starts[:-1]):
            message = f"{grant.name} does not always start where the search space has a candidate"
            yield Violation("search space", grant.start, message)
