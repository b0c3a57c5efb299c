"""`satellite_pass`: the link and its goodput from rise to set."""

import math
from dataclasses import replace
from functools import cache
from typing import Literal, Unpack, cast

from linksim.analysis.formats import format_text
from linksim.analysis.loading import Source
from linksim.errors import InputError, require_range
from linksim.harq.decision import Scheduler, SnrOfBandwidth, fixed_goodput, variable_goodput
from linksim.harq.request import Request
from linksim.options.declaration import only, with_defaults
from linksim.options.scheduling import ZENITH_DEG, MaxElevationDeg, PassOptions, SchedulerOptions
from linksim.options.signatures import public
from linksim.options.sky import AltitudeKm
from linksim.records.containers import Table, record
from linksim.records.scheduling import PassChoice, PassFormat, PassStep, SatellitePass
from linksim.sky.link_budget import Scenario, budget_of
from linksim.sky.orbit import Orbit
from linksim.units import warn_of_wrong_units

_MAX_STEPS = 20_000
_TOTAL_STEPS = 400
_CHOICE_KEYS = ("repetitions", "blocks_per_cycle", "bler", "bler_is_bound", "signallable")


@public
def satellite_pass(
    curves: Source,
    altitude_km: AltitudeKm = None,
    max_elevation_deg: MaxElevationDeg = ZENITH_DEG,
    **given: Unpack[PassOptions],
) -> SatellitePass:
    """Totals for one pass, its "formats", and under "steps" a row for the middle of each step."""
    options = with_defaults(PassOptions, given)
    min_elevation_deg, step_s = options["min_elevation_deg"], options["step_s"]
    unused = [name for name in ("snr_db", "rtt_ms", "elevation_deg") if name in given]
    if altitude_km is None and not given.get("satellite"):
        raise InputError("give altitude_km, or a satellite such as set1-leo600")
    request = Request(
        {**only(SchedulerOptions, given), "curves": curves, "altitude_km": altitude_km, "elevation_deg": ZENITH_DEG}
    )
    overhead = budget_of(request.scenario, 180e3)
    orbit = Orbit(overhead.altitude_km, max_elevation_deg, options["earth_rotation"])
    duration_s = orbit.seconds_above(min_elevation_deg)
    warn_of_wrong_units([("min_elevation_deg", min_elevation_deg), ("max_elevation_deg", max_elevation_deg)])
    require_range("step_s", step_s, low=duration_s / _MAX_STEPS)
    count = math.ceil(duration_s / step_s) | 1  # odd, so that one row is the highest point
    step_s, scheduler = duration_s / count, request.scheduler()
    steps = Table(_step(orbit, request.scenario, scheduler, (n - count // 2) * step_s) for n in range(count))
    # The totals have their own fine steps, over one half of the pass, which is symmetric.
    fine_s = duration_s / 2 / _TOTAL_STEPS
    half = [_step(orbit, request.scenario, scheduler, (n + 0.5) * fine_s) for n in range(_TOTAL_STEPS)]

    def integral(name: Literal["fixed_goodput_kbps", "variable_goodput_kbps", "outage", "no_data"]) -> float:
        return 2 * fine_s * sum(row[name] for row in half)

    fixed_kb, variable_kb = integral("fixed_goodput_kbps") / 8, integral("variable_goodput_kbps") / 8
    edge = orbit.sight(-duration_s / 2)
    shortest_ms, longest_ms = (
        budget_of(replace(request.scenario, elevation_deg=elevation_deg), 1).rtt_ms
        for elevation_deg in (max_elevation_deg, min_elevation_deg)
    )
    notes = [f"{name} changes along a pass, so the value given is not used" for name in unused]
    notes += request.notes(scheduler, (shortest_ms, longest_ms))
    notes += _caveats(request.scenario, scheduler, half, 2 * fine_s)
    systems = sorted({entry.timing.system for entry in scheduler.formats})
    result: SatellitePass = {
        "system": ", ".join(systems),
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
        "notes": notes,
        "formats": _formats(half, 2 * fine_s),
        "steps": steps,
    }
    return record(result)


def _step(orbit: Orbit, scenario: Scenario, scheduler: Scheduler, time_s: float) -> PassStep:
    """`snr_db` is in one PRB, whichever bandwidth is chosen. The settings shown are those of variable delays."""
    sight = orbit.sight(time_s)
    budget = budget_of(replace(scenario, elevation_deg=sight.elevation_deg), 180e3)
    snr_db_in = _snr_at(scenario, sight.elevation_deg)
    variable, fixed = (scheduler.best(snr_db_in, budget.rtt_ms, merit) for merit in (variable_goodput, fixed_goodput))
    choice: dict[str, object] = dict.fromkeys([*scheduler.names, *_CHOICE_KEYS])
    if variable:
        described = {**scheduler.describe(variable), "blocks_per_cycle": len(variable.link.cycle_data())}
        choice = {name: described[name] for name in choice}
    lacks_data = not variable and bool(scheduler.missing_data(snr_db_in))
    return {
        "time_s": time_s,
        "elevation_deg": sight.elevation_deg,
        "range_km": sight.range_km,
        "doppler_ppm": sight.doppler_ppm,
        "doppler_rate_ppm_per_s": sight.doppler_rate_ppm_per_s,
        "doppler_hz": sight.doppler_ppm * scenario.carrier_ghz * 1e3,
        "rtt_ms": budget.rtt_ms,
        "snr_db": budget.snr_db,
        **cast(PassChoice, choice),
        "fixed_goodput_kbps": fixed_goodput(fixed) if fixed else 0.0,
        "variable_goodput_kbps": variable_goodput(variable) if variable else 0.0,
        "outage": not variable and not lacks_data,
        "no_data": lacks_data,
        "variable_format": format_text(variable.curve, scheduler.names) if variable else None,
        "fixed_format": format_text(fixed.curve, scheduler.names) if fixed else None,
    }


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


def _snr_at(scenario: Scenario, elevation_deg: float) -> SnrOfBandwidth:
    placed = replace(scenario, elevation_deg=elevation_deg)
    return cache(lambda bandwidth_hz: budget_of(placed, bandwidth_hz).snr_db)


def _caveats(scenario: Scenario, scheduler: Scheduler, rows: list[PassStep], row_s: float) -> list[str]:
    """Where the curves fell short of the pass. `rows` run from its highest point, and each stands for `row_s`."""
    notes = []
    if unanswered := [row for row in rows if row["no_data"]]:
        reason = scheduler.why_none(_snr_at(scenario, unanswered[0]["elevation_deg"]))
        if all(row["no_data"] or row["outage"] for row in rows):
            raise InputError(reason)
        notes.append(f"{row_s * len(unanswered):.0f} s count as no data, and deliver nothing here, because {reason}")
    for row in (row for row in rows if row["repetitions"]):
        snr_db_in = _snr_at(scenario, row["elevation_deg"])
        if advice := scheduler.missing_data(snr_db_in, scheduler.best(snr_db_in, row["rtt_ms"], variable_goodput)):
            notes.append(f"at {row['elevation_deg']:.0f} degrees a faster format may do, but {advice}")
            break
    if bounded := sum(bool(row["bler_is_bound"]) for row in rows):
        notes.append(f"for {row_s * bounded:.0f} s the BLER is only an upper bound, so the pass may deliver more")
    if unsignallable := sum(row["signallable"] is False for row in rows):
        notes.append(f"for {row_s * unsignallable:.0f} s the format cannot be signalled; see --where signallable=true")
    return notes
