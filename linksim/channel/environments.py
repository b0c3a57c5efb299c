"""A terminal's surroundings in the S band, by elevation (TR 38.811 V15.1.0, 6.6.1, 6.6.2 and 6.7.2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import get_args

from linksim.errors import require_choice, require_range
from linksim.options.sky import Environment
from linksim.resources import read_table

ENVIRONMENTS: tuple[str, ...] = get_args(Environment)
TABLE_ELEVATIONS_DEG = tuple(range(10, 91, 10))
S_BAND_GHZ = (1.5, 4.0)  # with the L band, for which the TR has no tables of its own


@dataclass(frozen=True)
class Surroundings:
    """One row of the TR's tables. `los` is with a line of sight, and `nlos` without."""

    elevation_deg: float
    los_probability: float
    los_shadow_db: float  # this and the next are standard deviations
    nlos_shadow_db: float
    clutter_db: float  # it applies only without a line of sight
    k_factor_db: float  # the mean, with a line of sight
    los_log_delay_spread_s: float  # this and the next are means of log10
    nlos_log_delay_spread_s: float

    def delay_spread_ns(self, has_line_of_sight: bool) -> float:
        """Return the median delay spread."""
        log_spread_s = self.los_log_delay_spread_s if has_line_of_sight else self.nlos_log_delay_spread_s
        return round(1e9 * 10**log_spread_s, 2)


def surroundings(environment: str, elevation_deg: float) -> Surroundings:
    """Return the environment's row for the nearest elevation, because the TR does not interpolate."""
    require_choice("environment", environment, ENVIRONMENTS)
    require_range("elevation_deg", elevation_deg, 0, 90)
    return _rows(environment)[nearest_elevation_deg(TABLE_ELEVATIONS_DEG, elevation_deg)]


def nearest_elevation_deg(choices_deg: Iterable[float], elevation_deg: float) -> float:
    """Return the choice nearest to the elevation. Of two that are equally near, it is the lower."""
    return min(choices_deg, key=lambda choice_deg: (abs(choice_deg - elevation_deg), choice_deg))


@cache
def _rows(environment: str) -> dict[float, Surroundings]:
    rows = {}
    for row in read_table("channel", "environments"):
        if row["environment"] == environment:
            numbers = {name: float(value) for name, value in row.items() if name != "environment"}
            rows[numbers["elevation_deg"]] = Surroundings(**numbers)
    return rows
