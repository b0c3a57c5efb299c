"""`satellite_pass`: the link and its goodput from rise to set."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, Unpack, cast

from linksim.analysis.formats import format_text
from linksim.analysis.loading import Sources
from linksim.channel.environments import nearest_elevation_deg
from linksim.errors import InputError, require_range
from linksim.notes import Assumption, sorted_notes
from linksim.options.declaration import only, with_defaults
from linksim.options.scheduling import ZENITH_DEG, MaxElevationDeg, OperatingPoint, PassOptions, SchedulerOptions
from linksim.options.signatures import public
from linksim.options.sky import AltitudeKm
from linksim.records.containers import Table, record
from linksim.records.scheduling import PassChoice, PassFormat, PassStep, SatellitePass
from linksim.scenario.stated import completed
from linksim.scheduler.building import curve_elevations_deg, curves_of, scheduler_for
from linksim.scheduler.decision import NEGLIGIBLE_BLER, Scheduler, fixed_goodput, variable_goodput
from linksim.scheduler.notes import notes_on
from linksim.scheduler.situation import Situation, resolve
from linksim.sky.link_budget import RadioLink, budget_of
from linksim.sky.orbit import Orbit, Sight
from linksim.units import warn_of_wrong_units

_MAX_STEPS = 20_000
_TOTAL_STEPS = 400
_CHOICE_KEYS = ("repetitions", "blocks_per_cycle", "bler", "bler_is_bound", "signallable")


class Moment(NamedTuple):
    """A step, where it is, and the time that it stands for."""

    radio_link: RadioLink
    row: PassStep
    seconds: float


class Course:
    """What a situation's curves deliver wherever the satellite is. `pass` and `coverage` both follow one."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.world = situation, situation.world
        self.elevations_deg = curve_elevations_deg(situation)
        self._schedulers = {made_deg: scheduler_for(situation, None, made_deg) for made_deg in self.elevations_deg}
        self._all = list(self._schedulers.values()) or [scheduler_for(situation)]
        self._names = list(dict.fromkeys(name for scheduler in self._all for name in scheduler.names))
        self._control_keys = [
            f"{role}_{name}" for role in curves_of(situation).control for name in ("repetitions", "snr_db")
        ]
        self.system = ", ".join(sorted({entry.timing.system for each in self._all for entry in each.formats}))

    def moment(self, radio_link: RadioLink, sight: Sight, time_s: float, seconds: float = 0.0) -> Moment:
        """The link at one place in the sky. The settings and the SNR shown are those of variable delays."""
        placed = replace(radio_link, elevation_deg=sight.elevation_deg, range_km=sight.range_km)
        budget, scheduler, snr_db_in = (
            budget_of(placed, 180e3),
            self._scheduler_at(sight.elevation_deg),
            self.world.snrs_at(placed),
        )
        variable, fixed = (
            scheduler.best(snr_db_in, budget.rtt_ms, merit) for merit in (variable_goodput, fixed_goodput)
        )
        choice: dict[str, object] = dict.fromkeys([*self._names, *_CHOICE_KEYS, *self._control_keys])
        if variable:
            described = {**variable.curve.settings, **scheduler.describe(variable)}
            described["blocks_per_cycle"] = len(variable.link.cycle_data())
            choice = {name: described.get(name) for name in choice}
        conditions: dict[str, object] = {"shadow_db": budget.shadow_db} if budget.environment else {}
        if self._schedulers:
            conditions["curves_elevation_deg"] = nearest_elevation_deg(self._schedulers, sight.elevation_deg)
        lacks_data = not variable and bool(scheduler.missing_data(snr_db_in))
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
            **cast(PassChoice, conditions | choice),
            "fixed_goodput_kbps": fixed_goodput(fixed) if fixed else 0.0,
            "variable_goodput_kbps": variable_goodput(variable) if variable else 0.0,
            "outage": not variable and not lacks_data,
            "no_data": lacks_data,
            "variable_format": format_text(variable.curve, self._names) + variable.control.text() if variable else None,
            "fixed_format": format_text(fixed.curve, self._names) + fixed.control.text() if fixed else None,
        }
        return Moment(placed, row, seconds)

    def notes(self, radio_links: Sequence[RadioLink], rtts_ms: tuple[float, float]) -> list[str]:
        """What is assumed at these points of the way. `rtts_ms` is a range."""
        notes = []
        for scheduler in self._all:
            if served := [each for each in radio_links if self._scheduler_at(each.elevation_deg or 0) is scheduler]:
                notes += notes_on(self.situation, scheduler, rtts_ms, served)
        return list(dict.fromkeys(notes))

    def caveats(self, moments: Sequence[Moment]) -> list[str]:
        """Where the curves fell short. `moments` run from the highest point downwards."""
        notes = []
        if unanswered := [each for each in moments if each.row["no_data"]]:
            radio_link, row, _ = unanswered[0]
            reason = self._scheduler_at(row["elevation_deg"]).why_none(self.world.snrs_at(radio_link))
            if all(each.row["no_data"] or each.row["outage"] for each in moments):
                raise InputError(reason)
            seconds = sum(each.seconds for each in unanswered)
            notes.append(f"{seconds:.0f} s count as no data, and deliver nothing here, because {reason}")
        reasons = [
            (self._scheduler_at(row["elevation_deg"]).why_no_control(self.world.snrs_at(radio_link)), seconds)
            for radio_link, row, seconds in moments
            if row["outage"]
        ]
        if blocked := [(reason, seconds) for reason, seconds in reasons if reason]:
            seconds = sum(seconds for _, seconds in blocked)
            text = f"for {seconds:.0f} s of the outage the data would get through, but {blocked[0][0]}"
            notes.append(Assumption(text))
        for radio_link, row, _ in (each for each in moments if each.row["repetitions"]):
            scheduler, snr_db_in = self._scheduler_at(row["elevation_deg"]), self.world.snrs_at(radio_link)
            if advice := scheduler.missing_data(snr_db_in, scheduler.best(snr_db_in, row["rtt_ms"], variable_goodput)):
                notes.append(f"at {row['elevation_deg']:.0f} degrees a faster format may do, but {advice}")
                break
        if seconds := sum(each.seconds for each in moments if each.row["bler_is_bound"]):
            text = f"for {seconds:.0f} s the BLER is only an upper bound, so the pass may deliver more"
            largest = max(each.row["bler"] or 0.0 for each in moments if each.row["bler_is_bound"])
            notes.append(Assumption(text) if largest < NEGLIGIBLE_BLER else text)
        if seconds := sum(each.seconds for each in moments if each.row["signallable"] is False):
            notes.append(
                Assumption(f"for {seconds:.0f} s the format cannot be signalled; see --where signallable=true")
            )
        return notes

    def _scheduler_at(self, elevation_deg: float) -> Scheduler:
        if not self._schedulers:
            return self._all[0]
        return self._schedulers[nearest_elevation_deg(self._schedulers, elevation_deg)]


@public
def satellite_pass(
    curves: Sources,
    altitude_km: AltitudeKm = None,
    max_elevation_deg: MaxElevationDeg = None,
    **given: Unpack[PassOptions],
) -> SatellitePass:
    """Follow one pass. The result has its totals, its "formats", and under "steps" a row for the middle of each step.

    >>> import linksim
    >>> from pathlib import Path
    >>> _ = Path("bler.csv").write_text("tbs,repetitions,snr_db,bler\\n144,4,-20,1\\n144,4,0,0.1\\n144,4,15,0.001")
    >>> result = linksim.satellite_pass("bler.csv", scenario="paper-leo600")
    >>> round(result["duration_s"])
    510
    """
    unused = [name for name in ("snr_db", "reverse_snr_db", "rtt_ms", "elevation_deg") if name in given]
    point: OperatingPoint = {**only(SchedulerOptions, given), "curves": curves, "altitude_km": altitude_km}
    situation = resolve(point)
    if not situation.world.has_geometry:
        raise InputError("give altitude_km, a scenario, or a satellite such as set1-leo600")
    situation = situation.placed(situation.world.radio_link.altitude_km, ZENITH_DEG)
    radio_link = situation.world.radio_link

    options = with_defaults(PassOptions, completed(PassOptions, given, situation.scenario))
    min_elevation_deg, step_s = options["min_elevation_deg"], options["step_s"]
    if max_elevation_deg is None:
        max_elevation_deg = _usual_max_elevation_deg(situation)
    overhead = budget_of(radio_link, 180e3)
    orbit = Orbit(overhead.altitude_km, max_elevation_deg, options["earth_rotation"])
    duration_s = orbit.seconds_above(min_elevation_deg)
    warn_of_wrong_units([("min_elevation_deg", min_elevation_deg), ("max_elevation_deg", max_elevation_deg)])
    require_range("step_s", step_s, low=duration_s / _MAX_STEPS)
    count = math.ceil(duration_s / step_s) | 1  # odd, so that one row is the highest point
    step_s, course = duration_s / count, Course(situation)

    def moment(time_s: float, seconds: float = 0.0) -> Moment:
        return course.moment(radio_link, orbit.sight(time_s), time_s, seconds)

    steps = Table(moment((n - count // 2) * step_s).row for n in range(count))
    # The totals have their own fine steps, over one half of the pass, which is symmetric.
    fine_s = duration_s / 2 / _TOTAL_STEPS
    half = [moment((n + 0.5) * fine_s, 2 * fine_s) for n in range(_TOTAL_STEPS)]

    def integral(name: Literal["fixed_goodput_kbps", "variable_goodput_kbps", "outage", "no_data"]) -> float:
        return 2 * fine_s * sum(each.row[name] for each in half)

    fixed_kb, variable_kb = integral("fixed_goodput_kbps") / 8, integral("variable_goodput_kbps") / 8
    edge = orbit.sight(-duration_s / 2)
    shortest_ms, longest_ms = (
        budget_of(replace(radio_link, elevation_deg=elevation_deg), 1).rtt_ms
        for elevation_deg in (max_elevation_deg, min_elevation_deg)
    )
    notes = [f"{name} changes along a pass, so the value given is not used" for name in unused]
    notes += course.notes([each.radio_link for each in half], (shortest_ms, longest_ms)) + course.caveats(half)
    result: SatellitePass = {
        **situation.named_scenario(),
        "system": course.system,
        "satellite": overhead.satellite,
        "altitude_km": orbit.altitude_km,
        "max_elevation_deg": max_elevation_deg,
        "duration_s": duration_s,
        "outage_s": integral("outage"),
        "no_data_s": integral("no_data"),
        "fixed_kilobytes": fixed_kb,
        "variable_kilobytes": variable_kb,
        "gain_percent": 100 * (variable_kb / fixed_kb - 1) if fixed_kb else None,
        "max_doppler_ppm": edge.doppler_ppm,
        "max_doppler_rate_ppm_per_s": -orbit.sight(0).doppler_rate_ppm_per_s,
        "max_rtt_ms": longest_ms,
        **sorted_notes(notes),
        "formats": _formats([each.row for each in half], 2 * fine_s),
        "steps": steps,
    }
    return record(result)


def _usual_max_elevation_deg(situation: Situation) -> float:
    stated_deg = situation.scenario.get("site.max_elevation_deg") if situation.scenario else None
    return stated_deg if isinstance(stated_deg, float) else ZENITH_DEG


def _formats(rows: list[PassStep], row_s: float) -> Table[PassFormat]:
    """Those that are used, from the highest point outwards. Each row stands for `row_s`."""
    used = dict.fromkeys(text for row in rows for text in (row["variable_format"], row["fixed_format"]) if text)
    return Table(
        {
            "format": text,
            "variable_s": row_s * sum(row["variable_format"] == text for row in rows),
            "fixed_s": row_s * sum(row["fixed_format"] == text for row in rows),
        }
        for text in used
    )
