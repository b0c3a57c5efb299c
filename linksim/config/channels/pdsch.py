"""LTE-M's PDSCH, in CE modes A and B (TS 36.211 6.4.1; TS 36.213 7.1.7, 7.1.11)."""

from collections.abc import Mapping

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.elements import ElementChannel, Elements, content_rows
from linksim.config.channels.keys import LteMDownlinkKeys, PrbKeys
from linksim.config.channels.lte_m import NARROWBAND_PRBS, RV_PERIOD, LteMChannel, allocations_with_tables, in_qpsk
from linksim.errors import InputError
from linksim.phy.downlink import CRS_SYMBOLS
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.phy.pdsch import pdsch_data_mask
from linksim.phy.transport_block import McsTable, pdsch_mcs_table
from linksim.phy.turbo import stream_positions


class PdschKeys(LteMDownlinkKeys, PrbKeys):
    pass


class Pdsch(LteMChannel, ElementChannel):
    name = "pdsch"
    direction = "downlink"
    keys = PdschKeys

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        keys = super().resolve(settings, shorthands)
        prbs = settings.prbs if "prbs" in settings.model_fields_set else NARROWBAND_PRBS
        if "mcs" in shorthands and keys["rv_period"] == RV_PERIOD["B"] and not pdsch_mcs_table("B", prbs):
            raise InputError(f"link.prbs = {prbs}: the PDSCH's MCS table of CE mode B covers 4 or 6 PRBs")
        return keys | {"prbs": prbs}

    def subcarriers(self, settings: CurveSettings) -> int:
        return SUBCARRIERS_PER_PRB * settings.prb_count

    def elements(self, settings: CurveSettings) -> Elements:
        is_data = pdsch_data_mask(settings.prb_count, settings.port_count, settings.first_data_symbol, settings.cell_id)
        return Elements.among_cell_pilots(is_data, CRS_SYMBOLS, settings)

    def contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> np.ndarray:
        rvs, seeds = self.rvs_and_seeds(settings, transmission, start_ms)
        return content_rows(seeds, rvs)

    def codeword_positions(self, settings: CurveSettings, length: int, rv: int) -> np.ndarray:
        return phy.rate_match(stream_positions(settings.tbs + self.crc_bits), length, rv)

    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        return phy.pdsch_grid(
            payload,
            prbs=settings.prb_count,
            modulation=settings.modulation,
            repetitions=settings.repetitions,
            rv_period=settings.rv_subframes,
            rv_index=self.rv_index(settings, transmission),
            ports=settings.port_count,
            start_symbol=settings.first_data_symbol,
            first_subframe=start_ms,
            rnti=settings.rnti,
            cell_id=settings.cell_id,
        )

    def allocations(self) -> list[Keys]:
        return allocations_with_tables(pdsch_mcs_table)

    def table_variants(self) -> list[Keys]:
        return [{"repetitions": 2}]

    def mcs_tables(self, settings: CurveSettings) -> list[tuple[McsTable, str]]:
        """List the MCS tables.

        With an option of mode A, a repeated block is always sent in QPSK (TS 36.213 7.1.7.1).
        """
        basic = pdsch_mcs_table(self.ce_mode(settings), settings.prbs)
        if self.ce_mode(settings) == "B" or settings.repetitions == 1:
            return [(basic, "")]
        return [(basic, ""), (in_qpsk(basic), features.QPSK_OVERRIDE)]

    def features_needed(self, settings: CurveSettings, of_mcs_table: list[str]) -> list[str]:
        if settings.tbs > features.LARGEST_M1_TBS:
            return [*of_mcs_table, features.LARGER_DOWNLINK_BLOCKS]
        return of_mcs_table
