"""From curves to a decision: budget -> repetitions -> rate -> the best block size."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

from linksim.analysis.crossing import BlerReader
from linksim.analysis.curves import Curve, Results, families, family_settings, label, named, require_snr_axis
from linksim.analysis.formats import bandwidth_hz, duration_ms, require_durations, require_tbs_and_repetitions
from linksim.analysis.reach import Reach, advice_on
from linksim.analysis.retransmissions import failure_bound
from linksim.errors import InputError, require_probability
from linksim.harq.blocks import BEST, PAPER
from linksim.harq.losses import NO_LOSSES, Losses, delivered_share
from linksim.harq.rates import Link, placing_notes
from linksim.harq.timing import Timing
from linksim.notes import Assumption
from linksim.records.scheduling import Choice
from linksim.scenario.directions import SnrOfBandwidth as SnrOfBandwidth
from linksim.scheduler.conflicts import direction_of, require_one_world, system_of
from linksim.scheduler.control import NO_CONTROL, NOUNS, Control, ControlCurves, combinations

NEGLIGIBLE_BLER = 0.01  # a bound below it leaves a rate right to 1 %, and so is no cause for a warning


class Format:
    """A curve as something that a scheduler can grant."""

    def __init__(self, curve: Curve, family: int, timing: Timing, target_bler: float) -> None:
        self.curve, self.family, self.timing = curve, family, timing
        self._target_bler = target_bler
        self.reach = Reach(curve, target_bler, transmission=1)
        self.length, self.bandwidth_hz = duration_ms(curve) or 1, bandwidth_hz(curve)
        self.system = system_of(curve)
        self.downlink_hz = self.bandwidth_hz * (direction_of([curve]) == timing.direction == "downlink")
        self.ceiling_kbps = (curve.tbs or 1) / self.length  # with no overhead at all
        self.tie_break = (self.bandwidth_hz * self.length, repr(sorted(curve.settings.items())))

    @cached_property
    def readers(self) -> list[BlerReader]:
        """After each transmission that the curve was simulated with."""
        first, *later = map(self.curve.after_transmission, range(1, self.curve.transmissions + 1))
        return [BlerReader(first, self._target_bler), *map(BlerReader, later)]


@dataclass(frozen=True)
class Option:
    """A format that meets the target at the SNR."""

    curve: Curve
    link: Link
    snr_db: float
    margin_db: float
    readers: Sequence[BlerReader]
    control: Control = NO_CONTROL
    losses: Losses = NO_LOSSES

    def bler_after(self) -> list[float]:
        """After each transmission that the curve was simulated with."""
        blers: list[float] = []
        for number, (bler, is_bound) in enumerate(self._readings, 1):
            most = blers[-1] if blers else 1.0
            if blers and is_bound:  # the bound on all blocks says little of the few that are sent again
                most *= failure_bound(self.curve, number, self.snr_db)
            blers.append(most if bler is None else min(bler, most))
        return blers

    def are_bounds(self) -> list[bool]:
        """Whether each of those is only an upper bound."""
        return [is_bound for _, is_bound in self._readings]

    @cached_property
    def _readings(self) -> list[tuple[float | None, bool]]:
        return [reader.at(self.snr_db) for reader in self.readers]


Merit = Callable[[Option], float]  # in kbit/s


def variable_rate(option: Option) -> float:
    return option.link.variable_kbps()


def variable_goodput(option: Option) -> float:
    return option.link.variable_kbps() * delivered_share(option.bler_after(), option.losses)


def fixed_goodput(option: Option) -> float:
    return option.link.fixed_kbps() * delivered_share(option.bler_after(), option.losses)


def baseline_goodput(name: str, option: Option) -> float:
    """0 for a format that the baseline has no cycle for."""
    if (baseline := option.link.baselines().get(name)) is None:
        return 0.0
    share = (1 - option.bler_after()[0]) * (1 - option.losses.grant)
    if baseline.schedule.has_feedback:
        share = delivered_share(option.bler_after(), option.losses)
    return option.link.tbs * baseline.blocks_per_subframe * share


class Scheduler:
    """Of the formats whose first transmission meets the target, it chooses the one of the highest merit.

    So it does among the grants and ACKs of `control`, by role.
    With `blocks="paper"` it follows the paper throughout: the fewest repetitions, and the highest variable rate.
    """

    def __init__(
        self,
        results: Results,
        timing: Timing | Callable[[Curve], Timing],
        target_bler: float,
        blocks: int | str | None = None,
        control: Mapping[str, ControlCurves] | None = None,
    ) -> None:
        require_probability("target_bler", target_bler)
        curves = results.curves
        require_tbs_and_repetitions((curve.settings for curve in curves), "a scheduler")
        require_durations(curves, "a scheduler")
        require_snr_axis(curves, "a scheduler")
        require_one_world(curves)
        self.curves, self.control = curves, control or {}
        self.names, self.target_bler = family_settings(curves), target_bler
        self._rule = blocks if isinstance(blocks, str) else BEST
        self._blocks = None if isinstance(blocks, str) else blocks
        formats = [
            Format(curve, number, timing if isinstance(timing, Timing) else timing(curve), target_bler)
            for number, family in enumerate(families(curves))
            for curve in family
        ]
        formats.sort(key=lambda entry: (-entry.ceiling_kbps, entry.tie_break))
        self.timing = max((entry.timing for entry in formats), key=lambda timing: timing.processes)
        self.formats = [entry for entry in formats if entry.timing.processes >= (self._blocks or 1)]
        self.notes = []
        if not self.formats:
            self._link(formats[0], 0)  # which says how many processes that many blocks need
        if skipped := len(formats) - len(self.formats):
            self.notes.append(f"{skipped} curve(s) are left out, whose system has under {blocks} HARQ processes")
        for own in self.control.values():
            self._leave_out_unserved(own)

    def _leave_out_unserved(self, own: ControlCurves) -> None:
        unserved = " and ".join(sorted({entry.system for entry in self.formats if not own.of(entry.system)}))
        self.formats = [entry for entry in self.formats if own.of(entry.system)]
        if not self.formats:
            others = " and ".join(sorted(set(map(system_of, own.curves))))
            raise InputError(f"the data's curves are of {unserved}, but the {own.noun}s' are of {others}")
        if unserved:
            self.notes.append(f"the curves of {unserved} are left out, because it has none of {own.noun}s")

    def options(self, snr_db_in: SnrOfBandwidth, rtt_ms: float) -> list[Option]:
        """The fastest of each family, the best first; none if the link does not close."""
        controls = self._controls(snr_db_in)
        usable = [
            (entry, self._option(entry, snr_db_in, rtt_ms, control))
            for entry in self._usable(snr_db_in)
            for control in controls(entry.system)
        ]
        best: dict[int, Option] = {}
        for entry, option in sorted(usable, key=lambda pair: -variable_rate(pair[1])):
            best.setdefault(entry.family, option)
        return list(best.values())

    def best(self, snr_db_in: SnrOfBandwidth, rtt_ms: float, merit: Merit) -> Option | None:
        merit = variable_rate if self._rule == PAPER else merit
        best, best_kbps, controls = None, -1.0, self._controls(snr_db_in)
        for entry in self._usable(snr_db_in):
            if entry.ceiling_kbps <= best_kbps:
                break
            offered = controls(entry.system)
            if len(offered) > 1 and merit(self._at_best(entry, snr_db_in, rtt_ms, offered[0])) <= best_kbps:
                continue
            for control in offered:
                if (kbps := merit(option := self._option(entry, snr_db_in, rtt_ms, control))) > best_kbps:
                    best, best_kbps = option, kbps
        return best

    def regardless_of_target(self, snr_db_in: SnrOfBandwidth, rtt_ms: float) -> Option:
        """For a single format, which leaves nothing to choose."""
        return self._option(self.formats[0], snr_db_in, rtt_ms)

    def require_options(self, snr_db_in: SnrOfBandwidth, rtt_ms: float) -> list[Option]:
        if options := self.options(snr_db_in, rtt_ms):
            return options
        raise InputError(self.why_none(snr_db_in))

    def why_none(self, snr_db_in: SnrOfBandwidth) -> str:
        """Whether the link is too weak, or the curves too short to tell."""
        if reason := self.why_no_control(snr_db_in):
            return reason
        failure = f"a BLER of {self.target_bler:g} is not reached by any curve"
        failure += " in its first transmission" * any(entry.curve.transmissions > 1 for entry in self.formats)
        if advice := self.missing_data(snr_db_in):
            return f"the curves cannot tell whether a BLER of {self.target_bler:g} is reached: {advice}"
        shortfalls = [
            (start_db - snr_db_in(entry.bandwidth_hz), entry)
            for entry in self.formats
            if (start_db := entry.reach.start_db) is not None
        ]
        if not shortfalls:
            return f"{failure} at any SNR that they cover"
        shortfall_db, nearest = min(shortfalls, key=lambda pair: pair[0])
        return (
            f"{failure} at an SNR of {snr_db_in(nearest.bandwidth_hz):.2f} dB; the nearest, "
            f"{label(nearest.curve.settings, [*self.names, 'repetitions'])}, needs {shortfall_db:.2f} dB more"
        )

    def why_no_control(self, snr_db_in: SnrOfBandwidth) -> str:
        """Empty unless the data would get through."""
        for entry, own in product(self._usable(snr_db_in) if self.control else (), self.control.values()):
            if not own.choices(entry.system, snr_db_in):
                return own.why_none(entry.system, snr_db_in)
        return ""

    def missing_data(self, snr_db_in: SnrOfBandwidth, chosen: Option | None = None) -> str:
        """What to run for the curves that do not reach to this SNR, and would be faster than the chosen one."""
        if advice := self._missing_control(snr_db_in, chosen):
            return advice
        lacking = [entry for entry in self.formats[::-1] if entry.reach.lacks_data_at(snr_db_in(entry.bandwidth_hz))]
        if chosen:
            kbps, rtt_ms = variable_rate(chosen), chosen.link.rtt_ms
            lacking = [
                e
                for e in lacking
                if e.ceiling_kbps > kbps and self._link(e, rtt_ms, chosen.control).variable_kbps() > kbps
            ]
        if not lacking:
            return ""
        return advice_on([entry.reach for entry in lacking], self.names, snr_db_in(lacking[0].bandwidth_hz))

    def _missing_control(self, snr_db_in: SnrOfBandwidth, chosen: Option | None) -> str:
        systems = [system_of(chosen.curve)] if chosen else sorted({entry.system for entry in self._usable(snr_db_in)})
        for system, (role, own) in product(systems, self.control.items()):
            sent = chosen.control.sent()[role] if chosen else None
            if (sent or not own.choices(system, snr_db_in)) and (advice := own.missing_data(system, snr_db_in, sent)):
                return advice
        return ""

    def caveats(self, snr_db_in: SnrOfBandwidth, chosen: Option) -> list[str]:
        """What limits this choice."""
        notes: list[str] = []
        facts = chosen.curve.facts
        if facts.get("not_signallable_because"):
            notes.append(Assumption(facts["not_signallable_because"]))
        if facts.get("mcs_needs"):
            advice = "--where mcs_needs=none leaves such formats out"
            notes.append(Assumption(f"the chosen format needs {facts['mcs_needs']}; {advice}"))
        for role, sent in chosen.control.sent().items():
            reason = sent.format.curve.facts.get("not_signallable_because")
            if reason:
                notes.append(Assumption(f"for the {NOUNS[role]}, {reason}"))
        if not self.timing.grant_place:
            notes += placing_notes(chosen.link.timing)
        if advice := self.missing_data(snr_db_in, chosen):
            notes.append(f"a faster format may do, but {advice}")
        if chosen.are_bounds()[0]:
            bound = (
                f"the BLER of {chosen.bler_after()[0]:.2g} is only an upper bound, because the curve has no point "
                f"with errors at or above {chosen.snr_db:.2f} dB; simulate there for its value"
            )
            notes.append(Assumption(bound) if chosen.bler_after()[0] < NEGLIGIBLE_BLER else bound)
        return notes

    def describe(self, option: Option) -> Choice:
        return {
            **named(option.curve.settings, self.names),
            "tbs": option.link.tbs,
            "repetitions": option.link.repetitions[0],
            "snr_db": option.snr_db,
            "margin_db": option.margin_db,
            "bler": option.bler_after()[0],
            "bler_is_bound": option.are_bounds()[0],
            "signallable": option.curve.facts.get("signallable") and option.control.is_signallable,
            **option.control.describe(),
        }

    def _usable(self, snr_db_in: SnrOfBandwidth) -> list[Format]:
        """By falling ceiling."""
        usable = [
            entry
            for entry in self.formats
            if entry.reach.start_db is not None and entry.reach.start_db <= snr_db_in(entry.bandwidth_hz)
        ]
        if self._rule != PAPER:
            return usable
        fewest = {entry.family: entry for entry in sorted(usable, key=lambda entry: -(entry.curve.repetitions or 0))}
        return [entry for entry in usable if fewest[entry.family] is entry]

    def _controls(self, snr_db_in: SnrOfBandwidth) -> Callable[[str], list[Control]]:
        """By system. The paper takes the fewest repetitions here too."""
        most = 1 if self._rule == PAPER else None
        return cache(lambda system: combinations(self.control, system, snr_db_in)[:most])

    def _at_best(self, entry: Format, snr_db_in: SnrOfBandwidth, rtt_ms: float, shortest: Control) -> Option:
        """What no choice of grant and ACK can beat: the shortest, never lost and never in the data's way."""
        option = self._option(entry, snr_db_in, rtt_ms, shortest)
        link = replace(option.link, timing=replace(option.link.timing, grant_place=entry.timing.grant_place or "late"))
        return replace(option, link=link, losses=NO_LOSSES)

    def _option(self, entry: Format, snr_db_in: SnrOfBandwidth, rtt_ms: float, control: Control = NO_CONTROL) -> Option:
        snr_db, link = snr_db_in(entry.bandwidth_hz), self._link(entry, rtt_ms, control)
        margin_db = snr_db - (entry.reach.start_db or 0)
        return Option(entry.curve, link, snr_db, margin_db, entry.readers, control, control.losses)

    def _link(self, entry: Format, rtt_ms: float, control: Control = NO_CONTROL) -> Link:
        curve, timing = entry.curve, control.timed(entry.timing, entry.downlink_hz)
        lengths = (curve.repetitions or 1,), (entry.length,)
        return Link(timing, rtt_ms, curve.tbs or 1, *lengths, entry.bandwidth_hz, self._blocks, self._rule)
