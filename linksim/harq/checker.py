"""Whether a repeating cycle keeps the rules.

It works from the signals alone, not from how they were placed.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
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
        schedule.cycle,
        schedule.rtt_ms,
        schedule.has_feedback,
        schedule.frees_together,
    )


def violations(
    timing: Timing,
    signals: Sequence[Signal],
    cycle: int,
    rtt_ms: float,
    has_feedback: bool = True,
    frees_together: bool = False,
) -> list[Violation]:
    """List the rules that these signals break, if they repeat every `cycle` subframes."""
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
        *_radio(timing, signals, cycle, sent_kind),
        *_delays(timing, chains),
        *_processes(timing, chains, frees, cycle),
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
    cycle: int,
) -> Iterator[Violation]:
    """Check that each grant finds a free process.

    A process is busy while a block of this or any earlier cycle still awaits its feedback.
    """
    holds = [(chain[0].start, freed) for chain, freed in zip(chains, frees)]
    for grant, *_ in chains:
        now = grant.start
        busy = 0
        for taken, freed in holds:
            last_cycle_taken = (now - taken) // cycle
            last_cycle_freed = math.floor((now - freed) / cycle)
            busy += last_cycle_taken - last_cycle_freed
        if busy > timing.processes:
            yield Violation(
                "process reuse",
                now,
                f"{grant.name} needs {busy} processes, and there are {timing.processes}",
            )
