"""`schedule`: one HARQ cycle, laid out and checked."""

from dataclasses import asdict, dataclass, field
from typing import Unpack, get_args

from linksim.errors import InputError, require_choice
from linksim.harq.baselines import SCHEMES
from linksim.harq.checker import Violation, violations_of
from linksim.harq.rates import Link, named_delays
from linksim.harq.timeline import Schedule, fixed_schedule
from linksim.notes import Assumption, sorted_notes
from linksim.options.declaration import with_defaults
from linksim.options.scheduling import Delays, ScheduleOptions
from linksim.options.signatures import public
from linksim.records.containers import Shown, Table, record
from linksim.records.scheduling import (
    ControlReading,
    ScheduleItems,
    SignalRow,
)
from linksim.scheduler.building import given_link, scheduler_for
from linksim.scheduler.notes import notes_on
from linksim.scheduler.situation import resolve


@dataclass(frozen=True)
class CheckedSchedule(Shown):
    """One HARQ cycle, with the rules that it breaks."""

    schedule: Schedule
    delays: str
    violations: list[Violation]
    notes: tuple[str, ...] = ()  # on the curves that it was chosen from
    control: ControlReading = field(default_factory=ControlReading, compare=False)
    scenario: str | None = None  # its name

    @property
    def scheme(self) -> str:
        """The scheme's name, in words."""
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
            **sorted_notes(self.notes),
        }
        if laid_out.starts:
            items["search_wait_subframes"] = laid_out.search_wait
            items["cycle_starts"] = list(laid_out.starts)
        if self.scenario is not None:
            items["scenario"] = self.scenario
        return record(items)


@public
def schedule(**given: Unpack[ScheduleOptions]) -> CheckedSchedule:
    """Lay out one HARQ cycle, and check it.

    >>> import linksim
    >>> checked = linksim.schedule(repetitions=12, rtt_ms=20)
    >>> checked.schedule.blocks, checked.schedule.cycle, checked.violations
    (6, 80, [])
    """
    delays = with_defaults(ScheduleOptions, given)["delays"]
    require_choice("delays", delays, get_args(Delays))
    situation = resolve(given)
    notes = list(situation.objections)
    control = ControlReading()
    if situation.curves is None:
        link = given_link(situation, default_tbs=504)
    else:
        world = situation.world
        scheduler = scheduler_for(situation)
        option = scheduler.require_options(world.snrs, world.rtt_ms)[0]
        link = option.link
        control = option.control.describe()
        notes = notes_on(situation, scheduler) + scheduler.caveats(world.snrs, option)
    laid_out = _laid_out(link, delays)
    if delays in SCHEMES and link.blocks:
        notes.append(Assumption("a baseline takes its own best count of blocks"))
    name = situation.scenario.name if situation.scenario else None
    return CheckedSchedule(laid_out, delays, violations_of(laid_out), tuple(notes), control, name)


def _laid_out(link: Link, delays: str) -> Schedule:
    if delays == "variable":
        return link.variable()
    if delays == "fixed":
        if link.blocks:
            return fixed_schedule(link.timing, link.cycle_data(), link.rtt_ms)
        if len(link.data_subframes) > 1:
            return fixed_schedule(link.timing, link.data_subframes, link.rtt_ms)
        return link.fixed_baseline()
    baselines = link.baselines()
    if delays not in baselines:
        offered = ", ".join(["variable", "fixed", *baselines])
        raise InputError(
            f"delays = {delays!r}: {link.timing.system} has no such cycle for these blocks; it has {offered}"
        )
    return baselines[delays].schedule
