"""`satellite_pass`: the link and its goodput from rise to set."""

import math
from dataclasses import replace
from typing import Any

from linksim.analysis.link_budget import Scenario, budget_of
from linksim.analysis.loading import Source
from linksim.analysis.orbit import Orbit
from linksim.errors import require_range
from linksim.harq.decision import Scheduler
from linksim.harq.rates import rates
from linksim.harq.request import Request
from linksim.harq.simulation import delivered_share
from linksim.harq.throughput import BORROWED_CURVES_NOTE

_MAX_STEPS = 20_000
_TOTAL_STEPS = 400


def satellite_pass(
    curves: Source,
    altitude_km: float | None = None,
    max_elevation_deg: float = 90.0,
    *,
    min_elevation_deg: float = 10.0,
    step_s: float = 5.0,
    earth_rotation: str = "none",
    **given: Any,
) -> dict[str, Any]:
    """Totals for one pass, and under "steps" a row for the middle of each step of at most `step_s`.

    The other keyword arguments are those of `throughput`.
    """
    request = Request(given | {"curves": curves, "altitude_km": altitude_km})
    overhead = budget_of(request.scenario, 180e3)
    orbit = Orbit(overhead.altitude_km, max_elevation_deg, earth_rotation)
    duration_s = orbit.seconds_above(min_elevation_deg)
    require_range("step_s", step_s, low=duration_s / _MAX_STEPS)
    count = math.ceil(duration_s / step_s) | 1  # odd, so that one row is the highest point
    step_s, scheduler = duration_s / count, request.scheduler()
    steps = [_step(orbit, request.scenario, scheduler, (n - count // 2) * step_s) for n in range(count)]
    # The totals have their own fine steps, over one half of the pass, which is symmetric.
    fine_s = duration_s / 2 / _TOTAL_STEPS
    half = [_step(orbit, request.scenario, scheduler, (n + 0.5) * fine_s) for n in range(_TOTAL_STEPS)]

    def integral(name: str) -> float:
        return 2 * fine_s * sum(row[name] for row in half)

    fixed_kb, variable_kb = integral("fixed_goodput_kbps") / 8, integral("variable_goodput_kbps") / 8
    edge = orbit.sight(-duration_s / 2)
    return {
        "system": scheduler.timing.system,
        "satellite": overhead.satellite,
        "altitude_km": orbit.altitude_km,
        "max_elevation_deg": max_elevation_deg,
        "duration_s": duration_s,
        "outage_s": integral("outage"),
        "fixed_kilobytes": fixed_kb,
        "variable_kilobytes": variable_kb,
        "gain_percent": 100 * (variable_kb / fixed_kb - 1) if fixed_kb else None,
        "max_doppler_ppm": edge.doppler_ppm,
        "max_doppler_rate_ppm_per_s": -orbit.sight(0).doppler_rate_ppm_per_s,
        "max_rtt_ms": budget_of(replace(request.scenario, elevation_deg=min_elevation_deg), 1).rtt_ms,
        "notes": overhead.notes + [BORROWED_CURVES_NOTE] * (not scheduler.timing.is_uplink),
        "steps": steps,
    }


def _step(orbit: Orbit, scenario: Scenario, scheduler: Scheduler, time_s: float) -> dict[str, Any]:
    """`snr_db` is in one PRB, whichever bandwidth is chosen."""
    sight = orbit.sight(time_s)
    scenario = replace(scenario, elevation_deg=sight.elevation_deg)
    budget = budget_of(scenario, 180e3)
    options = scheduler.options(lambda bandwidth_hz: budget_of(scenario, bandwidth_hz).snr_db, budget.rtt_ms)
    choice: dict[str, Any] = dict.fromkeys([*scheduler.names, "repetitions", "blocks_per_cycle", "bler"])
    goodput = {"fixed_goodput_kbps": 0.0, "variable_goodput_kbps": 0.0}
    if options:
        rated = scheduler.describe(options[0]) | rates(options[0].link)
        choice = {name: rated[name] for name in choice}
        share = delivered_share(options[0].bler_after())
        goodput = {name: share * rated[name.replace("_goodput", "")] for name in goodput}
    return {
        "time_s": time_s,
        **sight._asdict(),
        "doppler_hz": sight.doppler_ppm * scenario.carrier_ghz * 1e3,
        "rtt_ms": budget.rtt_ms,
        "snr_db": budget.snr_db,
        **choice,
        **goodput,
        "outage": not options,
    }
