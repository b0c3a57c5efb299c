"""`throughput` and `schedule`."""

from dataclasses import asdict, dataclass
from typing import Any

from linksim.arguments import plain_arguments
from linksim.errors import require_choice
from linksim.harq.checker import Violation, violations
from linksim.harq.rates import BORROWED_CURVES_NOTE as BORROWED_CURVES_NOTE
from linksim.harq.rates import PAPER_EFFICIENCY_MOPS_PER_MW, rates
from linksim.harq.request import Request
from linksim.harq.timeline import Schedule, fixed_schedule

_RATE_KEYS = ("fixed_kbps", "variable_kbps", "gain_percent", "blocks_per_cycle")


@plain_arguments
def throughput(
    *, as_printed: bool = False, efficiency_mops_per_mw: float = PAPER_EFFICIENCY_MOPS_PER_MW, **given: Any
) -> dict[str, Any]:
    """Rates with fixed and variable delays, for `tbs`, `repetitions` and `rtt_ms`.

    With `curves` and a geometry it chooses the repetitions and the best TBS, and lists every candidate.
    `blocks` is a count, "best" (the default with curves) or "paper" (the default without).
    The other keyword arguments are the fields of `Timing` and of `Scenario`.
    """
    request = Request(given)
    if not request.has_curves:
        return rates(request.link(), as_printed, efficiency_mops_per_mw)
    scheduler = request.scheduler()
    options = request.options(scheduler)
    rated = [scheduler.describe(option) | rates(option.link, as_printed, efficiency_mops_per_mw) for option in options]
    best: dict[str, Any] = rated[0] | {"target_bler": scheduler.target_bler}
    notes = best["notes"] + request.notes(scheduler) + scheduler.caveats(request.snr_db_in, options[0])
    best["notes"] = list(dict.fromkeys(notes))
    systems = ["system"] * (len({row["system"] for row in rated}) > 1)
    columns = [*scheduler.describe(options[0]), *systems, *_RATE_KEYS]
    return best | {"candidates": [{name: row[name] for name in columns} for row in rated]}


@dataclass(frozen=True)
class CheckedSchedule:
    schedule: Schedule
    delays: str
    violations: list[Violation]
    notes: tuple[str, ...] = ()  # on the curves that it was chosen from

    def as_dict(self) -> dict[str, Any]:
        laid_out = self.schedule
        signals = [
            asdict(signal)
            | {"sender": "terminal" if laid_out.is_sent(signal) else "base station"}
            | {"base_station_start": laid_out.base_station_start(signal)}
            for signal in laid_out.signals
        ]
        return {
            "delays": self.delays,
            "valid": not self.violations,
            "blocks_per_cycle": laid_out.blocks,
            "cycle_subframes": laid_out.cycle,
            "stall_subframes": laid_out.stall,
            "rtt_ms": laid_out.rtt_ms,
            "ug2d" if laid_out.timing.is_uplink else "dd2a": laid_out.delays,
            "timing": asdict(laid_out.timing),
            "signals": signals,
            "violations": [violation._asdict() for violation in self.violations],
            "notes": list(self.notes),
        }


def schedule(*, delays: str = "variable", **given: Any) -> CheckedSchedule:
    """One cycle, laid out and checked. It takes the arguments of `throughput`."""
    require_choice("delays", delays, ("variable", "fixed"))
    request, notes = Request(given), []
    if request.has_curves:
        scheduler = request.scheduler()
        option = request.options(scheduler)[0]
        link, notes = option.link, request.notes(scheduler) + scheduler.caveats(request.snr_db_in, option)
    else:
        link = request.link(default_tbs=504)
    if delays == "variable":
        laid_out = link.variable()
    else:
        laid_out = fixed_schedule(link.timing, link.cycle_data() if link.blocks else link.data_subframes, link.rtt_ms)
    broken = violations(link.timing, laid_out.signals, laid_out.cycle, link.rtt_ms)
    return CheckedSchedule(laid_out, delays, broken, tuple(notes))
