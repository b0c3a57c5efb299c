"""Whether curves agree with each other, and with the geometry and the timing that they are used with."""

from collections.abc import Sequence

from linksim.analysis.curves import Curve, label, varying_settings
from linksim.channel.profiles import RICEAN_PROFILES
from linksim.errors import InputError
from linksim.harq.rates import BORROWED_CURVES_NOTE
from linksim.notes import Assumption
from linksim.records.tables_out import readable
from linksim.scheduler.curve_facts import (
    carrier_of,
    direction_of,
    elevations_of,
    environment_of,
    is_stated,
    shared_number,
    system_of,
)
from linksim.sky.link_budget import Budget, RadioLink

# What a scheduler can choose. Curves that differ in anything else describe different worlds.
_SCHEDULED = {
    "tbs",
    "repetitions",
    "mcs",
    "itbs",
    "prbs",
    "modulation",
    "tones",
    "spacing_khz",
    "resource_units",
    "rv_period",
    "ce_mode",
    "hop_interval_subframes",
    "hop_offset_prbs",
    "downlink_subframes",
    "bandwidth_hz",
    "duration_ms",
    "hop_narrowbands",
    "aggregation",
    "mapping",
    "precoder_subframes",
}
_SKY = ("profile", "delay_spread_ns", "doppler_hz", "carrier_ghz", "max_cfo_hz", "environment", "elevation_deg")
_CELL = ("deployment", "carrier", "ports", "crs_ports", "start_symbol", "gap_period_ms", "gap_fraction")
_GAP_TOLERANCE = 1.25  # a HARQ gap within this factor of the round trip is the same one
_ELEVATION_TOLERANCE_DEG = 10.0  # a step of TR 38.811's tables
_LINE_OF_SIGHT_PROFILES = (*RICEAN_PROFILES, "ntn-tdlc5", "awgn")


def require_one_world(curves: Sequence[Curve], subject: str = "the curves") -> None:
    """Refuse curves that differ in anything that a scheduler cannot choose."""
    conditions = [name for name in varying_settings(curves) if name not in _SCHEDULED]
    mode_b_curves = [curve for curve in curves if system_of(curve) == "lte-m-mode-b"]
    gaps = {curve.settings.get("uplink_gaps") for curve in mode_b_curves}
    if "uplink_gaps" in conditions and len(gaps) == 1:  # only mode B has them
        conditions.remove("uplink_gaps")
    if conditions:
        advice = _advice_on_choosing(curves, conditions[0])
        raise InputError(f"{subject} differ in {', '.join(conditions)}; {advice}")
    are_downlink = [direction_of([curve]) == "downlink" for curve in curves]
    if any(are_downlink) and not all(are_downlink):
        raise InputError("the curves are of both directions; choose one with --where")


def _advice_on_choosing(curves: Sequence[Curve], name: str) -> str:
    values = [curve.settings.get(name) for curve in curves]
    example = next(value for value in values if value is not None)
    if isinstance(example, bool):
        example = readable(example)
    advice = f"choose one case, as with --where {name}={example}"
    is_table = any("model_version" not in curve.settings for curve in curves)
    if is_table:
        advice += ", or leave a column out with --ignore-column"
    return advice


def timing_conflicts(curves: Sequence[Curve], direction: str, system: str | None) -> list[str]:
    """Warn of curves of another direction, or of another system than the one that the user asked for."""
    notes = []
    if direction == "downlink" and direction_of(curves) != "downlink":
        notes.append(BORROWED_CURVES_NOTE)
    if direction == "uplink" and direction_of(curves) == "downlink":
        notes.append("the curves are the downlink's, and stand in for the uplink's")
    own_systems = {system_of(curve) for curve in curves if is_stated(curve)}
    if system:
        others = sorted(own_systems - {system.removesuffix("-3gpp")})
        if others:
            notes.append(f"the curves of {' and '.join(others)} run with the timing of {system}")
    return notes


def gap_conflicts(curves: Sequence[Curve], shortest_ms: float, longest_ms: float) -> list[str]:
    """Warn if the curves retransmit after another time than these round trips.

    The fading between a block's transmissions depends on their gap, and so does the gain of combining
    them.
    """
    gap_ms = shared_number(curves, "harq_rtt_ms")
    if gap_ms is None:
        return []
    if shortest_ms / _GAP_TOLERANCE - 1 <= gap_ms <= longest_ms * _GAP_TOLERANCE + 1:
        return []
    span = f"{shortest_ms:.0f}"
    if f"{longest_ms:.0f}" != span:
        span += f" to {longest_ms:.0f}"
    return [
        f"the curves retransmit after harq_rtt_ms = {gap_ms:g}, but the round trip is {span} ms, over which the "
        f"channel fades differently; for the BLER of retransmissions, sweep with link.harq_rtt_ms = {longest_ms:.0f}"
    ]


def control_conflicts(
    data: Sequence[Curve], control: Sequence[Curve], noun: str, has_own_carrier: bool = False
) -> list[str]:
    """Warn if the curves of grants or ACKs were made for another sky or cell than the data's.

    If their direction has a carrier of its own, the same speed rightly gives them another Doppler.
    """
    expected = []
    if has_own_carrier:
        expected.append("carrier_ghz")
        speed_kmh = data[0].stated("speed_kmh")
        if speed_kmh is not None and speed_kmh == control[0].stated("speed_kmh"):
            expected.append("doppler_hz")
    differing = []
    for name in (*_SKY, *_CELL):
        if name in expected:
            continue
        data_value = data[0].stated(name)
        control_value = control[0].stated(name)
        if data_value is not None and control_value is not None and data_value != control_value:
            differing.append(name)
    if not differing:
        return []
    of_control = label(control[0].settings, differing)
    of_data = label(data[0].settings, differing)
    return [f"the {noun}s' curves have {of_control}, and the data's {of_data}; sweep both with the same settings"]


def drift_conflicts(curves: Sequence[Curve]) -> list[str]:
    """Note that curves for a low orbit have no drift. A table that does not state its drifts gets no note."""
    for name in ("cfo_drift_hz_per_s", "timing_drift_us_per_s"):
        if not all(curve.has(name, 0) for curve in curves):
            return []
    note = "the curves have no drift of frequency or timing, as if the terminal followed a low orbit exactly"
    return [Assumption(note)]


def traffic_conflicts(curves: Sequence[Curve]) -> list[str]:
    """Warn if curves of back-to-back traffic are used for blocks that fail independently."""
    if curves[0].settings.get("traffic") != "back-to-back":
        return []
    return [
        "the curves are of back-to-back traffic, whose retransmissions keep new blocks out of a slow fade, but "
        "this answer lets blocks fail independently; use `goodput --config` to put them in one fade"
    ]


def budget_conflicts(curves: Sequence[Curve], scenario: RadioLink, budget: Budget) -> list[str]:
    """The notes on where the curves' carrier and antennas do not fit the link budget."""
    radio_link = scenario  # the argument keeps its released name
    notes: list[str] = []
    carrier_ghz = carrier_of(curves)
    if carrier_ghz not in (None, radio_link.carrier_ghz):
        notes.append(
            f"the curves were made at carrier_ghz = {carrier_ghz:g} and the budget at {radio_link.carrier_ghz:g}, "
            "where the same speed gives another Doppler; use one carrier for both"
        )
    elif carrier_ghz not in (None, RadioLink.carrier_ghz):
        notes.append(
            Assumption(f"the budget is at the curves' carrier_ghz = {carrier_ghz:g}, with an S-band satellite's gains")
        )
    return notes + antenna_conflicts(curves, radio_link, budget)


def antenna_conflicts(curves: Sequence[Curve], scenario: RadioLink, budget: Budget) -> list[str]:
    """Warn if the curves combine more receive antennas than this link has."""
    radio_link = scenario  # the argument keeps its released name
    antennas = shared_number(curves, "antennas")
    if antennas is None or antennas <= 1:
        return []
    combining = f"the curves combine {antennas:g} antennas, each at the budget's whole SNR"
    if radio_link.direction == "downlink":
        return [f"{combining}, but an IoT terminal has one; sweep with receiver.antennas = 1"]
    if antennas > 2:
        return [f"{combining}, but a beam has at most two polarisations; sweep with receiver.antennas = 2"]
    if budget.polarisation_db >= 3:
        return []
    note = (
        f"{combining}; if they are a beam's two polarisations that counts 3 dB twice, as the "
        "paper does, and --polarisation-db 3 corrects it"
    )
    was_meant = radio_link.polarisation_db is not None
    return [Assumption(note) if was_meant else note]


def environment_conflicts(curves: Sequence[Curve], budgets: Sequence[Budget]) -> list[str]:
    """Warn if the curves were made for other surroundings or elevations than those in which they serve.

    `budgets` holds one budget, or several along a pass.
    """
    notes = []
    environment = environment_of(curves)
    if environment and environment != budgets[0].environment:
        margin = budgets[0].environment or "flat"
        notes.append(
            f"the curves are {environment}, but the shadow margin is {margin}; see --environment {environment}"
        )
    for made_deg in elevations_of(curves):
        notes += _elevation_conflicts(made_deg, [budget.elevation_deg for budget in budgets])
    has_line_of_sight = curves[0].stated("profile") in _LINE_OF_SIGHT_PROFILES
    blocked_deg = [budget.elevation_deg for budget in budgets if _covers_blocked_terminals(budget)]
    if has_line_of_sight and blocked_deg:
        notes.append(
            f"at {max(blocked_deg):.0f} degrees of elevation and below, the shadow margin covers terminals with no "
            'line of sight, but the curves have one and so fade less; sweep with channel.profile = "ntn-tdl-a"'
        )
    return notes


def _elevation_conflicts(made_deg: float, used_deg: Sequence[float]) -> list[str]:
    farthest_deg = max(used_deg, key=lambda elevation_deg: abs(elevation_deg - made_deg))
    if abs(farthest_deg - made_deg) <= _ELEVATION_TOLERANCE_DEG:
        return []
    if len(used_deg) == 1:
        reach = "at"
    elif farthest_deg > made_deg:
        reach = "up to"
    else:
        reach = "down to"
    return [
        f"the curves of {made_deg:g} degrees of elevation serve {reach} {farthest_deg:.0f} degrees; "
        "give channel.elevation_deg a list that covers them, and sweep again"
    ]


def _covers_blocked_terminals(budget: Budget) -> bool:
    """Whether the availability asks for more terminals than have a line of sight."""
    if budget.availability is None or budget.los_probability is None:
        return False
    return budget.availability > budget.los_probability
