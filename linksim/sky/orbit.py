"""A satellite in a circular orbit, as seen from one place on the ground."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from linksim.channel.doppler import SPEED_OF_LIGHT_M_S
from linksim.errors import InputError, require_choice, require_range
from linksim.sky.geometry import EARTH_RADIUS_KM

_GRAVITY_KM3_S2 = 398_600.4418
_EARTH_RAD_S = 7.292_115e-5
# The ground's turn is exact for an equatorial orbit, with or against the Earth. Others lie between
# the two.
EARTH_ROTATION = {"none": 0, "prograde": -1, "retrograde": 1}


class Sight(NamedTuple):
    """How the satellite looks from the ground at one moment."""

    elevation_deg: float
    range_km: float
    doppler_ppm: float  # positive while the satellite approaches
    doppler_rate_ppm_per_s: float


@dataclass(frozen=True)
class Orbit:
    """One pass of a satellite in a circular orbit. Time 0 is its highest point."""

    altitude_km: float
    max_elevation_deg: float
    earth_rotation: str = "none"

    def __post_init__(self) -> None:
        require_range("altitude_km", self.altitude_km)
        if self.altitude_km > 30_000:
            raise InputError(
                f"altitude_km = {self.altitude_km:g}: a geostationary satellite makes no pass; use throughput"
            )
        require_range("altitude_km", self.altitude_km, 100, 30_000)
        require_range("max_elevation_deg", self.max_elevation_deg, 0, 90)
        require_choice("earth_rotation", self.earth_rotation, EARTH_ROTATION)

    @property
    def radius_km(self) -> float:
        return EARTH_RADIUS_KM + self.altitude_km

    @property
    def rate_rad_s(self) -> float:
        """The satellite's angular speed, as seen from the turning ground."""
        orbital_rad_s = math.sqrt(_GRAVITY_KM3_S2 / self.radius_km**3)
        return orbital_rad_s + EARTH_ROTATION[self.earth_rotation] * _EARTH_RAD_S

    def seconds_above(self, elevation_deg: float) -> float:
        """Return how long the satellite stays above this elevation."""
        require_range("min_elevation_deg", elevation_deg, 0, 90)
        if elevation_deg >= self.max_elevation_deg:
            raise InputError(
                f"max_elevation_deg = {self.max_elevation_deg:g}: "
                f"the pass never rises above the minimum of {elevation_deg:g} degrees"
            )
        cos_half_arc = self._cos_angle(elevation_deg) / self._cos_angle(self.max_elevation_deg)
        return 2 * math.acos(cos_half_arc) / self.rate_rad_s

    def sight(self, time_s: float) -> Sight:
        """Return how the satellite looks at this time from the highest point."""
        nearest = self._cos_angle(self.max_elevation_deg)
        phase = self.rate_rad_s * time_s
        product_km2 = EARTH_RADIUS_KM * self.radius_km * nearest
        range_km = math.sqrt(EARTH_RADIUS_KM**2 + self.radius_km**2 - 2 * product_km2 * math.cos(phase))
        speed_km_s = product_km2 * self.rate_rad_s * math.sin(phase) / range_km
        acceleration_km_s2 = (product_km2 * self.rate_rad_s**2 * math.cos(phase) - speed_km_s**2) / range_km
        height_km = self.radius_km * nearest * math.cos(phase) - EARTH_RADIUS_KM
        to_ppm = -1e9 / SPEED_OF_LIGHT_M_S
        elevation_deg = math.degrees(math.asin(min(1.0, height_km / range_km)))
        doppler_ppm = speed_km_s * to_ppm + 0.0  # Adding 0 turns -0.0 into 0.0.
        return Sight(elevation_deg, range_km, doppler_ppm, acceleration_km_s2 * to_ppm)

    def _cos_angle(self, elevation_deg: float) -> float:
        """Return the cosine of the angle at the Earth's centre between terminal and satellite."""
        elevation = math.radians(elevation_deg)
        return math.cos(math.acos(EARTH_RADIUS_KM / self.radius_km * math.cos(elevation)) - elevation)
