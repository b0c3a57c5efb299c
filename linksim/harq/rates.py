"""Data rates with fixed and with variable delays."""

import statistics
from dataclasses import dataclass, replace

from linksim.errors import InputError, require_choice, require_range
from linksim.harq import formulas
from linksim.harq.baselines import Baseline, Block, baselines
from linksim.harq.blocks import BEST, BLOCK_RULES, PAPER, best_blocks, fixed_cycle, paper_blocks, variable_cycle
from linksim.harq.standard import standard_timing
from linksim.harq.timeline import Schedule, fixed_schedule, variable_schedule
from linksim.harq.timing import Timing
from linksim.notes import Assumption, sorted_notes
from linksim.options.declaration import defaults_of
from linksim.options.scheduling import ThroughputOptions
from linksim.records.scheduling import BestCount, BlockDelays, Rates

PAPER_EFFICIENCY_MOPS_PER_MW = defaults_of(ThroughputOptions)["efficiency_mops_per_mw"]
BORROWED_CURVES_NOTE = "the uplink was simulated; these curves stand in for the downlink's"


@dataclass(frozen=True)
class Link:
    """An operating point. A single entry of `repetitions` and `data_subframes` stands for every block."""

    timing: Timing
    rtt_ms: float
    tbs: int
    repetitions: tuple[int, ...]
    data_subframes: tuple[int, ...]
    bandwidth_hz: float = 180e3
    blocks: int | None = None  # the blocks in a cycle; by default `rule` chooses them
    rule: str = PAPER

    def __post_init__(self) -> None:
        require_range("rtt_ms", self.rtt_ms, 0, 10_000)
        object.__setattr__(self, "timing", self.timing.at(self.rtt_ms))
        require_range("tbs", self.tbs, 1, 1_000_000)
        require_choice("blocks", self.rule, BLOCK_RULES)
        for count in self.repetitions:
            require_range("repetitions", count, 1, 2048)
        if self.blocks is not None:
            require_range("blocks", self.blocks, low=1)
            if len(self.repetitions) not in (1, self.blocks):
                raise InputError(f"blocks = {self.blocks}: but {len(self.repetitions)} repetition counts are given")
        blocks = len(self.repetitions) if self.blocks is None else self.blocks
        if blocks > self.timing.processes:
            raise InputError(
                f"{blocks} blocks in a cycle need at least {blocks} HARQ processes, not {self.timing.processes}"
            )

    def cycle_data(self) -> list[int]:
        """The length of each block of a variable-delay cycle."""
        if len(self.data_subframes) > 1:
            return list(self.data_subframes)
        return [self.data_subframes[0]] * self._equal_blocks()

    def variable_kbps(self) -> float:
        """The rate of variable delays on the timeline, if every block has the first one's length."""
        blocks = self._equal_blocks()
        return self.tbs * blocks / variable_cycle(self.timing, self.data_subframes[0], blocks, self.rtt_ms)

    def fixed_kbps(self) -> float:
        """The rate of fixed delays on the timeline, with one block a cycle."""
        return self.tbs / fixed_cycle(self.timing, self.data_subframes[0], self.rtt_ms)

    def _equal_blocks(self) -> int:
        """How many blocks a cycle holds, if every block has the first one's length."""
        if self.blocks is not None:
            return self.blocks
        choose = best_blocks if self.rule == BEST else paper_blocks
        return choose(self.timing, self.data_subframes[0], self.rtt_ms)

    def with_best_count(self) -> "Link":
        """The same link, with the count of blocks that makes variable delays fastest."""
        return replace(self, blocks=None, rule=BEST)

    def variable(self) -> Schedule:
        """The schedule of one cycle with variable delays."""
        return variable_schedule(self.timing, self.cycle_data(), self.rtt_ms)

    def baselines(self) -> dict[str, Baseline]:
        """The standard's own schemes. They give all blocks one length, so there are none for several."""
        if len(self.data_subframes) > 1:
            return {}
        return baselines(self.timing, self.block(), self.rtt_ms)

    def fixed_baseline(self) -> Schedule:
        """The schedule of one block a cycle, with the standard's own timing."""
        return fixed_schedule(standard_timing(self.timing), self.data_subframes[:1], self.rtt_ms)

    def block(self) -> Block:
        """The first block, as the standard's schemes need to know it."""
        length = self.data_subframes[0]
        repetitions = self.repetitions[0]
        has_gaps = self.timing.is_uplink and self.timing.system != "lte-m" and length != repetitions
        return Block(length, repetitions, self.bandwidth_hz <= 15e3, has_gaps)


def rates(link: Link, as_printed: bool = False, efficiency_mops_per_mw: float = PAPER_EFFICIENCY_MOPS_PER_MW) -> Rates:
    """The link's rates with fixed and with variable delays.

    Like the paper's, these rates count a failed block as delivered. They come from the timeline and
    include any stall, unless `as_printed` asks for the paper's equations.
    """
    require_range("efficiency_mops_per_mw", efficiency_mops_per_mw, low=1e-3)
    timing = link.timing
    variable = link.variable()
    data = link.cycle_data()
    singles = [fixed_schedule(timing, [length], link.rtt_ms) for length in data]
    if as_printed:
        single_cycle = statistics.fmean(formulas.fixed_cycle(timing, length) for length in data)
        fixed_busy = single_cycle
        cycle: float = formulas.printed_variable_cycle(timing, data)
        busy = cycle
        delays = formulas.block_delays(timing, data)
    else:
        single_cycle = statistics.fmean(single.cycle for single in singles)
        fixed_busy = statistics.fmean(single.busy + single.search_wait for single in singles)
        cycle = variable.cycle
        busy = variable.busy + variable.search_wait
        delays = variable.delays

    notes: list[str] = []
    if variable.stall or any(single.stall for single in singles):
        notes.append(_stall_note(timing, as_printed))
    if as_printed and timing.grant_period is not None:
        notes.append("the printed equations leave out the wait for a search space; omit --as-printed to count it")
    notes += timing_notes(timing)
    best = _best_count(link)
    notes += _best_count_notes(best, link.tbs * len(data) / variable.cycle)
    return {
        "system": timing.system,
        "direction": timing.direction,
        "equations": "as printed" if as_printed else "timeline",
        "tbs": link.tbs,
        "repetitions": _one_or_all(link.repetitions),
        "data_subframes": _one_or_all(link.data_subframes),
        "rtt_ms": link.rtt_ms,
        "fixed_kbps": link.tbs / single_cycle,
        "variable_kbps": link.tbs * len(data) / cycle,
        "gain_percent": 100 * (len(data) * single_cycle / cycle - 1),
        "blocks_per_cycle": len(data),
        "blocks_rule": "given" if link.blocks or len(link.data_subframes) > 1 else link.rule,
        **best,
        "fixed_cycle_subframes": single_cycle,
        "variable_cycle_subframes": cycle,
        "fixed_utilisation": 1 / single_cycle,
        "variable_utilisation": len(data) / cycle,
        "stall_subframes": variable.stall,
        "fixed_kbps_without_stall": link.tbs / fixed_busy,
        "variable_kbps_without_stall": link.tbs * len(data) / busy,
        **named_delays(timing, delays),
        "processes": timing.processes,
        "processes_needed": formulas.processes_for_blocks(timing, data, link.rtt_ms),
        "processes_to_fill_round_trip": formulas.processes_to_fill_round_trip(link.rtt_ms, statistics.fmean(data)),
        "bits_per_prb": formulas.bits_per_prb(link.tbs, statistics.fmean(data), link.bandwidth_hz),
        "delay_power_nw": formulas.delay_power_nw(efficiency_mops_per_mw, timing.ack_bundle > 1),
        **sorted_notes(notes),
    }


def _stall_note(timing: Timing, as_printed: bool) -> str:
    cause = f"{timing.processes} HARQ processes do not cover the round trip"
    if timing.processes == 1:
        cause = "one HARQ process does not cover the round trip"
    if as_printed:
        return f"{cause}: the printed equations leave out the stall; omit --as-printed to count it"
    return Assumption(f"{cause}: these rates include the stall")


def _best_count_notes(best: BestCount, timeline_kbps: float) -> list[str]:
    best_kbps = best["best_variable_kbps"]
    if best_kbps is None or best_kbps <= timeline_kbps:
        return []
    advice = (
        f"{best['best_blocks_per_cycle']} blocks a cycle are faster on the timeline, with a gain of "
        f"{best['best_gain_percent']:.1f} %; --blocks best chooses them"
    )
    return [Assumption(advice)]


def timing_notes(timing: Timing) -> list[str]:
    """Note any search space, and any HARQ processes beyond the standard's."""
    notes = _process_notes(timing)
    if timing.grant_period is not None:
        notes.append(Assumption(f"grants start only in a search space, {search_space_text(timing)}"))
    return notes


def search_space_text(timing: Timing) -> str:
    """Say how often the search space opens, and for how long."""
    if timing.max_grant_repetitions is None:
        return f"which opens every {timing.grant_period} ms for one grant"
    return f"which opens every {timing.grant_period} ms for {timing.max_grant_repetitions} repetitions"


def _process_notes(timing: Timing) -> list[str]:
    """Note that the timing has more HARQ processes than the standard allows, if it has."""
    most = standard_timing(timing).processes
    if timing.processes == most:
        return []
    note = f"{timing.processes} HARQ processes are more than the standard's {most}, which its baselines keep to"
    switch = standard_timing(timing).switch
    if switch != timing.switch:
        note += f"; they also switch in {switch} subframe, not {timing.switch}"
    if timing.system == "nb-iot":
        note += "; see the system nb-iot-3gpp"
    return [Assumption(note)]


def placing_notes(timing: Timing) -> list[str]:
    """Explain the place of the grants, for a timing in which the scheduler has chosen it."""
    reasons = {
        "apart": "a grant and this block do not fit side by side into the terminal's 6 PRBs, so they take turns",
        "late": "each grant comes just before its block, beside the one before",
    }
    if timing.grant_place not in reasons:
        return []
    return [Assumption(f"{reasons[timing.grant_place]} (--grant-place {timing.grant_place})")]


def named_delays(timing: Timing, delays: list[int]) -> BlockDelays:
    """The delays under the paper's name for them in this direction."""
    return {"ug2d": delays} if timing.is_uplink else {"dd2a": delays}


def _best_count(link: Link) -> BestCount:
    """The count of blocks that is fastest on the timeline. Blocks of several lengths leave no choice."""
    if len(link.data_subframes) > 1:
        return {"best_blocks_per_cycle": None, "best_variable_kbps": None, "best_gain_percent": None}
    best = link.with_best_count()
    kbps = best.variable_kbps()
    return {
        "best_blocks_per_cycle": len(best.cycle_data()),
        "best_variable_kbps": kbps,
        "best_gain_percent": 100 * (kbps / best.fixed_kbps() - 1),
    }


def _one_or_all(values: tuple[int, ...]) -> int | list[int]:
    return values[0] if len(values) == 1 else list(values)
