"""Data rates with fixed and with variable delays."""

import statistics
from dataclasses import dataclass
from typing import Any

from linksim.errors import InputError, require_range
from linksim.harq import formulas
from linksim.harq.timeline import Schedule, fixed_schedule, variable_schedule
from linksim.harq.timing import Timing

PAPER_EFFICIENCY_MOPS_PER_MW = 144.0


@dataclass(frozen=True)
class Link:
    """An operating point. A single entry of `repetitions` and `data_subframes` stands for every block."""

    timing: Timing
    rtt_ms: float
    tbs: int
    repetitions: tuple[int, ...]
    data_subframes: tuple[int, ...]
    bandwidth_hz: float = 180e3
    blocks: int | None = None  # per cycle; by default the most that the processes allow

    def __post_init__(self) -> None:
        require_range("rtt_ms", self.rtt_ms, 0, 10_000)
        require_range("tbs", self.tbs, 1, 1_000_000)
        for count in self.repetitions:
            require_range("repetitions", count, 1, 2048)
        if self.blocks is not None:
            require_range("blocks", self.blocks, low=1)
            if len(self.repetitions) not in (1, self.blocks):
                raise InputError(f"blocks = {self.blocks}: but {len(self.repetitions)} repetition counts are given")
        if (blocks := self.blocks or len(self.repetitions)) > self.timing.processes:
            raise InputError(
                f"{blocks} blocks in a cycle need at least {blocks} HARQ processes, not {self.timing.processes}"
            )

    def cycle_data(self) -> list[int]:
        """The length of each block of a variable-delay cycle."""
        if len(self.data_subframes) > 1:
            return list(self.data_subframes)
        length = self.data_subframes[0]

        def rate(blocks: int) -> float:
            return blocks / variable_schedule(self.timing, [length] * blocks, self.rtt_ms).cycle

        blocks = self.blocks or formulas.most_blocks(self.timing, length, self.rtt_ms)
        # Where the paper's rule allows no block at all, a stall is certain: take the cycle that loses least.
        return [length] * (blocks or max(range(1, min(self.timing.processes, 64) + 1), key=rate))

    def variable(self) -> Schedule:
        return variable_schedule(self.timing, self.cycle_data(), self.rtt_ms)


def rates(
    link: Link, as_printed: bool = False, efficiency_mops_per_mw: float = PAPER_EFFICIENCY_MOPS_PER_MW
) -> dict[str, Any]:
    """Like the paper's, these count a failed block as delivered. The timeline's include any stall."""
    require_range("efficiency_mops_per_mw", efficiency_mops_per_mw, low=1e-3)
    timing, variable, data = link.timing, link.variable(), link.cycle_data()
    singles = [fixed_schedule(timing, [length], link.rtt_ms) for length in data]
    if as_printed:
        fixed_cycle = fixed_busy = statistics.fmean(formulas.fixed_cycle(timing, length) for length in data)
        cycle = busy = formulas.printed_variable_cycle(timing, data)
    else:
        fixed_cycle, fixed_busy = (statistics.fmean(getattr(s, name) for s in singles) for name in ("cycle", "busy"))
        cycle, busy = variable.cycle, variable.busy
    notes = []
    if variable.stall or any(single.stall for single in singles):
        effect = "the printed equations leave out" if as_printed else "these rates include"
        notes.append(f"{timing.processes} HARQ processes do not cover the round trip: {effect} the stall")
    if timing.system == "nb-iot" and timing.processes > 2:
        notes.append(f"{timing.processes} HARQ processes are more than NB-IoT's standard 2; see the system nb-iot-3gpp")
    return {
        "system": timing.system,
        "direction": timing.direction,
        "equations": "as printed" if as_printed else "timeline",
        "tbs": link.tbs,
        "repetitions": _one_or_all(link.repetitions),
        "data_subframes": _one_or_all(link.data_subframes),
        "rtt_ms": link.rtt_ms,
        "fixed_kbps": link.tbs / fixed_cycle,
        "variable_kbps": link.tbs * len(data) / cycle,
        "gain_percent": 100 * (len(data) * fixed_cycle / cycle - 1),
        "blocks_per_cycle": len(data),
        "fixed_cycle_subframes": fixed_cycle,
        "variable_cycle_subframes": cycle,
        "fixed_utilisation": 1 / fixed_cycle,
        "variable_utilisation": len(data) / cycle,
        "stall_subframes": variable.stall,
        "fixed_kbps_without_stall": link.tbs / fixed_busy,
        "variable_kbps_without_stall": link.tbs * len(data) / busy,
        "ug2d" if timing.is_uplink else "dd2a": formulas.block_delays(timing, data) if as_printed else variable.delays,
        "processes": timing.processes,
        "processes_needed": formulas.processes_for_blocks(timing, data, link.rtt_ms),
        "processes_to_fill_round_trip": formulas.processes_to_fill_round_trip(link.rtt_ms, statistics.fmean(data)),
        "bits_per_prb": formulas.bits_per_prb(link.tbs, statistics.fmean(data), link.bandwidth_hz),
        "delay_power_nw": formulas.delay_power_nw(efficiency_mops_per_mw, timing.ack_bundle > 1),
        "notes": notes,
    }


def _one_or_all(values: tuple[int, ...]) -> int | list[int]:
    return values[0] if len(values) == 1 else list(values)
