"""From a C/N0 to the SNR of one format, and back."""

import math
from typing import NamedTuple

from linksim.sky.interference import interference_loss_db, needed_cnr_db


class Derating(NamedTuple):
    """What lies between the two. The C/N0 is at the transmitter's full power, and counts no interference."""

    bandwidth_hz: float
    power_reduction_db: float = 0.0
    cir_db: float | None = None

    def cnr_db(self, cn0_dbhz: float) -> float:
        return cn0_dbhz - 10 * math.log10(self.bandwidth_hz) - self.power_reduction_db

    def snr_db(self, cn0_dbhz: float) -> float:
        cnr_db = self.cnr_db(cn0_dbhz)
        return cnr_db - interference_loss_db(cnr_db, self.cir_db)

    def cn0_dbhz(self, snr_db: float) -> float:
        """Return the C/N0 that gives this SNR. It is infinite if none does."""
        return needed_cnr_db(snr_db, self.cir_db) + self.power_reduction_db + 10 * math.log10(self.bandwidth_hz)
