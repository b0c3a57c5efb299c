"""`throughput` and `schedule`."""

from dataclasses import asdict, dataclass
from typing import Unpack, cast, get_args

from linksim.errors import require_choice
from linksim.harq.checker import Violation, violations
from linksim.harq.rates import BORROWED_CURVES_NOTE as BORROWED_CURVES_NOTE
from linksim.harq.rates import PAPER_EFFICIENCY_MOPS_PER_MW as PAPER_EFFICIENCY_MOPS_PER_MW
from linksim.harq.rates import Link, named_delays, rates
from linksim.harq.request import Request
from linksim.harq.timeline import Schedule, fixed_schedule
from linksim.options.declaration import with_defaults
from linksim.options.scheduling import Delays, ScheduleOptions, ThroughputOptions
from linksim.options.signatures import public
from linksim.records.containers import Shown, Table, record
from linksim.records.scheduling import Candidate, Rates, ScheduleItems, SignalRow, Throughput

_RATE_KEYS = ("fixed_kbps", "variable_kbps", "gain_percent", "blocks_per_cycle")


@public
def throughput(**given: Unpack[ThroughputOptions]) -> Throughput:
    """Rates with fixed and variable delays, for `tbs`, `repetitions` and `rtt_ms`.

    With `curves` and a geometry it chooses the repetitions and the best TBS, and lists every candidate.
    """
    request, options = Request(given), with_defaults(ThroughputOptions, given)

    def rates_of(link: Link) -> Rates:
        return rates(link, options["as_printed"], options["efficiency_mops_per_mw"])

    if not request.has_curves:
        return record(Throughput(**rates_of(request.link())))
    scheduler = request.scheduler()
    usable = request.options(scheduler)
    rated: list[Throughput] = [{**scheduler.describe(option), **rates_of(option.link)} for option in usable]
    notes = rated[0]["notes"] + request.notes(scheduler) + scheduler.caveats(request.snr_db_in, usable[0])
    systems = ["system"] * (len({row["system"] for row in rated}) > 1)
    columns = [*scheduler.describe(usable[0]), *systems, *_RATE_KEYS]
    best: Throughput = {
        **rated[0],
        "notes": list(dict.fromkeys(notes)),
        "target_bler": scheduler.target_bler,
        "candidates": Table(cast(Candidate, {name: row.get(name) for name in columns}) for row in rated),
    }
    return record(best)


@dataclass(frozen=True)
class CheckedSchedule(Shown):
    """One HARQ cycle, with the rules that it breaks."""

    schedule: Schedule
    delays: str
    violations: list[Violation]
    notes: tuple[str, ...] = ()  # on the curves that it was chosen from

    def as_dict(self) -> ScheduleItems:
        laid_out = self.schedule
        signals: Table[SignalRow] = Table(
            {
                "kind": signal.kind,
                "blocks": signal.blocks,
                "start": signal.start,
                "length": signal.length,
                "sender": "terminal" if laid_out.is_sent(signal) else "base station",
                "base_station_start": laid_out.base_station_start(signal),
            }
            for signal in laid_out.signals
        )
        items: ScheduleItems = {
            "delays": self.delays,
            "valid": not self.violations,
            "blocks_per_cycle": laid_out.blocks,
            "cycle_subframes": laid_out.cycle,
            "stall_subframes": laid_out.stall,
            "rtt_ms": laid_out.rtt_ms,
            **named_delays(laid_out.timing, laid_out.delays),
            "timing": asdict(laid_out.timing),
            "signals": signals,
            "violations": [violation._asdict() for violation in self.violations],
            "notes": list(self.notes),
        }
        return record(items)


@public
def schedule(**given: Unpack[ScheduleOptions]) -> CheckedSchedule:
    """One HARQ cycle, laid out and checked."""
    delays = with_defaults(ScheduleOptions, given)["delays"]
    require_choice("delays", delays, get_args(Delays))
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
