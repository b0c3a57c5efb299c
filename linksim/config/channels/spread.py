"""The base of the uplink's data channels."""

from abc import abstractmethod

import numpy as np

from linksim.config.channels.base import Keys, PhysicalChannel, SlotContents
from linksim.config.channels.curve_settings import CurveSettings
from linksim.phy.numerology import DATA_SYMBOLS_PER_SLOT, SUBCARRIERS_PER_PRB


class SpreadChannel(PhysicalChannel):
    """A channel whose data is spread by a DFT, with the turbo code and one DMRS symbol in each slot."""

    @abstractmethod
    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        """Return the config keys that ask for this allocation."""

    @abstractmethod
    def codeword_units(self, settings: CurveSettings) -> tuple[int, int]:
        """Return how many units the channel interleaver takes one by one, and the slots of each."""

    @abstractmethod
    def slot_contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> SlotContents:
        """Return the data and the pilots of each slot of a transmission."""

    def rotation(self, settings: CurveSettings) -> np.ndarray | None:
        """Return the known phase factor of each symbol, or None if the channel has none."""
        return None

    def pilots_per_slot(self, settings: CurveSettings) -> int:
        return min(settings.subcarriers, SUBCARRIERS_PER_PRB)

    def data_elements(self, settings: CurveSettings) -> int:
        return settings.slots * DATA_SYMBOLS_PER_SLOT * settings.subcarriers
