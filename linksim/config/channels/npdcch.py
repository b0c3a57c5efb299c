"""NB-IoT's NPDCCH (TS 36.211 10.2.5; TS 36.213 16.6)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys
from linksim.config.channels.control import GrantChannel
from linksim.config.channels.elements import Elements, content_rows
from linksim.config.channels.keys import GrantKeys
from linksim.config.channels.nb_iot import NbIotDownlink, NbIotDownlinkKeys
from linksim.errors import require_choice
from linksim.phy.downlink import NRS_SYMBOLS
from linksim.phy.nb_downlink import npdcch_seeds

if TYPE_CHECKING:
    from linksim.config.settings import Settings

_GRANT_BITS = 23  # formats N0 and N1
# The sizes of TS 36.212 6.4.3, and what each needs. Format N2 has 15 bits, and each feature adds one to N0 and N1.
_FEATURES_BY_BITS = {
    15: [],
    _GRANT_BITS: [],
    24: [features.CATEGORY_NB2, features.TWO_PROCESSES],
    25: [features.CATEGORY_NB2, features.TWO_PROCESSES, features.MULTI_BLOCK],
}
# Gaps apply from an Rmax of 32 (TS 36.211 10.2.3.4), and a grant takes at least an eighth of Rmax (TS 36.213 16.6).
_FEWEST_REPETITIONS_WITH_GAPS = 4


class NpdcchKeys(GrantKeys, NbIotDownlinkKeys):
    pass


class Npdcch(NbIotDownlink, GrantChannel):
    name = "npdcch"
    keys = NpdcchKeys

    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        require_choice("link.aggregation", aggregation := settings.aggregation or 2, (1, 2))
        own = self.control_keys(settings, shorthands, _GRANT_BITS) | {"aggregation": aggregation}
        return super().resolve(settings, shorthands) | own

    def elements(self, settings: "Settings") -> Elements:
        is_data = self.carrier(settings).data_mask(range(settings.aggregation or 0))
        return Elements.among_cell_pilots(is_data, NRS_SYMBOLS, settings)

    def contents(self, settings: "Settings", transmission: int, start_ms: int) -> np.ndarray:
        return content_rows(npdcch_seeds(start_ms + self.subframes(settings), settings.cell_id))

    def grid(self, settings: "Settings", payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        subframes, ncces = start_ms + self.subframes(settings), range(settings.aggregation or 0)
        return phy.npdcch_grid(payload, subframes, self.carrier(settings), ncces=ncces, rnti=settings.rnti)

    def objections(self, settings: "Settings", has_mcs: bool) -> list[str]:
        reasons = super().objections(settings, has_mcs)
        if settings.aggregation == 1 and settings.repetitions > 1:
            reasons.append("a grant of one NCCE is not repeated")
        if settings.gap_period_ms and settings.repetitions < _FEWEST_REPETITIONS_WITH_GAPS:
            reasons.append(f"gaps apply only to grants of {_FEWEST_REPETITIONS_WITH_GAPS} repetitions or more")
        if settings.tbs not in _FEATURES_BY_BITS:
            reasons.append(f"an NB-IoT grant has 15 or 23 to 25 bits, not {settings.tbs}")
        return reasons

    def features_needed(self, settings: "Settings", of_mcs_table: list[str]) -> list[str]:
        return _FEATURES_BY_BITS.get(settings.tbs, [])
