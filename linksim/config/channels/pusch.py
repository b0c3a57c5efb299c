"""LTE-M's PUSCH, in CE modes A and B (TS 36.211 5.3; TS 36.213 8.0, 8.6; TS 36.331)."""

from collections.abc import Mapping

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys, SlotContents, SlotTimes
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.keys import LteMKeys, PrbKeys
from linksim.config.channels.lte_m import DEFAULT_HOP_OFFSET_PRBS as DEFAULT_HOP_OFFSET_PRBS
from linksim.config.channels.lte_m import RV_PERIOD as RV_PERIOD
from linksim.config.channels.lte_m import SLOTS_PER_SUBFRAME, LteMChannel, allocations_with_tables, in_qpsk
from linksim.config.channels.spread import SpreadChannel
from linksim.config.fields import key
from linksim.errors import InputError
from linksim.phy.npusch import BURST_MS, GAP_MS
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.phy.transport_block import McsTable, larger_tbs_mcs_table, pusch_mcs_table

_OPTIONAL_MODE_A_REPETITIONS = (12, 24)  # they are in no list of TS 36.213 Table 8-2b


class PuschKeys(LteMKeys, PrbKeys):
    uplink_gaps: bool = key("link", False, "true or false")


class Pusch(LteMChannel, SpreadChannel):
    name = "pusch"
    keys = PuschKeys
    default_repetitions = (1, 2, 4, 8, 12, 16, 24, 32)

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        keys = super().resolve(settings, shorthands)
        is_mode_b = keys["rv_period"] == RV_PERIOD["B"]
        if "mcs" in shorthands and is_mode_b and not pusch_mcs_table("B", settings.prbs):
            raise InputError(f"link.prbs = {settings.prbs}: the MCS table of CE mode B covers 1 or 2 PRBs")
        return keys | {"uplink_gaps": settings.uplink_gaps and is_mode_b}

    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        return {"prbs": subcarriers // SUBCARRIERS_PER_PRB}

    def subcarriers(self, settings: CurveSettings) -> int:
        return SUBCARRIERS_PER_PRB * settings.prb_count

    def has_gaps(self, settings: CurveSettings) -> bool:
        return settings.uplink_gaps

    def slot_times(self, settings: CurveSettings) -> SlotTimes:
        """Return the slots of a transmission.

        A gap punctures the subframes that fall in it (TS 36.211 5.3.4).
        """
        times = super().slot_times(settings)
        if not settings.uplink_gaps:
            return times
        burst, into_burst_ms = np.divmod(times.start_ms, BURST_MS + GAP_MS)
        return SlotTimes(times.start_ms, burst, into_burst_ms < BURST_MS)

    def codeword_units(self, settings: CurveSettings) -> tuple[int, int]:
        return 1, SLOTS_PER_SUBFRAME

    def slot_contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> SlotContents:
        rvs, seeds = self.rvs_and_seeds(settings, transmission, start_ms)
        data = np.column_stack([rvs.repeat(2), seeds.repeat(2), np.arange(settings.slots) % 2])
        frame = [
            phy.pusch_dmrs(settings.prb_count, cell_id=settings.cell_id, subframe=start_ms + subframe)
            for subframe in range(min(10, settings.repetitions))
        ]
        return SlotContents(data, np.resize(np.vstack(frame), (settings.slots, settings.subcarriers)))

    def allocations(self) -> list[Keys]:
        return allocations_with_tables(pusch_mcs_table)

    def mcs_tables(self, settings: CurveSettings) -> list[tuple[McsTable, str]]:
        basic = pusch_mcs_table(self.ce_mode(settings), settings.prbs)
        if self.ce_mode(settings) == "B":
            return [(basic, "")]
        larger = larger_tbs_mcs_table(settings.prbs)
        return [
            (basic, ""),
            (in_qpsk(basic), features.QPSK_OVERRIDE),
            (larger, features.LARGER_UPLINK_BLOCKS),
            (in_qpsk(larger), features.features_text([features.LARGER_UPLINK_BLOCKS, features.QPSK_OVERRIDE])),
        ]

    def features_needed(self, settings: CurveSettings, of_mcs_table: list[str]) -> list[str]:
        """List the optional features that these settings need.

        Category M1 sends over 1000 bits only by the larger MCS table, which mode B lacks (TS 36.306
        4.1A).
        """
        needed = list(of_mcs_table)
        if settings.tbs > features.LARGEST_M1_TBS and features.LARGER_UPLINK_BLOCKS not in needed:
            needed.append(features.CATEGORY_M2)
        if self.ce_mode(settings) == "A" and settings.repetitions in _OPTIONAL_MODE_A_REPETITIONS:
            needed.append(features.MORE_REPETITION_COUNTS)
        return needed
