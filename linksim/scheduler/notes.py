"""What a request assumes about its curves, and where they conflict with the rest of it."""

from collections.abc import Sequence

from linksim.analysis.formats import format_assumptions
from linksim.harq.rates import timing_notes
from linksim.records.tables_out import readable
from linksim.scheduler import conflicts
from linksim.scheduler.control import NOUNS
from linksim.scheduler.decision import Scheduler
from linksim.scheduler.directions import opposite
from linksim.scheduler.request import Request
from linksim.sky.link_budget import Scenario, budget_of


def assumptions(
    request: Request, scheduler: Scheduler, rtts_ms: tuple[float, float], scenarios: Sequence[Scenario]
) -> list[str]:
    curves, scenario = scheduler.curves, request.scenario
    system = scheduler.timing.system if "system" in request.given else None
    notes = [*request.loop.notes, *scheduler.notes, *format_assumptions(curves)]
    notes += sorted({note for entry in scheduler.formats for note in timing_notes(entry.timing)})
    notes += conflicts.timing_conflicts(curves, scenario.direction, system)
    notes += conflicts.traffic_conflicts(curves)
    notes += conflicts.gap_conflicts(curves, *rtts_ms)
    notes += _on_control(request, scheduler)
    if request.has_geometry and request.curve_elevations_deg:
        choices = ", ".join(f"{elevation_deg:g}" for elevation_deg in request.curve_elevations_deg)
        used = (
            "each step takes the nearest"
            if scenarios
            else f"those of {readable(curves[0].stated('elevation_deg'))} serve"
        )
        notes.append(f"the curves are of {choices} degrees of elevation, and {used}")
    if "snr_db" not in request.given:
        budgets = [budget_of(each, 1) for each in scenarios or [scenario]]
        notes += dict.fromkeys(note for budget in budgets for note in budget.notes)
        notes += conflicts.budget_conflicts(curves, scenario, budgets[0])
        return notes + conflicts.environment_conflicts(curves, budgets)
    if len({entry.bandwidth_hz for entry in scheduler.formats}) > 1:
        notes.append(
            "snr_db is taken in each curve's own bandwidth, which gives wider formats more power; a geometry "
            "compares them at one power"
        )
    return notes


def _on_control(request: Request, scheduler: Scheduler) -> list[str]:
    direction, given, notes = request.scenario.direction, request.given, []
    missing = [
        f"{NOUNS[role]}s" for role in list(NOUNS)[: 1 + (direction == "downlink")] if role not in scheduler.control
    ]
    if missing and (scheduler.control or conflicts.direction_of(scheduler.curves) == "downlink"):
        notes.append(f"with no curves of their own, {' and '.join(missing)} have the timing's length and always arrive")
    if not any(own.is_reverse for own in scheduler.control.values()):
        notes += [
            f"{name} is not used, since no curve of the {opposite(direction)} is"
            for name in given
            if name.startswith("reverse_")
        ]
    if request.shares_a_given_eirp and scheduler.timing.grants_overlap_data:
        notes.append(
            "eirp_dbm is the whole power of a grant or a block, however wide, so they take turns; a satellite's own "
            "is for each PRB"
        )
    for own in scheduler.control.values():
        notes += conflicts.control_conflicts(scheduler.curves, own.curves, own.noun)
        scenario = request.reversed(request.scenario) if own.is_reverse else request.scenario
        if request.has_geometry and ("reverse_snr_db" if own.is_reverse else "snr_db") not in given:
            if scenario.carrier_ghz != request.scenario.carrier_ghz:
                notes.append(f"the {own.noun}s' budget is at {scenario.carrier_ghz:g} GHz")
            on_antennas = conflicts.antenna_conflicts(own.curves, scenario, budget_of(scenario, 1))
            notes += [f"for the {own.noun}s, {note}" for note in on_antennas]
        if not own.is_reverse or "reverse_snr_db" in given:
            continue
        if not request.has_geometry:
            notes.append(
                f"the {own.noun}s are taken at the data's SNR; give the {scenario.direction}'s with --reverse-snr-db"
            )
        elif "snr_db" in given:
            notes.append(f"snr_db is the data's, and the {own.noun}s take the {scenario.direction}'s from the geometry")
        elif radios := [
            name for name in ("eirp_dbm", "g_over_t_db_per_k") if name in given and f"reverse_{name}" not in given
        ]:
            flag = f"--reverse-{radios[0].replace('_', '-')}"
            notes.append(
                f"{radios[0]} is the {direction}'s; the {own.noun}s keep the usual one, unless {flag} is given"
            )
    return notes
