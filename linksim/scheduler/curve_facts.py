"""What curves say of the link that they were made for: its system, direction, carrier and surroundings."""

from collections.abc import Sequence

from linksim.analysis.curves import Curve
from linksim.analysis.formats import duration_ms
from linksim.channel.environments import ENVIRONMENTS
from linksim.config import Settings
from linksim.config.channels import channel_described
from linksim.sky.link_budget import RadioLink


def system_of(curve: Curve) -> str:
    """The system that the curve is of. A table that does not say is taken as LTE-M."""
    keys = curve.all_stated()
    channel = channel_described(keys) or Settings().physical
    return channel.system(keys)


def is_stated(curve: Curve) -> bool:
    """Whether the curve says which system it is of."""
    if system_of(curve) != "lte-m":
        return True
    return any(curve.stated(name) for name in ("rv_period", "ce_mode", "prbs"))


def subframes_of(curve: Curve) -> int:
    """The length of one transmission. It is taken as one subframe if the curve does not tell it."""
    subframes = duration_ms(curve)
    return subframes if subframes else 1


def skipped_subframes(grant: Curve) -> int:
    """The subframes within a grant that do not carry it, as on an anchor carrier."""
    if grant.repetitions is None:
        return 0
    return max(0, subframes_of(grant) - grant.repetitions)


def carrier_of(curves: Sequence[Curve]) -> float | None:
    """The curves' carrier in GHz, or None if they hold at any carrier.

    Curves that were given a Doppler in place of a speed keep the default carrier, and hold at any.
    """
    carrier_ghz = shared_number(curves, "carrier_ghz")
    settings = curves[0].settings
    has_no_speed = "model_version" in settings and settings.get("speed_kmh") is None
    if has_no_speed and carrier_ghz == RadioLink.carrier_ghz:
        return None
    return carrier_ghz


def direction_of(curves: Sequence[Curve]) -> str | None:
    """The curves' direction, or None for a table that does not say."""
    stated = curves[0].stated("direction")
    if stated in ("uplink", "downlink"):
        return str(stated)
    channel = channel_described(curves[0].all_stated())
    return channel.direction if channel else None


def environment_of(curves: Sequence[Curve]) -> str | None:
    """The environment of TR 38.811 that all the curves share, or None if they share none."""
    for name in ENVIRONMENTS:
        if all(curve.has("environment", name) for curve in curves):
            return name
    return None


def elevations_of(curves: Sequence[Curve]) -> list[float]:
    """The curves' elevations, from the lowest. The list is empty unless every curve states one."""
    elevations_deg: set[float] = set()
    for curve in curves:
        stated = curve.stated("elevation_deg")
        if not isinstance(stated, int | float):
            return []
        elevations_deg.add(stated)
    return sorted(elevations_deg)


def shared_number(curves: Sequence[Curve], name: str) -> float | None:
    """The value of a setting in which the curves do not differ, or None if it is no number."""
    value = curves[0].settings.get(name)
    return value if isinstance(value, int | float) else None
