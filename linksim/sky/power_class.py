"""A terminal's power class, and by how much it may reduce that power (TS 36.101 6.2.2E, 6.2.2F, 6.2.3E, 6.2.3F)."""

from functools import cache
from typing import NamedTuple

from linksim.errors import InputError
from linksim.phy.numerology import PRB_HZ
from linksim.resources import read_table

CLASS_POWER_DBM = {2: 26.0, 3: 23.0, 5: 20.0, 6: 14.0}
_ONE_TONE_HZ = 15_000


class Waveform(NamedTuple):
    """What the SNR of a signal depends on, besides its link."""

    bandwidth_hz: float
    system: str | None = None  # by default the link's, or else the one that the bandwidth suggests
    modulation: str = "qpsk"


@cache
def power_reduction_db(power_class: int, waveform: Waveform) -> float:
    """Return the most by which a terminal may send this waveform below its class.

    Three tones of QPSK count as lying at the carrier's edge. In its middle they would lose nothing.
    """
    if waveform.system is None and waveform.bandwidth_hz <= _ONE_TONE_HZ:
        return 0.0
    system = waveform.system or ("nb-iot" if waveform.bandwidth_hz < PRB_HZ else "lte-m")
    rows = _rows_of(power_class, system)
    row = next((row for row in rows if waveform.bandwidth_hz <= 1000 * float(row["up_to_khz"])), rows[-1])
    return float(row["16qam_db" if waveform.modulation == "16qam" else "qpsk_db"])


def _rows_of(power_class: int, system: str) -> list[dict[str, str]]:
    """The table's rows by rising bandwidth. A class that the system lacks is refused."""
    of_system = [row for row in read_table("sky", "power_reduction") if system.startswith(row["system"])]
    rows = [row for row in of_system if str(power_class) in row["power_classes"].split()]
    if not rows:
        classes = sorted({name for row in of_system for name in row["power_classes"].split()})
        raise InputError(
            f"power_class = {power_class}: must be one of {', '.join(classes)} in {of_system[0]['system']}; for "
            "another power, keep one of those and give eirp_dbm"
        )
    return rows
