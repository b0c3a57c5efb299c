"""LTE-M's PUCCH format 1a (TS 36.211 5.4.1, 5.4.3)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from linksim import phy
from linksim.config.channels.base import Keys
from linksim.config.channels.control import AckChannel, AckKeys
from linksim.config.channels.keys import LteMKeys
from linksim.config.channels.lte_m import LteMChannel
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

if TYPE_CHECKING:
    from linksim.config.settings import Settings


class PucchKeys(AckKeys, LteMKeys):
    pass


class Pucch(LteMChannel, AckChannel):
    name = "pucch"
    keys = PucchKeys
    default_repetitions = (1, 2, 4, 8)
    default_hop_offset_prbs = 24  # between the edges of a 5 MHz carrier

    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        return super().resolve(settings, shorthands) | self.ack_keys(settings, shorthands)

    def subcarriers(self, settings: "Settings") -> int:
        return SUBCARRIERS_PER_PRB

    def grid(self, settings: "Settings", payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + np.arange(settings.repetitions)
        return phy.pucch_grid(int(payload[0]), subframes, cell_id=settings.cell_id)[:, None]
