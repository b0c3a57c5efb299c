"""From a situation to its scheduler, or to the one link that it gives by its keys."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import cast

from linksim.analysis.curves import Curve, Results
from linksim.arguments import whole_number
from linksim.channel.environments import nearest_elevation_deg
from linksim.config import make_settings
from linksim.config.channels import CHANNEL_OF_KEY
from linksim.errors import InputError, require_probability
from linksim.harq.blocks import PAPER
from linksim.harq.rates import Link
from linksim.harq.timing import Timing
from linksim.options.settings import SettingKeys
from linksim.phy.numerology import PRB_HZ
from linksim.scheduler.conflicts import elevations_of, system_of
from linksim.scheduler.control import ControlCurves
from linksim.scheduler.curve_facts import skipped_subframes, subframes_of
from linksim.scheduler.decision import Scheduler
from linksim.scheduler.loop_curves import LoopCurves
from linksim.scheduler.situation import Situation


def curves_of(situation: Situation) -> LoopCurves:
    if situation.curves is None:
        raise InputError("give curves: a result file or a BLER table")
    return situation.curves


def curve_elevations_deg(situation: Situation) -> list[float]:
    """The elevations that the curves were made for. The list is empty unless some signal has curves of several."""
    curves = curves_of(situation)
    found: set[float] = set()
    for results in (curves.data, *curves.control.values()):
        own = elevations_of(results.curves)
        if len(own) > 1:
            found.update(own)
    return sorted(found)


def nearest_in_elevation(results: Results, elevation_deg: float | None) -> Results:
    """If the curves cover several elevations, only those nearest this one."""
    made_deg = elevations_of(results.curves)
    if elevation_deg is None or len(made_deg) < 2:
        return results
    return results.matching({"elevation_deg": nearest_elevation_deg(made_deg, elevation_deg)})


def scheduler_for(
    situation: Situation, target_bler: float | None = None, elevation_deg: float | None = None
) -> Scheduler:
    """The scheduler of the situation's curves. The target and the elevation are by default the situation's own."""
    curves = curves_of(situation)
    if target_bler is None:
        target_bler = situation.target_bler
    if elevation_deg is None:
        elevation_deg = situation.world.elevation_deg
    timing_of_system = cache(partial(_timing, situation))
    return Scheduler(
        nearest_in_elevation(curves.data, elevation_deg),
        lambda curve: timing_of_system(system_of(curve)),
        target_bler,
        situation.blocks,
        {role: _control(situation, role, elevation_deg) for role in curves.control},
    )


def given_link(situation: Situation, default_tbs: int | None = None) -> Link:
    """The operating point of a situation that has no curves, and so gives its format by its keys."""
    given = situation.given_format
    tbs = default_tbs if given.tbs is None else given.tbs
    if tbs is None or not given.repetitions:
        wanted = "tbs and repetitions" if default_tbs is None else "repetitions"
        advice = ", which `linksim sweep` makes from the scenario" if situation.scenario else ""
        raise InputError(f"give {wanted}, or curves to choose from{advice}")
    tbs = whole_number("tbs", tbs, 1, 1_000_000)
    if given.allocation:
        channel = CHANNEL_OF_KEY[next(iter(given.allocation))]
        system = channel.system(given.allocation)
        timing = _timing(situation, system)
        if not timing.system.startswith(system) or timing.direction != channel.direction:
            raise InputError(f"{', '.join(given.allocation)}: applies only to the NB-IoT {channel.direction}")
        keys = cast(SettingKeys[None], {"channel": channel.name, "tbs": tbs, "speed_kmh": 0, **given.allocation})
        formats = [make_settings(**keys | {"repetitions": count}) for count in given.repetitions]
        lengths = tuple(settings.duration_ms for settings in formats)
        bandwidth_hz = formats[0].bandwidth_hz
    else:
        timing = _timing(situation, "lte-m")
        lengths = given.repetitions
        bandwidth_hz = PRB_HZ
    blocks = situation.blocks
    count = None if isinstance(blocks, str) else blocks
    rule = blocks if isinstance(blocks, str) else PAPER
    return Link(timing, situation.world.rtt_ms, tbs, given.repetitions, lengths, bandwidth_hz, count, rule)


def shares_a_given_eirp(situation: Situation) -> bool:
    """Whether grants and downlink data each get all of an EIRP that was given, and so cannot be sent together."""
    world = situation.world
    if situation.curves is None or "grant" not in situation.curves.control or world.direction != "downlink":
        return False
    return world.radio_link.eirp_dbm is not None and world.stated_timing.grant_place is None


def _timing(situation: Situation, usual_system: str) -> Timing:
    stated = situation.world.stated_timing
    if shares_a_given_eirp(situation):
        stated = replace(stated, grant_place="apart")
    return stated.timing(usual_system, situation.world.direction)


def _control(situation: Situation, role: str, elevation_deg: float | None) -> ControlCurves:
    require_probability("control_bler", situation.control_bler)
    curves: Sequence[Curve] = nearest_in_elevation(curves_of(situation).control[role], elevation_deg).curves
    stated = situation.world.stated_timing
    repetitions = stated.grant_repetitions if role == "grant" else stated.ack_repetitions
    if role == "grant" and stated.grant_period is not None:
        curves = _in_the_search_space(situation, curves)
    own_direction = "downlink" if role == "grant" else "uplink"
    is_reverse = own_direction != situation.world.direction
    return ControlCurves(role, curves, is_reverse, situation.control_bler, repetitions)


def _in_the_search_space(situation: Situation, grants: Sequence[Curve]) -> list[Curve]:
    """The grants that the cell's search space has a place for."""
    refusals = [_why_no_place(situation, curve) for curve in grants]
    repetitions = situation.world.stated_timing.grant_repetitions
    of_wanted = [refusal for curve, refusal in zip(grants, refusals) if repetitions in (None, curve.repetitions)]
    if of_wanted and all(of_wanted):
        counts = ", ".join(map(str, sorted({curve.repetitions or 1 for curve in grants})))
        raise InputError(
            f"the search space has no place for the grants' curves, which have {counts} repetitions ({of_wanted[-1]})"
        )
    return [curve for curve, refusal in zip(grants, refusals) if not refusal]


def _why_no_place(situation: Situation, grant: Curve) -> str:
    timing = _timing(situation, system_of(grant))
    timing = replace(timing, grant_repetitions=subframes_of(grant), skipped_by_grant=skipped_subframes(grant))
    try:
        timing.search_space.next_start(0)
    except InputError as error:
        return str(error)
    return ""
