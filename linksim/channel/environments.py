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
    los_shadow_db: float  # standard deviations
    nlos_shadow_db: float
    clutter_db: float  # only without a line of sight
    k_factor_db: float  # its mean, with a line of sight
    los_log_delay_spread_s: float  # means of log10
    nlos_log_delay_spread_s: float

    def delay_spread_ns(self, has_line_of_sight: bool) -> float:
        """The median."""
        return round(
            1e9 * 10 ** (self.los_log_delay_spread_s if has_line_of_sight else self.nlos_log_delay_spread_s), 2
        )


def surroundings(environment: str, elevation_deg: float) -> Surroundings:
    """The TR does not interpolate: it takes the nearest row."""
    require_choice("environment", environment, ENVIRONMENTS)
    require_range("elevation_deg", elevation_deg, 0, 90)
    return _rows(environment)[nearest_elevation_deg(TABLE_ELEVATIONS_DEG, elevation_deg)]


def nearest_elevation_deg(choices_deg: Iterable[float], elevation_deg: float) -> float:
    """The lower of two that are equally near."""
    return min(choices_deg, key=lambda choice_deg: (abs(choice_deg - elevation_deg), choice_deg))


@cache
def _rows(environment: str) -> dict[float, Surroundings]:
    rows = [
        Surroundings(**{name: float(value) for name, value in row.items() if name != "environment"})
        for row in read_table("channel", "environments")
        if row["environment"] == environment
    ]
    return {row.elevation_deg: row for row in rows}
