"""NB-IoT's NPDCCH (TS 36.211 10.2.5; TS 36.213 16.6)."""

from collections.abc import Mapping

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys
from linksim.config.channels.control import GrantChannel
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.elements import Elements, content_rows
from linksim.config.channels.keys import GrantKeys
from linksim.config.channels.nb_iot import NbIotDownlink, NbIotDownlinkKeys
from linksim.errors import require_choice
from linksim.phy.downlink import NRS_SYMBOLS
from linksim.phy.nb_downlink import npdcch_seeds

_GRANT_BITS = 23  # formats N0 and N1
_DEFAULT_AGGREGATION = 2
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

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        aggregation = settings.aggregation or _DEFAULT_AGGREGATION
        require_choice("link.aggregation", aggregation, (1, 2))
        own = self.control_keys(settings, shorthands, _GRANT_BITS) | {"aggregation": aggregation}
        return super().resolve(settings, shorthands) | own

    def elements(self, settings: CurveSettings) -> Elements:
        is_data = self.carrier(settings).data_mask(range(settings.control_elements))
        return Elements.among_cell_pilots(is_data, NRS_SYMBOLS, settings)

    def contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> np.ndarray:
        return content_rows(npdcch_seeds(start_ms + self.subframes(settings), settings.cell_id))

    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + self.subframes(settings)
        ncces = range(settings.control_elements)
        return phy.npdcch_grid(payload, subframes, self.carrier(settings), ncces=ncces, rnti=settings.rnti)

    def objections(self, settings: CurveSettings, has_mcs: bool) -> list[str]:
        reasons = super().objections(settings, has_mcs)
        if settings.aggregation == 1 and settings.repetitions > 1:
            reasons.append("a grant of one NCCE is not repeated")
        if settings.gap_period_ms and settings.repetitions < _FEWEST_REPETITIONS_WITH_GAPS:
            reasons.append(f"gaps apply only to grants of {_FEWEST_REPETITIONS_WITH_GAPS} repetitions or more")
        if settings.tbs not in _FEATURES_BY_BITS:
            reasons.append(f"an NB-IoT grant has 15 or 23 to 25 bits, not {settings.tbs}")
        return reasons

    def features_needed(self, settings: CurveSettings, of_mcs_table: list[str]) -> list[str]:
        return _FEATURES_BY_BITS.get(settings.tbs, [])
