"""Whether curves agree with each other, and with the geometry and the timing that they are used with."""

from collections.abc import Sequence

from linksim.analysis.curves import Curve, label, varying_settings
from linksim.channel.environments import ENVIRONMENTS
from linksim.channel.profiles import RICEAN_PROFILES
from linksim.config import Settings
from linksim.config.channels import channel_described
from linksim.errors import InputError
from linksim.harq.rates import BORROWED_CURVES_NOTE
from linksim.notes import Assumption
from linksim.records.tables_out import readable
from linksim.sky.link_budget import Budget, RadioLink

# What a scheduler can choose. Curves that differ in anything else describe different worlds.
_SCHEDULED = {"tbs", "repetitions", "mcs", "itbs", "prbs", "modulation", "tones", "spacing_khz", "resource_units"}
_SCHEDULED |= {"rv_period", "ce_mode", "hop_interval_subframes", "hop_offset_prbs"}
_SCHEDULED |= {"downlink_subframes", "bandwidth_hz", "duration_ms"}
_SCHEDULED |= {"hop_narrowbands", "aggregation", "mapping", "precoder_subframes"}
_SKY = ("profile", "delay_spread_ns", "doppler_hz", "carrier_ghz", "max_cfo_hz", "environment", "elevation_deg")
_CELL = ("deployment", "carrier", "ports", "crs_ports", "start_symbol", "gap_period_ms", "gap_fraction")
_GAP_TOLERANCE = 1.25  # a HARQ gap within this factor of the round trip is the same one
_ELEVATION_TOLERANCE_DEG = 10.0  # a step of TR 38.811's tables
_LINE_OF_SIGHT_PROFILES = (*RICEAN_PROFILES, "ntn-tdlc5", "awgn")


def system_of(curve: Curve) -> str:
    keys = curve.all_stated()
    return (channel_described(keys) or Settings().physical).system(keys)


def require_one_world(curves: Sequence[Curve], subject: str = "the curves") -> None:
    conditions = [name for name in varying_settings(curves) if name not in _SCHEDULED]
    gaps = {curve.settings.get("uplink_gaps") for curve in curves if system_of(curve) == "lte-m-mode-b"}
    if "uplink_gaps" in conditions and len(gaps) == 1:  # only mode B has them
        conditions.remove("uplink_gaps")
    if not conditions and len({direction_of([curve]) == "downlink" for curve in curves}) > 1:
        raise InputError("the curves are of both directions; choose one with --where")
    if conditions:
        name = conditions[0]
        value = next(curve.settings.get(name) for curve in curves if curve.settings.get(name) is not None)
        is_table = any("model_version" not in curve.settings for curve in curves)
        raise InputError(
            f"{subject} differ in {', '.join(conditions)}; choose one case, as with --where {name}="
            f"{readable(value) if isinstance(value, bool) else value}"
            + ", or leave a column out with --ignore-column"
            * is_table
        )


def carrier_of(curves: Sequence[Curve]) -> float | None:
    """In GHz. Curves given a Doppler in place of a speed keep the default carrier, and hold at any."""
    carrier_ghz = _shared_number(curves, "carrier_ghz")
    has_no_speed = curves[0].settings.get("speed_kmh") is None and "model_version" in curves[0].settings
    return None if has_no_speed and carrier_ghz == RadioLink.carrier_ghz else carrier_ghz


def direction_of(curves: Sequence[Curve]) -> str | None:
    """None for a table that does not say."""
    stated = curves[0].stated("direction")
    if stated in ("uplink", "downlink"):
        return str(stated)
    channel = channel_described(curves[0].all_stated())
    return channel.direction if channel else None


def environment_of(curves: Sequence[Curve]) -> str | None:
    """None unless all are of one environment of TR 38.811."""
    return next((name for name in ENVIRONMENTS if all(curve.has("environment", name) for curve in curves)), None)


def elevations_of(curves: Sequence[Curve]) -> list[float]:
    """Rising. Empty unless every curve states one."""
    stated = {curve.stated("elevation_deg") for curve in curves}
    elevations_deg = sorted(value for value in stated if isinstance(value, int | float))
    return elevations_deg if len(elevations_deg) == len(stated) else []


def timing_conflicts(curves: Sequence[Curve], direction: str, system: str | None) -> list[str]:
    """`system` is the one that the user asked for."""
    notes = []
    if direction == "downlink" and direction_of(curves) != "downlink":
        notes.append(BORROWED_CURVES_NOTE)
    if direction == "uplink" and direction_of(curves) == "downlink":
        notes.append("the curves are the downlink's, and stand in for the uplink's")
    own_systems = {system_of(curve) for curve in curves if is_stated(curve)}
    if system and (others := sorted(own_systems - {system.removesuffix("-3gpp")})):
        notes.append(f"curves of {' and '.join(others)} run with the timing of {system}")
    return notes


def gap_conflicts(curves: Sequence[Curve], shortest_ms: float, longest_ms: float) -> list[str]:
    """The fading between a block's transmissions, and so the gain of combining them, depends on their gap."""
    gap_ms = _shared_number(curves, "harq_rtt_ms")
    if gap_ms is None or shortest_ms / _GAP_TOLERANCE - 1 <= gap_ms <= longest_ms * _GAP_TOLERANCE + 1:
        return []
    span = " to ".join(dict.fromkeys(f"{rtt_ms:.0f}" for rtt_ms in (shortest_ms, longest_ms)))
    return [
        f"the curves retransmit after harq_rtt_ms = {gap_ms:g}, but the round trip is {span} ms, over which the "
        f"channel fades differently; for the BLER of retransmissions, sweep with link.harq_rtt_ms = {longest_ms:.0f}"
    ]


def control_conflicts(data: Sequence[Curve], control: Sequence[Curve], noun: str) -> list[str]:
    """Where the curves of grants or ACKs met another sky or cell than the data's."""
    pairs = {name: (data[0].stated(name), control[0].stated(name)) for name in (*_SKY, *_CELL)}
    differing = [name for name, pair in pairs.items() if None not in pair and pair[0] != pair[1]]
    ours, theirs = (label(curves[0].settings, differing) for curves in (control, data))
    return [f"the {noun}s' curves have {ours}, and the data's {theirs}"] * bool(differing)


def drift_conflicts(curves: Sequence[Curve]) -> list[str]:
    """For a low orbit. A table that does not state its drifts gets no note."""
    if not all(curve.has(name, 0) for curve in curves for name in ("cfo_drift_hz_per_s", "timing_drift_us_per_s")):
        return []
    return [
        Assumption("the curves have no drift of frequency or timing, as if the terminal followed a low orbit exactly")
    ]


def traffic_conflicts(curves: Sequence[Curve]) -> list[str]:
    if curves[0].settings.get("traffic") != "back-to-back":
        return []
    return [
        "the curves are of back-to-back traffic, where retransmissions fill a slow fade and fewer new blocks meet it; "
        "here blocks fail independently at those rates, and `goodput --config` puts them in one fade"
    ]


def budget_conflicts(curves: Sequence[Curve], radio_link: RadioLink, budget: Budget) -> list[str]:
    notes: list[str] = []
    carrier_ghz = carrier_of(curves)
    if carrier_ghz not in (None, radio_link.carrier_ghz):
        notes.append(
            f"the curves were made at carrier_ghz = {carrier_ghz:g} and the budget at {radio_link.carrier_ghz:g}, "
            "where the same speed gives another Doppler"
        )
    elif carrier_ghz not in (None, RadioLink.carrier_ghz):
        notes.append(
            Assumption(f"the budget is at the curves' carrier_ghz = {carrier_ghz:g}, with an S-band satellite's gains")
        )
    return notes + antenna_conflicts(curves, radio_link, budget)


def antenna_conflicts(curves: Sequence[Curve], radio_link: RadioLink, budget: Budget) -> list[str]:
    notes, antennas = [], _shared_number(curves, "antennas") or 1
    each = f"the curves combine {antennas:g} antennas, each at the budget's whole SNR"
    if antennas > 1 and radio_link.direction == "downlink":
        notes.append(f"{each}, but an IoT terminal has one; sweep with receiver.antennas = 1")
    elif antennas > 2:
        notes.append(f"{each}, but a beam has at most two polarisations")
    elif antennas > 1 and budget.polarisation_db < 3:
        note = (
            f"{each}; if they are a beam's two polarisations that counts 3 dB twice, as the paper does, and "
            "--polarisation-db 3 corrects it"
        )
        was_meant = radio_link.polarisation_db is not None
        notes.append(Assumption(note) if was_meant else note)
    return notes


def environment_conflicts(curves: Sequence[Curve], budgets: Sequence[Budget]) -> list[str]:
    """`budgets` are those at which the curves serve: one, or several along a pass."""
    notes, environment = [], environment_of(curves)
    if environment and budgets[0].environment is None:
        notes.append(f"the curves are {environment}, but the shadow margin is flat; see --environment {environment}")
    elif environment and environment != budgets[0].environment:
        notes.append(f"the curves are {environment}, but the shadow margin is {budgets[0].environment}")
    for made_deg in elevations_of(curves):
        farthest_deg = max((budget.elevation_deg for budget in budgets), key=lambda used_deg: abs(used_deg - made_deg))
        if abs(farthest_deg - made_deg) > _ELEVATION_TOLERANCE_DEG:
            reach = "at" if len(budgets) == 1 else "up to" if farthest_deg > made_deg else "down to"
            notes.append(f"the curves of {made_deg:g} degrees of elevation serve {reach} {farthest_deg:.0f}")
    is_blocked = any((budget.availability or 0) > (budget.los_probability or 1) for budget in budgets)
    if is_blocked and curves[0].stated("profile") in _LINE_OF_SIGHT_PROFILES:
        notes.append(
            "the availability takes in terminals with no line of sight, but the curves have one, and so fade less; "
            'sweep with channel.profile = "ntn-tdl-a"'
        )
    return notes


def is_stated(curve: Curve) -> bool:
    """Whether the curve says which system it is of."""
    return system_of(curve) != "lte-m" or any(curve.stated(name) for name in ("rv_period", "ce_mode", "prbs"))


def _shared_number(curves: Sequence[Curve], name: str) -> float | None:
    value = curves[0].settings.get(name)
    return value if isinstance(value, int | float) else None
