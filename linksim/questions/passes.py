"""`satellite_pass`: the link and its goodput from rise to set."""

import math
from dataclasses import replace
from typing import Unpack

from linksim.analysis.loading import Sources
from linksim.errors import InputError, require_range
from linksim.notes import sorted_notes
from linksim.options.declaration import only, with_defaults
from linksim.options.scheduling import ZENITH_DEG, MaxElevationDeg, OperatingPoint, PassOptions, SchedulerOptions
from linksim.options.signatures import public
from linksim.options.sky import AltitudeKm
from linksim.questions.course import Course, Moment
from linksim.records.containers import Table, record
from linksim.records.scheduling import PassFormat, PassStep, SatellitePass
from linksim.scenario.stated import completed
from linksim.scheduler.situation import Situation, resolve
from linksim.sky.link_budget import RadioLink, budget_of
from linksim.sky.orbit import Orbit
from linksim.units import warn_of_wrong_units

_MAX_STEPS = 20_000
_TOTAL_STEPS = 400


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
    min_elevation_deg = options["min_elevation_deg"]
    if max_elevation_deg is None:
        max_elevation_deg = _usual_max_elevation_deg(situation)
    overhead = budget_of(radio_link, 180e3)
    orbit = Orbit(overhead.altitude_km, max_elevation_deg, options["earth_rotation"])
    duration_s = orbit.seconds_above(min_elevation_deg)
    warn_of_wrong_units([("min_elevation_deg", min_elevation_deg), ("max_elevation_deg", max_elevation_deg)])
    require_range("step_s", options["step_s"], low=duration_s / _MAX_STEPS)

    course = Course(situation)
    # The lowest point comes first, so that too short a K_offset is refused with the longest round trip.
    edge = orbit.sight(-duration_s / 2)
    course.moment(radio_link, edge, -duration_s / 2)
    steps = _steps(course, orbit, duration_s, options["step_s"])
    # The totals have their own fine steps, over one half of the pass, which is symmetric.
    # Each of those stands for its mirror image too.
    fine_s = duration_s / 2 / _TOTAL_STEPS
    row_s = 2 * fine_s
    half: list[Moment] = []
    for number in range(_TOTAL_STEPS):
        time_s = (number + 0.5) * fine_s
        half.append(course.moment(radio_link, orbit.sight(time_s), time_s, row_s))
    rows = [each.row for each in half]
    fixed_kb = row_s * sum(row["fixed_goodput_kbps"] for row in rows) / 8
    variable_kb = row_s * sum(row["variable_goodput_kbps"] for row in rows) / 8

    shortest_ms = _rtt_ms(radio_link, max_elevation_deg)
    longest_ms = _rtt_ms(radio_link, min_elevation_deg)
    notes = [f"{name} changes along a pass, so the value given is not used; leave it out" for name in unused]
    notes += course.notes([each.radio_link for each in half], (shortest_ms, longest_ms))
    notes += course.caveats(half)
    result: SatellitePass = {
        **situation.named_scenario(),
        "system": course.system,
        "satellite": overhead.satellite,
        "altitude_km": orbit.altitude_km,
        "max_elevation_deg": max_elevation_deg,
        "duration_s": duration_s,
        "outage_s": row_s * len([row for row in rows if row["outage"]]),
        "no_data_s": row_s * len([row for row in rows if row["no_data"]]),
        "fixed_kilobytes": fixed_kb,
        "variable_kilobytes": variable_kb,
        "gain_percent": 100 * (variable_kb / fixed_kb - 1) if fixed_kb else None,
        "max_doppler_ppm": edge.doppler_ppm,
        "max_doppler_rate_ppm_per_s": -orbit.sight(0).doppler_rate_ppm_per_s,
        "max_rtt_ms": longest_ms,
        **sorted_notes(notes),
        "formats": _formats(rows, row_s),
        "steps": steps,
    }
    if situation.world.stated_timing.processes is not None:
        result["processes"] = situation.world.stated_timing.processes
    return record(result)


def _usual_max_elevation_deg(situation: Situation) -> float:
    stated_deg = situation.scenario.get("site.max_elevation_deg") if situation.scenario else None
    return stated_deg if isinstance(stated_deg, float) else ZENITH_DEG


def _steps(course: Course, orbit: Orbit, duration_s: float, longest_step_s: float) -> Table[PassStep]:
    """A row for the middle of each step. Time runs from the highest point."""
    count = math.ceil(duration_s / longest_step_s)
    if count % 2 == 0:
        count += 1  # so that one row is the highest point
    step_s = duration_s / count
    rows: Table[PassStep] = Table()
    for number in range(count):
        time_s = (number - count // 2) * step_s
        rows.append(course.moment(course.world.radio_link, orbit.sight(time_s), time_s).row)
    return rows


def _rtt_ms(radio_link: RadioLink, elevation_deg: float) -> float:
    return budget_of(replace(radio_link, elevation_deg=elevation_deg), 1).rtt_ms


def _formats(rows: list[PassStep], row_s: float) -> Table[PassFormat]:
    """The formats that are used, from the highest point outwards. Each row stands for `row_s` seconds."""
    with_variable = [row["variable_format"] for row in rows]
    with_fixed = [row["fixed_format"] for row in rows]
    used: list[str] = []
    for pair in zip(with_variable, with_fixed):
        used += [text for text in pair if text]
    return Table(
        {"format": text, "variable_s": row_s * with_variable.count(text), "fixed_s": row_s * with_fixed.count(text)}
        for text in dict.fromkeys(used)
    )
