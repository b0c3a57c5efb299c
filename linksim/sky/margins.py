"""Margins for shadowing and ionospheric scintillation (TR 38.811 V15.1.0, 6.6.2 and 6.6.6.1.4)."""

import math
from functools import cache
from statistics import NormalDist

from linksim.channel.environments import Surroundings

EQUATORIAL_DEG = 20.0
POLAR_DEG = 60.0
_EQUATORIAL_PEAK_TO_PEAK_DB = 1.1  # at 4 GHz
_POLAR_PEAK_TO_PEAK_DB = 17.0  # S4 = 0.7
_WIDEST_MARGIN_DB = 200.0


@cache
def shadow_margin_db(around: Surroundings, availability: float) -> float:
    """Return the loss, from clutter and shadowing, that this share of terminals stays within.

    The loss is a mixture of two Gaussians, with a line of sight and without, whose quantile has no
    closed form.
    """
    clear = NormalDist(0, around.los_shadow_db)
    blocked = NormalDist(around.clutter_db, around.nlos_shadow_db)
    low_db, high_db = -_WIDEST_MARGIN_DB, _WIDEST_MARGIN_DB
    while high_db - low_db > 1e-9:
        margin_db = (low_db + high_db) / 2
        clear_share = around.los_probability * clear.cdf(margin_db)
        blocked_share = (1 - around.los_probability) * blocked.cdf(margin_db)
        if clear_share + blocked_share < availability:
            low_db = margin_db
        else:
            high_db = margin_db
    return high_db


def scintillation_db(latitude_deg: float, carrier_ghz: float) -> float:
    """Return the margin for ionospheric scintillation. It is 0 at middle latitudes."""
    if abs(latitude_deg) <= EQUATORIAL_DEG:
        return _EQUATORIAL_PEAK_TO_PEAK_DB * (carrier_ghz / 4) ** -1.5 / math.sqrt(2)
    if abs(latitude_deg) > POLAR_DEG:
        return _POLAR_PEAK_TO_PEAK_DB / math.sqrt(2)
    return 0.0


def latitude_advice(flat_db: float, latitude_deg: float, carrier_ghz: float) -> str:
    """Suggest `--latitude-deg` in place of a flat loss, and say what that would cost or gain."""
    local_db = scintillation_db(latitude_deg, carrier_ghz)
    cost_db = round(local_db - flat_db, 1)
    if cost_db > 0:
        effect = f"costs {cost_db:.1f} dB more"
    elif cost_db < 0:
        effect = f"gains {-cost_db:.1f} dB"
    else:
        effect = "costs the same"
    return (
        f"scintillation takes {flat_db:g} dB wherever the site is; "
        f"--latitude-deg {latitude_deg:g} in its place takes TR 38.811's {local_db:.1f} dB, "
        f"which {effect}"
    )


def scintillation_note(latitude_deg: float) -> str:
    """Say what `scintillation_db` assumes at this latitude."""
    if abs(latitude_deg) > POLAR_DEG:
        return (
            f"past {POLAR_DEG:g} degrees of latitude, "
            "scintillation takes the 12 dB of TR 38.811 V15.1.0; "
            "a later version is said to drop it, which we could not confirm; to drop it, "
            "give --scintillation-db 0 instead"
        )
    band = f"within {EQUATORIAL_DEG:g}" if abs(latitude_deg) <= EQUATORIAL_DEG else "from 20 to 60"
    return f"scintillation is that of TR 38.811 {band} degrees of the magnetic equator, taken as the geographic one"
