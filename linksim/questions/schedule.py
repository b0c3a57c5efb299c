"""`schedule`: one HARQ cycle, laid out and checked."""

from dataclasses import asdict, dataclass, field
from typing import Unpack, get_args

from linksim.errors import InputError, require_choice
from linksim.harq.baselines import SCHEMES
from linksim.harq.checker import Violation, violations_of
from linksim.harq.rates import named_delays
from linksim.harq.timeline import Schedule, fixed_schedule
from linksim.options.declaration import with_defaults
from linksim.options.scheduling import Delays, ScheduleOptions
from linksim.options.signatures import public
from linksim.records.containers import Shown, Table, record
from linksim.records.scheduling import (
    ControlReading,
    ScheduleItems,
    SignalRow,
)
from linksim.scheduler.request import Request


@dataclass(frozen=True)
class CheckedSchedule(Shown):
    """One HARQ cycle, with the rules that it breaks."""

    schedule: Schedule
    delays: str
    violations: list[Violation]
    notes: tuple[str, ...] = ()  # on the curves that it was chosen from
    control: ControlReading = field(default_factory=ControlReading, compare=False)

    @property
    def scheme(self) -> str:
        return SCHEMES.get(self.delays, f"{self.delays} delays")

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
            **self.control,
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
    request, notes, control = Request(given), [], ControlReading()
    if request.has_curves:
        scheduler = request.scheduler()
        option = request.options(scheduler)[0]
        control = option.control.describe()
        link, notes = option.link, request.notes(scheduler) + scheduler.caveats(request.snrs, option)
    else:
        link = request.link(default_tbs=504)
    if delays == "variable":
        laid_out = link.variable()
    elif delays == "fixed" and not link.blocks and len(link.data_subframes) == 1:
        laid_out = link.fixed_baseline()
    elif delays == "fixed":
        laid_out = fixed_schedule(link.timing, link.cycle_data() if link.blocks else link.data_subframes, link.rtt_ms)
    elif baseline := link.baselines().get(delays):
        laid_out = baseline.schedule
        notes += ["a baseline takes its own best count of blocks"] * bool(link.blocks)
    else:
        offered = ", ".join(["variable", "fixed", *link.baselines()])
        raise InputError(
            f"delays = {delays!r}: {link.timing.system} has no such cycle for these blocks; it has {offered}"
        )
    return CheckedSchedule(laid_out, delays, violations_of(laid_out), tuple(notes), control)
