"""NB-IoT's NPDSCH (TS 36.211 10.2.3; TS 36.213 16.4.1)."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.elements import ElementChannel, Elements, content_rows
from linksim.config.channels.nb_iot import NbIotDownlink, NbIotDownlinkKeys, fewest_units
from linksim.config.fields import Whole, key, one_of
from linksim.phy.downlink import NRS_SYMBOLS
from linksim.phy.nb_downlink import npdsch_pattern
from linksim.phy.transport_block import RESOURCE_UNITS, McsTable, npdsch_mcs_table


class NpdschKeys(NbIotDownlinkKeys):
    downlink_subframes: Annotated[Whole, one_of(*RESOURCE_UNITS)] | None = key("link", None, "1 to 6, 8 or 10")

    @property
    def repetition_subframes(self) -> int:
        """The subframes of one downlink repetition. It is 1 on a channel without the key."""
        return 1 if self.downlink_subframes is None else self.downlink_subframes


class Npdsch(NbIotDownlink, ElementChannel):
    name = "npdsch"
    keys = NpdschKeys
    code = "convolutional"

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        table_of = partial(npdsch_mcs_table, is_in_band=settings.deployment == "in-band")
        subframes = settings.downlink_subframes
        if subframes is None:
            subframes = 1 if "mcs" in shorthands else fewest_units(settings, table_of)
        return super().resolve(settings, shorthands) | {"downlink_subframes": subframes}

    def pieces(self, settings: CurveSettings) -> int:
        return settings.repetition_subframes

    def elements(self, settings: CurveSettings) -> Elements:
        return Elements.among_cell_pilots(self.carrier(settings).data_mask(), NRS_SYMBOLS, settings)

    def contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + self.subframes(settings)
        pieces, seeds = npdsch_pattern(subframes, self.pieces(settings), settings.rnti, settings.cell_id)
        return content_rows(seeds, pieces=pieces)

    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        return phy.npdsch_grid(
            payload,
            start_ms + self.subframes(settings),
            self.carrier(settings),
            downlink_subframes=self.pieces(settings),
            modulation=settings.modulation,
            rnti=settings.rnti,
        )

    def allocations(self) -> list[Keys]:
        return [{"downlink_subframes": subframes} for subframes in RESOURCE_UNITS]

    def table_variants(self) -> list[Keys]:
        return [{"deployment": "in-band"}]

    def mcs_tables(self, settings: CurveSettings) -> list[tuple[McsTable, str]]:
        return [(npdsch_mcs_table(self.pieces(settings), settings.deployment == "in-band"), "")]

    def features_needed(self, settings: CurveSettings, of_mcs_table: list[str]) -> list[str]:
        if settings.modulation == "16qam":
            return [features.CATEGORY_NB2, features.DOWNLINK_16QAM]
        if settings.tbs > features.LARGEST_NB1_DOWNLINK_TBS:
            return [features.CATEGORY_NB2]
        return []

    def allocation_text(self, settings: CurveSettings) -> str:
        return f"{settings.downlink_subframes} subframe(s), {settings.deployment}"

    def is_implied_by(self, keys: Mapping[str, object]) -> bool:
        return bool(keys.get("downlink_subframes"))
