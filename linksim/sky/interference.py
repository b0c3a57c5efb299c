"""Interference from a satellite's other beams, counted as noise (TR 38.821 6.1.3.1)."""

import math

from linksim.notes import Assumption

# The median C/I with every beam fully loaded, by the method of TR 38.821 6.1.1.1. The beams' spacing follows their
# width, so it is the same within 0.3 dB for set 1 in every orbit and for set 2 in the geostationary one.
_MEDIAN_CIR_DB = {1: {"uplink": -0.8, "downlink": -1.1}, 3: {"uplink": 9.0, "downlink": 9.0}}
_WORKED_OUT_FOR = ("set1-geo", "set1-leo600", "set1-leo1200", "set2-geo")
REUSES = tuple(_MEDIAN_CIR_DB)


def cir_of_reuse_db(frequency_reuse: int, load: float, direction: str) -> float | None:
    """Return the C/I of a median terminal, or None if the other beams are idle."""
    if load == 0:
        return None
    return _MEDIAN_CIR_DB[frequency_reuse][direction] - 10 * math.log10(load)


def interference_loss_db(cnr_db: float, cir_db: float | None) -> float:
    """Return how far the interference takes the SNR below the C/N."""
    if cir_db is None:
        return 0.0
    return 10 * math.log10(1 + 10 ** ((cnr_db - cir_db) / 10))


def needed_cnr_db(snr_db: float, cir_db: float | None) -> float:
    """Return the C/N that gives this SNR. It is infinite if the interference alone rules that SNR out."""
    if cir_db is None:
        return snr_db
    if snr_db >= cir_db:
        return math.inf
    return snr_db - 10 * math.log10(1 - 10 ** ((snr_db - cir_db) / 10))


def reuse_note(frequency_reuse: int, load: float, satellite: str) -> str:
    """Say where the C/I of a frequency reuse comes from."""
    text = (
        f"the interference is a median terminal's at a frequency reuse of {frequency_reuse} and a load of "
        f"{100 * load:g} %, and counts as noise"
    )
    if satellite not in _WORKED_OUT_FOR:
        text += f"; it was worked out for the beams of set 1, and not for those of {satellite}"
    return Assumption(text)


def saturation_notes(snr_db: float, cir_db: float | None) -> list[str]:
    """Say that more power would hardly help, if the interference outweighs the noise at this SNR."""
    if cir_db is None or needed_cnr_db(snr_db, cir_db) <= cir_db:
        return []
    text = (
        f"interference outweighs the noise, so more power would help little: no power raises the SNR of "
        f"{snr_db:.1f} dB past the C/I of {cir_db:.1f} dB"
    )
    return [Assumption(text)]


def ceiling_text(needed_snr_db: float, cir_db: float | None) -> str:
    """Return a clause that says that no power gives this SNR. It is empty if some power does."""
    if cir_db is None or needed_snr_db < cir_db:
        return ""
    return f"; more power would not help, because interference holds the SNR under {cir_db:.1f} dB"
