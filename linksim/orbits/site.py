"""A place on the WGS 84 ellipsoid, and how a satellite looks from it.

There is no refraction or light time.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linksim.channel.doppler import SPEED_OF_LIGHT_M_S
from linksim.errors import InputError, require_range
from linksim.orbits.elements import Elements
from linksim.orbits.times import DAY_S, UNIX_EPOCH_JD
from linksim.text import plain

_EQUATOR_KM = 6378.137
_FLATTENING = 1 / 298.257_223_563
_EARTH_RAD_S = 7.292_115_855e-5  # against the equinox
_J2000_S = 946_728_000
_COORDINATE = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))\s*°?\s*([NSEWM]?)")
_SIGNS = ({"": 1, "N": 1, "S": -1}, {"": 1, "E": 1, "W": -1}, {"": 1, "M": 1})


class Looks(NamedTuple):
    """How a satellite looks from a site at several times. Each array has the shape of the times."""

    elevation_deg: np.ndarray
    azimuth_deg: np.ndarray  # from north through east
    range_km: np.ndarray
    range_rate_km_s: np.ndarray  # positive while the satellite recedes
    is_rising: np.ndarray

    @property
    def doppler_ppm(self) -> np.ndarray:
        """The Doppler shift, which is positive while the satellite approaches."""
        return self.range_rate_km_s * (-1e9 / SPEED_OF_LIGHT_M_S)


@dataclass(frozen=True)
class Site:
    """A place on the ground. North and east are positive."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0

    def __post_init__(self) -> None:
        require_range("the site's latitude", self.latitude_deg, -90, 90)
        require_range("the site's longitude", self.longitude_deg, -180, 360)
        require_range("the site's height in metres", self.height_m, -500, 50_000)

    @classmethod
    def of(cls, site: str | Sequence[float]) -> "Site":
        """Make a site of two or three numbers, or of text.

        The text may be such as "-3.09,-60.02" or "41.39N, 2.17E, 10".
        """
        numbers = _coordinates(site) if isinstance(site, str) else site
        if not isinstance(numbers, Sequence) or len(numbers) not in (2, 3):
            raise InputError(f"site = {site!r}: must be LAT,LON or LAT,LON,HEIGHT_M, as in 41.39,2.17")
        return cls(*numbers)

    def looks(self, elements: Elements, times_s: np.ndarray) -> Looks:
        """Return the satellite's direction, range and range rate at each of the times."""
        _, position_km, velocity_km_s = propagated(elements, times_s)
        angle = _sidereal_angle(times_s)
        position_km = _turned(position_km, angle)
        velocity_km_s = _turned(velocity_km_s, angle)
        velocity_km_s[0] += _EARTH_RAD_S * position_km[1]
        velocity_km_s[1] -= _EARTH_RAD_S * position_km[0]
        offset_km = position_km - self._position_km[:, None]
        east, north, up = self._axes @ offset_km
        range_km = np.sqrt(east**2 + north**2 + up**2)
        range_rate_km_s = (offset_km * velocity_km_s).sum(axis=0) / range_km
        climb_km_s = self._axes[2] @ velocity_km_s
        return Looks(
            elevation_deg=np.degrees(np.arctan2(up, np.hypot(east, north))),
            azimuth_deg=np.degrees(np.arctan2(east, north)) % 360,
            range_km=range_km,
            range_rate_km_s=range_rate_km_s,
            is_rising=climb_km_s * range_km > up * range_rate_km_s,  # up / range is growing
        )

    @cached_property
    def _axes(self) -> np.ndarray:
        """The unit vectors to the east, to the north and upwards, as rows."""
        latitude = math.radians(self.latitude_deg)
        longitude = math.radians(self.longitude_deg)
        east = np.array([-math.sin(longitude), math.cos(longitude), 0])
        outwards = np.array([math.cos(longitude), math.sin(longitude), 0])
        up = math.cos(latitude) * outwards + [0, 0, math.sin(latitude)]
        return np.array([east, np.cross(up, east), up])

    @cached_property
    def _position_km(self) -> np.ndarray:
        up = self._axes[2]
        squared_eccentricity = _FLATTENING * (2 - _FLATTENING)
        normal_km = _EQUATOR_KM / math.sqrt(1 - squared_eccentricity * up[2] ** 2)
        return (normal_km * np.array([1, 1, 1 - squared_eccentricity]) + self.height_m / 1000) * up


def propagated(
    elements: Elements,
    times_s: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return SGP4's error codes, positions (km) and velocities (km/s).

    The positions and the velocities have shape (3, times), and are in its TEME frame.
    """
    days, seconds = np.divmod(np.asarray(times_s, float), DAY_S)
    errors, position_km, velocity_km_s = elements.model.sgp4_array(
        days + UNIX_EPOCH_JD,
        seconds / DAY_S,
    )
    return errors, position_km.T, velocity_km_s.T


def _sidereal_angle(times_s: np.ndarray) -> np.ndarray:
    """Return Greenwich mean sidereal time (IAU 1982), in radians.

    UT1 is taken as UTC, which moves the site by under 0.5 km.
    """
    centuries = (times_s - _J2000_S) / (36_525 * DAY_S)
    seconds = 67_310.548_41 + (times_s - _J2000_S) + centuries * (8_640_184.812_866 + 0.093_104 * centuries)
    return seconds % DAY_S * (2 * np.pi / DAY_S)


def _turned(vectors: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Rotate vectors of shape (3, times) into the frame that turns with the Earth."""
    x, y, z = vectors
    cos = np.cos(angle)
    sin = np.sin(angle)
    return np.array([cos * x + sin * y, cos * y - sin * x, z])


def _coordinates(text: str) -> list[float] | None:
    """Read a latitude, a longitude and perhaps a height. Any other text gives None."""
    parts = plain(text).upper().split(",")
    if len(parts) > len(_SIGNS):
        return None
    numbers = []
    for part, signs in zip(parts, _SIGNS):
        match = _COORDINATE.fullmatch(part.strip())
        if not match:
            return None
        number, letter = match.groups()
        is_doubly_negative = number.startswith("-") and letter in ("S", "W")
        if letter not in signs or is_doubly_negative:
            return None
        numbers.append(float(number) * signs[letter])
    return numbers
