"""NB-IoT's NPDSCH (TS 36.211 10.2.3; TS 36.213 16.4.1)."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys
from linksim.config.channels.elements import ElementChannel, Elements, content_rows
from linksim.config.channels.nb_iot import NbIotDownlink, NbIotDownlinkKeys, fewest_units
from linksim.config.fields import Whole, key, one_of
from linksim.phy.downlink import NRS_SYMBOLS
from linksim.phy.nb_downlink import npdsch_pattern
from linksim.phy.transport_block import RESOURCE_UNITS, McsTable, npdsch_mcs_table

if TYPE_CHECKING:
    from linksim.config.settings import Settings


class NpdschKeys(NbIotDownlinkKeys):
    downlink_subframes: Annotated[Whole, one_of(*RESOURCE_UNITS)] | None = key("link", None, "1 to 6, 8 or 10")


class Npdsch(NbIotDownlink, ElementChannel):
    name = "npdsch"
    keys = NpdschKeys
    code = "convolutional"

    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        table_of = partial(npdsch_mcs_table, is_in_band=settings.deployment == "in-band")
        subframes = settings.downlink_subframes or (1 if "mcs" in shorthands else fewest_units(settings, table_of))
        return super().resolve(settings, shorthands) | {"downlink_subframes": subframes}

    def pieces(self, settings: "Settings") -> int:
        return settings.downlink_subframes or 1

    def elements(self, settings: "Settings") -> Elements:
        return Elements.among_cell_pilots(self.carrier(settings).data_mask(), NRS_SYMBOLS, settings)

    def contents(self, settings: "Settings", transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + self.subframes(settings)
        pieces, seeds = npdsch_pattern(subframes, self.pieces(settings), settings.rnti, settings.cell_id)
        return content_rows(seeds, pieces=pieces)

    def grid(self, settings: "Settings", payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        return phy.npdsch_grid(
            payload,
            start_ms + self.subframes(settings),
            self.carrier(settings),
            downlink_subframes=self.pieces(settings),
            modulation=settings.modulation,
            rnti=settings.rnti,
        )

    def mcs_tables(self, settings: "Settings") -> list[tuple[McsTable, str]]:
        return [(npdsch_mcs_table(self.pieces(settings), settings.deployment == "in-band"), "")]

    def features_needed(self, settings: "Settings", of_mcs_table: list[str]) -> list[str]:
        if settings.modulation == "16qam":
            return [features.CATEGORY_NB2, features.DOWNLINK_16QAM]
        if settings.tbs > features.LARGEST_NB1_DOWNLINK_TBS:
            return [features.CATEGORY_NB2]
        return []

    def allocation_text(self, settings: "Settings") -> str:
        return f"{settings.downlink_subframes} subframe(s), {settings.deployment}"

    def is_implied_by(self, keys: Mapping[str, object]) -> bool:
        return bool(keys.get("downlink_subframes"))
