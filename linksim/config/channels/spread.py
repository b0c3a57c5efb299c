"""What a channel adds whose data is spread by a DFT, with the turbo code and one DMRS symbol in each slot."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from linksim.config.channels.base import Keys, PhysicalChannel, SlotContents
from linksim.phy.numerology import DATA_SYMBOLS_PER_SLOT

if TYPE_CHECKING:
    from linksim.config.settings import Settings


class SpreadChannel(PhysicalChannel):
    @abstractmethod
    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        """The keys that ask for this one."""

    @abstractmethod
    def codeword_units(self, settings: "Settings") -> tuple[int, int]:
        """How many units the channel interleaver takes one by one, and the slots of each."""

    @abstractmethod
    def slot_contents(self, settings: "Settings", transmission: int, start_ms: int) -> SlotContents: ...

    def rotation(self, settings: "Settings") -> np.ndarray | None:
        """A known phase factor for each symbol, if it has any."""
        return None

    def data_elements(self, settings: "Settings") -> int:
        return settings.slots * DATA_SYMBOLS_PER_SLOT * settings.subcarriers
