"""`coverage`: the passes of real satellites over a site, the gaps between them, and what they deliver."""

import logging
import math
import statistics
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from linksim.errors import InputError, require_range
from linksim.files import user_path
from linksim.harq.request import Request
from linksim.options.coverage import CoverageOptions, SiteOption
from linksim.options.declaration import defaults_of, only, with_defaults
from linksim.options.scheduling import ZENITH_DEG, SchedulerOptions
from linksim.options.signatures import public
from linksim.records.containers import Table, record
from linksim.records.coverage import Coverage, CoverageDay, CoveragePass, CoverageStep, Gap
from linksim.sky.catalogue import named, usable
from linksim.sky.element_files import read_elements
from linksim.sky.elements import Elements
from linksim.sky.link_budget import Scenario, satellites
from linksim.sky.site import Site
from linksim.sky.times import DAY_S, date_text, parse_utc, utc_text
from linksim.sky.visibility import Visit, gaps, visits
from linksim.text import choice_name
from linksim.units import warn_of_wrong_units

_MAX_HOURS = 24 * 100
_MAX_STEPS = 500_000
_FEWEST_LOOKS = 65  # at a pass, for its nearest point and its largest Doppler
_LONGEST_LOOK_S = 120.0

log = logging.getLogger(__name__)


@public
def coverage(
    elements: str | Path | Sequence[str | Path], site: SiteOption, **given: Unpack[CoverageOptions]
) -> Coverage:
    """The "passes" over a site of the satellites in TLE or OMM files, the "gaps" between them, and totals by day."""
    options, place = with_defaults(CoverageOptions, given), Site.of(site)
    min_elevation_deg = options["min_elevation_deg"]
    require_range("hours", options["hours"], 0.001, _MAX_HOURS)
    require_range("min_elevation_deg", min_elevation_deg, 0, 90)
    warn_of_wrong_units([("min_elevation_deg", min_elevation_deg)])
    start_s = math.floor(time.time()) if options["start"] is None else parse_utc("start", options["start"])
    end_s = start_s + 3600 * options["hours"]
    catalogue = named(_catalogue(elements), _several(options["name"]))
    followed, notes = usable(catalogue, place, start_s, end_s, min_elevation_deg)
    for warning in notes:
        log.warning("%s", warning)
    request = _request(given, followed[0][0].elements)
    carrier_ghz = (request.scenario if request else Scenario.of(given)).carrier_ghz

    passes = [visit for stints in followed for visit in visits(stints, place, min_elevation_deg)]
    passes.sort(key=lambda visit: (visit.rise_s, visit.elements.name))
    idle = gaps([(visit.rise_s, visit.set_s) for visit in passes], start_s, end_s)
    gap_rows: Table[Gap] = Table(
        {"start_utc": utc_text(a), "end_utc": utc_text(b), "duration_s": b - a, "is_cut": a == start_s or b == end_s}
        for a, b in idle
    )
    whole_gaps_s = [row["duration_s"] for row in gap_rows if not row["is_cut"]]
    midnights_s = np.arange(start_s // DAY_S + 1, math.ceil(end_s / DAY_S)) * DAY_S
    days_s = np.array([start_s, *midnights_s, end_s], float)
    result: Coverage = {
        "latitude_deg": place.latitude_deg,
        "longitude_deg": place.longitude_deg,
        "height_m": place.height_m,
        "start_utc": utc_text(start_s),
        "hours": options["hours"],
        "min_elevation_deg": min_elevation_deg,
        "carrier_ghz": carrier_ghz,
        "satellites": len(followed),
        "visible_percent": 100 * (1 - sum(row["duration_s"] for row in gap_rows) / (end_s - start_s)),
        "longest_gap_s": max((row["duration_s"] for row in gap_rows), default=0.0),
        "mean_gap_s": statistics.fmean(whole_gaps_s) if whole_gaps_s else None,
        "notes": notes + [f"no satellite rises above {min_elevation_deg:g} degrees in this time"] * (not passes),
        "passes": Table(_pass_row(visit, place, carrier_ghz, (start_s, end_s)) for visit in passes),
        "gaps": gap_rows,
        "days": Table(_day_row(passes, idle, *day_s) for day_s in zip(days_s.tolist(), days_s[1:].tolist())),
    }
    if request:
        _add_deliveries(result, request, place, passes, days_s)
    if options["step_s"] is not None:
        result["steps"] = _steps(passes, place, carrier_ghz, start_s, options["step_s"])
    return record(result)


def _catalogue(elements: str | Path | Sequence[str | Path]) -> list[Elements]:
    paths = elements if isinstance(elements, Sequence) and not isinstance(elements, str) else [elements]
    if not paths:
        raise InputError("give at least one file of orbital elements")
    return [entry for path in paths for entry in read_elements(user_path(path))]


def _several(names: str | int | Sequence[str | int] | None) -> list[str]:
    return [] if names is None else [str(names)] if isinstance(names, str | int) else list(map(str, names))


def _request(given: CoverageOptions, first: Elements) -> Request | None:
    """None without curves. Each pass later takes its own altitude."""
    link = only(SchedulerOptions, given)
    if (radio := link.get("satellite")) and choice_name(radio) not in satellites():
        raise InputError(f"satellite = {radio!r}: must be a radio such as set1-leo600; --name picks satellites")
    if (curves := given.get("curves")) is not None:
        return Request({**link, "curves": curves, "altitude_km": first.altitude_km, "elevation_deg": ZENITH_DEG})
    defaults = defaults_of(SchedulerOptions)
    if stray := [name for name, value in link.items() if name != "carrier_ghz" and value != defaults.get(name)]:
        raise InputError(f"{stray[0]} applies only with curves")
    return None


def _pass_row(visit: Visit, site: Site, carrier_ghz: float, search_s: tuple[float, float]) -> CoveragePass:
    duration_s = visit.set_s - visit.rise_s
    times_s = np.linspace(visit.rise_s, visit.set_s, max(_FEWEST_LOOKS, math.ceil(duration_s / _LONGEST_LOOK_S)))
    looks = visit.looks(site, np.append(times_s, visit.peak_s))
    return {
        "satellite": visit.elements.name,
        "catalogue_number": visit.elements.number,
        "rise_utc": utc_text(visit.rise_s),
        "peak_utc": utc_text(visit.peak_s),
        "set_utc": utc_text(visit.set_s),
        "duration_s": duration_s,
        "peak_elevation_deg": visit.peak_elevation_deg,
        "min_range_km": float(looks.range_km.min()),
        "max_doppler_hz": float(np.abs(looks.doppler_ppm).max()) * carrier_ghz * 1e3,
        "is_cut": visit.rise_s in search_s or visit.set_s in search_s,
    }


def _day_row(passes: list[Visit], idle: list[tuple[float, float]], start_s: float, end_s: float) -> CoverageDay:
    idle_s = sum(max(0.0, min(last_s, end_s) - max(first_s, start_s)) for first_s, last_s in idle)
    return {
        "date": date_text((start_s + end_s) / 2),
        "hours": (end_s - start_s) / 3600,
        "passes": sum(start_s <= visit.rise_s < end_s for visit in passes),
        "visible_s": end_s - start_s - idle_s,
    }


def _add_deliveries(result: Coverage, request: Request, site: Site, passes: list[Visit], days_s: np.ndarray) -> None:
    from linksim.harq.deliveries import Deliveries
    from linksim.harq.passes import Course

    course = Course(request)
    deliveries = Deliveries(course, site, passes)
    for row, track in zip(result["passes"], deliveries.tracks):
        row["fixed_kilobytes"], row["variable_kilobytes"] = track.kilobytes
        row["outage_s"], row["no_data_s"] = track.outage_s, track.no_data_s
    by_day = deliveries.kilobytes_between(days_s)
    for day, pair in zip(result["days"], by_day.tolist()):
        day["fixed_kilobytes"], day["variable_kilobytes"] = pair
    result["system"] = course.system
    result["fixed_kilobytes"], result["variable_kilobytes"] = by_day.sum(axis=0).tolist()
    result["notes"] += deliveries.notes()
    if any(later.rise_s < earlier.set_s for earlier, later in zip(passes, passes[1:])):
        result["notes"].append("where passes overlap, the totals take the fastest satellite, with no time to switch")
    if request.scenario.latitude_deg is None and passes:
        result["notes"].append(
            f"scintillation takes {request.scenario.scintillation_db:g} dB wherever the site is; --latitude-deg "
            f"{site.latitude_deg:g} takes it from TR 38.811"
        )


def _steps(passes: list[Visit], site: Site, carrier_ghz: float, start_s: float, step_s: float) -> Table[CoverageStep]:
    """At whole steps from the start of the search."""
    require_range("step_s", step_s, low=max(0.1, sum(visit.set_s - visit.rise_s for visit in passes) / _MAX_STEPS))
    rows: Table[CoverageStep] = Table()
    for visit in passes:
        first, last = math.ceil((visit.rise_s - start_s) / step_s), math.floor((visit.set_s - start_s) / step_s)
        times_s = start_s + step_s * np.arange(first, last + 1)
        looks = visit.looks(site, times_s)
        rows.extend(
            {
                "satellite": visit.elements.name,
                "time_utc": utc_text(float(time_s)),
                "elevation_deg": float(looks.elevation_deg[n]),
                "azimuth_deg": float(looks.azimuth_deg[n]),
                "range_km": float(looks.range_km[n]),
                "range_rate_km_s": float(looks.range_rate_km_s[n]),
                "doppler_hz": float(doppler_ppm) * carrier_ghz * 1e3,
            }
            for n, (time_s, doppler_ppm) in enumerate(zip(times_s, looks.doppler_ppm))
        )
    return rows
