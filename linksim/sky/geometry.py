"""Distances and delays over a spherical Earth (TR 38.811 6.6.2, TR 38.821 7.1)."""

import math
from collections.abc import Sequence
from typing import get_args

from linksim.channel.doppler import SPEED_OF_LIGHT_M_S
from linksim.errors import require_choice, require_range
from linksim.options.declaration import defaults_of
from linksim.options.signatures import public
from linksim.options.sky import Payload, RadioOptions
from linksim.records.containers import Table
from linksim.records.scheduling import RoundTrip

EARTH_RADIUS_KM = 6371.0
PAYLOADS = get_args(Payload)
FEEDER_ELEVATION_DEG = defaults_of(RadioOptions)["feeder_elevation_deg"]


def slant_range_km(altitude_km: float, elevation_deg: float) -> float:
    """Return the distance from the ground to a satellite that is seen at this elevation."""
    require_range("altitude_km", altitude_km, 1, 400_000)
    require_range("elevation_deg", elevation_deg, 0, 90)
    rise_km = EARTH_RADIUS_KM * math.sin(math.radians(elevation_deg))
    return math.sqrt(rise_km**2 + altitude_km**2 + 2 * altitude_km * EARTH_RADIUS_KM) - rise_km


def round_trip_ms(
    altitude_km: float,
    elevation_deg: float,
    feeder_elevation_deg: float = FEEDER_ELEVATION_DEG,
    payload: str = "transparent",
    range_km: float | None = None,
) -> float:
    """Return the time that a signal takes from the base station to the terminal and back.

    A transparent payload relays to a gateway; a regenerative one carries the base station.
    `range_km` is the terminal's distance, where it is known better than the altitude tells.
    """
    require_choice("payload", payload, PAYLOADS)
    require_range("feeder_elevation_deg", feeder_elevation_deg, 0, 90)
    path_km = range_km or slant_range_km(altitude_km, elevation_deg)
    if payload == "transparent":
        path_km += slant_range_km(altitude_km, feeder_elevation_deg)
    return 2e6 * path_km / SPEED_OF_LIGHT_M_S


@public
def round_trip_table(altitudes_km: Sequence[float] = (600, 1200)) -> Table[RoundTrip]:
    """Tabulate the shortest and the longest round trip for each altitude and payload.

    The shortest has both links at 90 degrees of elevation, and the longest has both at 10.

    >>> import linksim
    >>> for row in linksim.round_trip_table([600]):
    ...     print(row["payload"], round(row["min_rtt_ms"], 1), round(row["max_rtt_ms"], 1))
    regenerative 4.0 12.9
    transparent 8.0 25.8
    """
    return Table(
        {
            "altitude_km": altitude_km,
            "payload": payload,
            "min_rtt_ms": round_trip_ms(altitude_km, 90, 90, payload),
            "max_rtt_ms": round_trip_ms(altitude_km, 10, 10, payload),
        }
        for altitude_km in altitudes_km
        for payload in reversed(PAYLOADS)
    )
