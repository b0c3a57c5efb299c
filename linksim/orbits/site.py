"""A place on the WGS 84 ellipsoid, and how a satellite looks from it. There is no refraction or light time."""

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
    """Each has the shape of the times."""

    elevation_deg: np.ndarray
    azimuth_deg: np.ndarray  # from north through east
    range_km: np.ndarray
    range_rate_km_s: np.ndarray  # positive while the satellite recedes
    is_rising: np.ndarray

    @property
    def doppler_ppm(self) -> np.ndarray:
        return self.range_rate_km_s * (-1e9 / SPEED_OF_LIGHT_M_S)


@dataclass(frozen=True)
class Site:
    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0

    def __post_init__(self) -> None:
        require_range("the site's latitude", self.latitude_deg, -90, 90)
        require_range("the site's longitude", self.longitude_deg, -180, 360)
        require_range("the site's height in metres", self.height_m, -500, 50_000)

    @classmethod
    def of(cls, site: str | Sequence[float]) -> "Site":
        """From two or three numbers, or from text such as "-3.09,-60.02" or "41.39N, 2.17E, 10"."""
        numbers = _coordinates(site) if isinstance(site, str) else site
        if not isinstance(numbers, Sequence) or len(numbers) not in (2, 3):
            raise InputError(f"site = {site!r}: must be LAT,LON or LAT,LON,HEIGHT_M, as in 41.39,2.17")
        return cls(*numbers)

    def looks(self, elements: Elements, times_s: np.ndarray) -> Looks:
        _, position_km, velocity_km_s = propagated(elements, times_s)
        angle = _sidereal_angle(times_s)
        position_km, velocity_km_s = _turned(position_km, angle), _turned(velocity_km_s, angle)
        velocity_km_s[0] += _EARTH_RAD_S * position_km[1]
        velocity_km_s[1] -= _EARTH_RAD_S * position_km[0]
        offset_km = position_km - self._position_km[:, None]
        east, north, up = self._axes @ offset_km
        range_km = np.sqrt(east**2 + north**2 + up**2)
        range_rate_km_s = (offset_km * velocity_km_s).sum(axis=0) / range_km
        return Looks(
            np.degrees(np.arctan2(up, np.hypot(east, north))),
            np.degrees(np.arctan2(east, north)) % 360,
            range_km,
            range_rate_km_s,
            self._axes[2] @ velocity_km_s * range_km > up * range_rate_km_s,  # the derivative of up / range
        )

    @cached_property
    def _axes(self) -> np.ndarray:
        """East, north and up, as rows."""
        latitude, longitude = math.radians(self.latitude_deg), math.radians(self.longitude_deg)
        east = np.array([-math.sin(longitude), math.cos(longitude), 0])
        outwards = np.array([math.cos(longitude), math.sin(longitude), 0])
        up = math.cos(latitude) * outwards + [0, 0, math.sin(latitude)]
        return np.array([east, np.cross(up, east), up])

    @cached_property
    def _position_km(self) -> np.ndarray:
        up, squared_eccentricity = self._axes[2], _FLATTENING * (2 - _FLATTENING)
        normal_km = _EQUATOR_KM / math.sqrt(1 - squared_eccentricity * up[2] ** 2)
        return (normal_km * np.array([1, 1, 1 - squared_eccentricity]) + self.height_m / 1000) * up


def propagated(elements: Elements, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """SGP4's error codes, and positions (km) and velocities (km/s) of shape (3, times) in its TEME frame."""
    days, seconds = np.divmod(np.asarray(times_s, float), DAY_S)
    errors, position_km, velocity_km_s = elements.model.sgp4_array(days + UNIX_EPOCH_JD, seconds / DAY_S)
    return errors, position_km.T, velocity_km_s.T


def _sidereal_angle(times_s: np.ndarray) -> np.ndarray:
    """Greenwich mean sidereal time (IAU 1982). UT1 is taken as UTC, which moves the site by under 0.5 km."""
    centuries = (times_s - _J2000_S) / (36_525 * DAY_S)
    seconds = 67_310.548_41 + (times_s - _J2000_S) + centuries * (8_640_184.812_866 + 0.093_104 * centuries)
    return seconds % DAY_S * (2 * np.pi / DAY_S)


def _turned(vectors: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Into the frame that turns with the Earth."""
    (x, y, z), cos, sin = vectors, np.cos(angle), np.sin(angle)
    return np.array([cos * x + sin * y, cos * y - sin * x, z])


def _coordinates(text: str) -> list[float] | None:
    parts = [_COORDINATE.fullmatch(part.strip()) for part in plain(text).upper().split(",")]
    numbers = [
        float(part[1]) * signs[part[2]]
        for part, signs in zip(parts, _SIGNS)
        if part and part[2] in signs and not (part[1].startswith("-") and part[2] in ("S", "W"))
    ]
    return numbers if len(numbers) == len(parts) else None
