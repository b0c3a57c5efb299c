"""One HARQ cycle laid out in subframes, in the terminal's time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from linksim.harq.rhythm import cycle_starts, mean_length
from linksim.harq.search_space import SearchSpace
from linksim.harq.timing import Timing


@dataclass(frozen=True)
class Signal:
    """A grant, data or an ACK, and the subframes that it takes."""

    kind: str  # "grant", "data" or "ack"
    blocks: tuple[int, ...]  # numbered from 1
    start: int
    length: int
    unit: int = 0  # the subframes of each block's turn, if the data of several is interleaved

    def part(self, block: int) -> "Signal":
        """Return one block's part, from the start of its first turn to the end of its last.

        A signal that is not interleaved is returned whole.
        """
        if not self.unit:
            return self
        start = self.start + self.blocks.index(block) * self.unit
        return Signal(self.kind, (block,), start, self.length - (len(self.blocks) - 1) * self.unit)

    @property
    def end(self) -> int:
        """The first subframe after it."""
        return self.start + self.length

    @property
    def name(self) -> str:
        """A short name, such as D2 for the data of block 2, or G1-4 for a grant of four blocks."""
        letter = self.kind[0].upper()
        first = self.blocks[0]
        last = self.blocks[-1]
        if first == last:
            return f"{letter}{first}"
        return f"{letter}{first}-{last}"


@dataclass(frozen=True)
class Schedule:
    """The signals of one cycle, which repeats.

    With a search space the cycles may differ in how long they wait. The waits and `cycle` are then means.
    """

    timing: Timing
    signals: tuple[Signal, ...]
    rtt_ms: float
    stall: float = 0  # idle subframes at the end, waiting for processes
    has_feedback: bool = True
    frees_together: bool = False  # whether all its processes wait for the last of its signals
    search_wait: float = 0  # idle subframes at the end that even free processes would leave, waiting for a search space
    starts: tuple[int, ...] = ()  # with a search space: those of one round of cycles, and that of the next round

    @cached_property
    def blocks(self) -> int:
        return len(self.of_blocks("data"))

    @property
    def busy(self) -> int:
        """The subframes of the cycle without its stall."""
        end = max(signal.end for signal in self.signals)
        if any(map(self.is_sent, self.signals)):
            return end + self.timing.switch
        if not self.timing.hears_grants_during_data:
            return end + self.timing.deaf_without_ack
        # The terminal only receives, so the next cycle's grants can come during this one's data.
        return max(self._span("grant"), self._span("data"))

    def _span(self, kind: str) -> int:
        own = [signal for signal in self.signals if signal.kind == kind]
        return max(signal.end for signal in own) - min(signal.start for signal in own)

    @property
    def cycle(self) -> float:
        """The subframes of the cycle, including its waits."""
        return mean_length(self.starts) if self.starts else self.busy + self.stall

    @cached_property
    def openings(self) -> SearchSpace:
        """Where the cycle may start, so that each of its grants falls into the search space."""
        return self.timing.search_space.for_all([signal.start for signal in self.signals if signal.kind == "grant"])

    @property
    def reuse_wait(self) -> int:
        """The subframes from a block's last signal until its process can be granted again."""
        if self.has_feedback:
            return self.timing.reuse_wait(self.rtt_ms)
        return self.timing.reuse_wait_without_feedback

    @property
    def delays(self) -> list[int]:
        """Each block's delay: its UG2D in the uplink, or its DD2A in the downlink."""
        first, second = ("grant", "data") if self.timing.is_uplink else ("data", "ack")
        pairs = zip(self.of_blocks(first), self.of_blocks(second))
        return [after.start - before.end for before, after in pairs]

    @property
    def holds(self) -> list[tuple[int, int]]:
        """The subframe in which each block takes its process, and that in which it frees it."""
        last_signals = self.of_blocks("ack") or self.of_blocks("data")
        ends = [signal.end for signal in last_signals]
        if self.frees_together:
            ends = [max(ends)] * len(ends)
        grants = self.of_blocks("grant")
        return [(grant.start, end + self.reuse_wait) for grant, end in zip(grants, ends)]

    def of_blocks(self, kind: str) -> list[Signal]:
        """Return the signal of that kind for each block in turn."""
        parts = []
        for signal in self.signals:
            if signal.kind == kind:
                parts += [signal.part(block) for block in signal.blocks]
        return parts

    def is_sent(self, signal: Signal) -> bool:
        """Tell whether the terminal sends this signal, and does not receive it."""
        return signal.kind == ("data" if self.timing.is_uplink else "ack")

    def base_station_start(self, signal: Signal) -> float:
        """Return when the signal starts at the base station, half a round trip away."""
        if self.is_sent(signal):
            return signal.start + self.rtt_ms / 2
        return signal.start - self.rtt_ms / 2


def variable_schedule(timing: Timing, data: Sequence[int], rtt_ms: float) -> Schedule:
    """Lay out the tightest cycle with variable delays.

    The terminal receives everything, switches once, and sends everything. Data and ACKs come as
    early as they may.
    """
    numbers = tuple(range(1, len(data) + 1))
    granted = [numbers] if timing.grant == "mtbg" else [(number,) for number in numbers]
    grants: list[Signal] = []
    for blocks in granted:
        start = timing.search_space.next_start(grants[-1].end) if grants else 0
        grants.append(Signal("grant", blocks, start, timing.grant_repetitions))
    if timing.is_uplink:
        wait = timing.min_delay
        free = grants[-1].end + max(timing.switch, timing.grant_guard)
    else:
        wait = timing.grant_gap
        free = 0 if timing.hears_grants_during_data else grants[-1].end
    ready = [grant.end + wait for grant in grants for _ in grant.blocks]
    payloads = in_turn("data", [(number,) for number in numbers], data, ready, free)
    acks = []
    if not timing.is_uplink:
        if timing.grant_place == "late" and timing.grants_overlap_data:
            grants = _as_late_as_they_may(grants, payloads, timing)
        bundles = in_bundles(numbers, timing.ack_bundle)
        ready = [payloads[bundle[-1] - 1].end + timing.min_delay for bundle in bundles]
        free = max(payloads[-1].end + timing.switch, grants[-1].end + timing.grant_guard)
        acks = in_turn("ack", bundles, [timing.ack_repetitions] * len(bundles), ready, free)
    return with_stall(Schedule(timing, (*grants, *payloads, *acks), rtt_ms))


def _as_late_as_they_may(grants: list[Signal], payloads: list[Signal], timing: Timing) -> list[Signal]:
    """Move each grant as close to its data as it may come.

    A process is held from its grant on, so this shortens any stall.
    """
    moved: list[Signal] = []
    for grant in reversed(grants):
        end = payloads[grant.blocks[0] - 1].start - timing.grant_gap
        if moved:
            end = min(end, moved[-1].start)
        moved.append(replace(grant, start=timing.search_space.previous_start(end - grant.length)))
    return moved[::-1]


def fixed_schedule(timing: Timing, data: Sequence[int], rtt_ms: float) -> Schedule:
    """Lay out blocks back to back, each with the standard's delay. Several long blocks collide."""
    delay = max(timing.min_delay, timing.switch)
    signals = []
    start = 0
    for number, length in enumerate(data, 1):
        grant = Signal("grant", (number,), start, timing.grant_repetitions)
        guard_end = grant.end + timing.grant_guard
        if timing.is_uplink:
            data_start = max(grant.end + delay, guard_end)
        else:
            data_start = grant.end + timing.grant_gap
        payload = Signal("data", (number,), data_start, length)
        signals += [grant, payload]
        if not timing.is_uplink:
            ack_start = max(payload.end + delay, guard_end)
            signals.append(Signal("ack", (number,), ack_start, timing.ack_repetitions))
        start = timing.search_space.next_start(start + max(length, grant.length))
    return with_stall(Schedule(timing, tuple(signals), rtt_ms))


def in_bundles(numbers: tuple[int, ...], size: int) -> list[tuple[int, ...]]:
    """Group the blocks that share an ACK. The last bundle may be smaller."""
    return [numbers[first : first + size] for first in range(0, len(numbers), size)]


def in_turn(
    kind: str,
    blocks: Sequence[tuple[int, ...]],
    lengths: Sequence[int],
    ready: Sequence[int],
    free: int,
) -> list[Signal]:
    """Place signals one after another from the subframe `free` on, none before it is ready."""
    signals = []
    for numbers, length, earliest in zip(blocks, lengths, ready):
        signals.append(Signal(kind, numbers, max(free, earliest), length))
        free = signals[-1].end
    return signals


def with_stall(schedule: Schedule) -> Schedule:
    """Give the schedule the shortest stall with which every grant finds a free process.

    The P processes go round in turn, so a block frees the one that the block P places later takes.
    """
    holds = schedule.holds
    least_gaps = {1: schedule.busy}  # from the start of a cycle to that of the next, the next but one, and so on
    for block, (_, freed) in enumerate(holds):
        cycles, successor = divmod(block + schedule.timing.processes, len(holds))
        if cycles:
            taken_again, _ = holds[successor]
            # Each cycle takes a whole number of subframes of the gap, so that a search space never speeds it up.
            gap = cycles * math.ceil((freed - taken_again) / cycles)
            least_gaps[cycles] = max(gap, least_gaps.get(cycles, 0))
    if schedule.timing.grant_period is None:
        shortest = max(gap // cycles for cycles, gap in least_gaps.items())
        return replace(schedule, stall=shortest - schedule.busy)
    starts = cycle_starts(schedule.openings, least_gaps)
    unstalled = mean_length(cycle_starts(schedule.openings, {1: schedule.busy}))
    return replace(
        schedule, stall=mean_length(starts) - unstalled, search_wait=unstalled - schedule.busy, starts=starts
    )
