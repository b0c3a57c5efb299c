"""What a situation's curves deliver wherever the satellite is. `pass` and `coverage` both follow a course."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from linksim.analysis.formats import format_text
from linksim.channel.environments import nearest_elevation_deg
from linksim.errors import InputError
from linksim.notes import Assumption
from linksim.progress import clock
from linksim.records.scheduling import PassChoice, PassStep
from linksim.scheduler.building import curve_elevations_deg, curves_of, scheduler_for
from linksim.scheduler.decision import NEGLIGIBLE_BLER, Scheduler
from linksim.scheduler.merits import Option, fixed_goodput, variable_goodput
from linksim.scheduler.notes import notes_on
from linksim.scheduler.situation import Situation
from linksim.sky.link_budget import RadioLink, budget_of
from linksim.sky.orbit import Sight

_CHOICE_KEYS = ("repetitions", "blocks_per_cycle", "bler", "bler_is_bound", "signallable")


class Moment(NamedTuple):
    """One step of a pass: the link at that place, its row of results, and the time that it stands for."""

    scenario: RadioLink  # the field keeps its released name; read it as `radio_link`
    row: PassStep
    seconds: float

    @property
    def radio_link(self) -> RadioLink:
        return self.scenario


class Course:
    """A course chooses formats at any place in the sky, from the curves of the nearest elevation."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.world = situation.world
        self.elevations_deg = curve_elevations_deg(situation)
        self._by_elevation = {made_deg: scheduler_for(situation, None, made_deg) for made_deg in self.elevations_deg}
        self._schedulers = list(self._by_elevation.values())
        if not self._schedulers:
            self._schedulers = [scheduler_for(situation)]

        names: list[str] = []
        systems: set[str] = set()
        for scheduler in self._schedulers:
            names += scheduler.names
            systems.update(entry.timing.system for entry in scheduler.formats)
        self.system = ", ".join(sorted(systems))
        self._names = list(dict.fromkeys(names))  # the settings in which the formats differ
        self._choice_keys = [*self._names, *_CHOICE_KEYS]
        for role in curves_of(situation).control:
            self._choice_keys += [f"{role}_repetitions", f"{role}_snr_db"]

    def moment(self, scenario: RadioLink, sight: Sight, time_s: float, seconds: float = 0.0) -> Moment:
        """The link at one place in the sky. The settings and the SNR shown are those of variable delays."""
        radio_link = scenario  # the argument keeps its released name
        placed = replace(radio_link, elevation_deg=sight.elevation_deg, range_km=sight.range_km)
        budget = budget_of(placed, 180e3)
        scheduler = self._scheduler_at(sight.elevation_deg)
        snr_db_in = self.world.snrs_at(placed)
        variable = scheduler.best(snr_db_in, budget.rtt_ms, variable_goodput)
        fixed = scheduler.best(snr_db_in, budget.rtt_ms, fixed_goodput)
        lacks_data = variable is None and bool(scheduler.missing_data(snr_db_in))

        conditions: dict[str, object] = {}
        if budget.environment:
            conditions["shadow_db"] = budget.shadow_db
        if self._by_elevation:
            conditions["curves_elevation_deg"] = nearest_elevation_deg(self._by_elevation, sight.elevation_deg)
        row: PassStep = {
            "time_s": time_s,
            "elevation_deg": sight.elevation_deg,
            "range_km": sight.range_km,
            "doppler_ppm": sight.doppler_ppm,
            "doppler_rate_ppm_per_s": sight.doppler_rate_ppm_per_s,
            "doppler_hz": sight.doppler_ppm * radio_link.carrier_ghz * 1e3,
            "rtt_ms": budget.rtt_ms,
            "snr_db": variable.snr_db if variable else budget.snr_db,
            "bandwidth_hz": variable.link.bandwidth_hz if variable else budget.bandwidth_hz,
            "prb_snr_db": budget.snr_db,
            **cast(PassChoice, conditions | self._choice(scheduler, variable)),
            "fixed_goodput_kbps": fixed_goodput(fixed) if fixed else 0.0,
            "variable_goodput_kbps": variable_goodput(variable) if variable else 0.0,
            "outage": variable is None and not lacks_data,
            "no_data": lacks_data,
            "variable_format": self._text(variable),
            "fixed_format": self._text(fixed),
        }
        return Moment(placed, row, seconds)

    def notes(self, scenarios: Sequence[RadioLink], rtts_ms: tuple[float, float]) -> list[str]:
        """The notes on using the curves at these places. `rtts_ms` are the shortest and the longest round trip."""
        radio_links = scenarios  # the argument keeps its released name
        notes = []
        for scheduler in self._schedulers:
            served = [each for each in radio_links if self._scheduler_at(each.elevation_deg) is scheduler]
            if served:
                notes += notes_on(self.situation, scheduler, rtts_ms, served)
        return list(dict.fromkeys(notes))

    def caveats(self, moments: Sequence[Moment]) -> list[str]:
        """The notes on where the curves fell short. `moments` run from the highest point downwards."""
        return [
            *self._on_no_data(moments),
            *self._on_lost_control(moments),
            *self._on_faster_formats(moments),
            *_on_bounds(moments),
            *_on_signalling(moments),
        ]

    def _choice(self, scheduler: Scheduler, option: Option | None) -> dict[str, object]:
        """The columns that describe the chosen format. They are all None if nothing can be sent."""
        if option is None:
            return dict.fromkeys(self._choice_keys)
        described = {**option.curve.settings, **scheduler.describe(option)}
        described["blocks_per_cycle"] = len(option.link.cycle_data())
        return {name: described.get(name) for name in self._choice_keys}

    def _text(self, option: Option | None) -> str | None:
        if option is None:
            return None
        return format_text(option.curve, self._names) + option.control.text()

    def _on_no_data(self, moments: Sequence[Moment]) -> list[str]:
        """Warn of steps that the curves do not reach to, and refuse if no other step delivers anything."""
        unanswered = [each for each in moments if each.row["no_data"]]
        if not unanswered:
            return []
        highest = unanswered[0]
        scheduler = self._scheduler_at(highest.row["elevation_deg"])
        reason = scheduler.why_none(self.world.snrs_at(highest.radio_link))
        if all(each.row["no_data"] or each.row["outage"] for each in moments):
            raise InputError(reason)
        return [f"{clock(_seconds(unanswered))} count as no data, and deliver nothing here, because {reason}"]

    def _on_lost_control(self, moments: Sequence[Moment]) -> list[str]:
        blocked = []
        reasons = []
        for each in moments:
            if not each.row["outage"]:
                continue
            scheduler = self._scheduler_at(each.row["elevation_deg"])
            reason = scheduler.why_no_control(self.world.snrs_at(each.radio_link))
            if reason:
                blocked.append(each)
                reasons.append(reason)
        if not blocked:
            return []
        text = f"for {clock(_seconds(blocked))} of the outage the data would get through, but at best {reasons[0]}"
        return [Assumption(text)]

    def _on_faster_formats(self, moments: Sequence[Moment]) -> list[str]:
        """Warn of the highest step at which a faster format lacks data."""
        for radio_link, row, _ in moments:
            if not row["repetitions"]:
                continue
            scheduler = self._scheduler_at(row["elevation_deg"])
            snr_db_in = self.world.snrs_at(radio_link)
            chosen = scheduler.best(snr_db_in, row["rtt_ms"], variable_goodput)
            advice = scheduler.missing_data(snr_db_in, chosen)
            if advice:
                return [f"at {row['elevation_deg']:.0f} degrees a faster format may do, but {advice}"]
        return []

    def _scheduler_at(self, elevation_deg: float | None) -> Scheduler:
        if elevation_deg is None or not self._by_elevation:
            return self._schedulers[0]
        return self._by_elevation[nearest_elevation_deg(self._by_elevation, elevation_deg)]


def _on_bounds(moments: Sequence[Moment]) -> list[str]:
    bounded = [each for each in moments if each.row["bler_is_bound"]]
    seconds = _seconds(bounded)
    if not seconds:
        return []
    text = f"for {clock(seconds)} the BLER is only an upper bound, so the pass may deliver more"
    blers = [each.row["bler"] for each in bounded]
    if all(bler is None or bler < NEGLIGIBLE_BLER for bler in blers):
        return [Assumption(text)]
    return [f"{text}; simulate more blocks at its SNRs"]


def _on_signalling(moments: Sequence[Moment]) -> list[str]:
    seconds = _seconds([each for each in moments if each.row["signallable"] is False])
    if not seconds:
        return []
    return [Assumption(f"for {clock(seconds)} the format cannot be signalled; see --where signallable=true")]


def _seconds(moments: Sequence[Moment]) -> float:
    return sum(each.seconds for each in moments)
