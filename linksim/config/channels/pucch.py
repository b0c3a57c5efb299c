"""LTE-M's PUCCH format 1a (TS 36.211 5.4.1, 5.4.3)."""

from collections.abc import Mapping

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys
from linksim.config.channels.control import AckChannel, AckKeys
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.keys import LteMKeys
from linksim.config.channels.lte_m import LteMChannel, longest_hop_interval
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

_MOST_BASIC_REPETITIONS = 32  # TS 36.331 pucch-NumRepetitionCE-format1-r13


class PucchKeys(AckKeys, LteMKeys):
    pass


class Pucch(LteMChannel, AckChannel):
    name = "pucch"
    keys = PucchKeys
    default_repetitions = (1, 2, 4, 8)
    default_hop_offset_prbs = 24  # between the edges of a 5 MHz carrier

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        return super().resolve(settings, shorthands) | self.ack_keys(settings, shorthands)

    def subcarriers(self, settings: CurveSettings) -> int:
        return SUBCARRIERS_PER_PRB

    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + np.arange(settings.repetitions)
        return phy.pucch_grid(int(payload[0]), subframes, cell_id=settings.cell_id)[:, None]

    def objections(self, settings: CurveSettings, has_mcs: bool) -> list[str]:
        """List the reasons why a network cannot configure this PUCCH.

        The PUCCH always alternates between two PRBs (TS 36.211 5.4.3), so only a short one avoids a
        hop.
        """
        reasons = super().objections(settings, has_mcs)
        mode = self.ce_mode(settings)
        longest = longest_hop_interval(mode)
        if not settings.hop_interval_subframes and settings.repetitions > longest:
            reasons.append(f"a PUCCH of CE mode {mode} hops after at most {longest} subframes")
        return reasons

    def features_needed(self, settings: CurveSettings, of_mcs_table: list[str]) -> list[str]:
        if settings.repetitions > _MOST_BASIC_REPETITIONS:
            return [features.LONGER_PUCCH]
        return []
