"""LTE-M's MPDCCH, distributed and localized (TS 36.211 6.8B; TS 36.213 9.1.5)."""

import itertools
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np

from linksim import phy
from linksim.config.channels.base import Keys
from linksim.config.channels.control import GrantChannel
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.elements import Elements, content_rows
from linksim.config.channels.keys import GrantKeys, LteMDownlinkKeys
from linksim.config.channels.lte_m import RV_PERIOD, LteMChannel
from linksim.config.fields import Choice, Whole, key, one_of
from linksim.errors import require_choice
from linksim.phy.mpdcch import AGGREGATIONS, DMRS_SYMBOLS, mpdcch_beams, mpdcch_seeds
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

# The defaults depend on the CE mode's N_acc. They are the sizes of formats 6-1A and 6-1B in a 10 MHz cell, and
# the precoding of TS 36.101 8.11.2.1.
_GRANT_BITS = {RV_PERIOD["A"]: 29, RV_PERIOD["B"]: 18}
# A grant has these sizes in cells of 1 to 16 narrowbands, without the fields of optional features
# (TS 36.212 5.3.3.1.10 to 13).
_SIGNALLED_BITS = {"A": range(26, 31), "B": range(15, 20)}
_PRECODER_SUBFRAMES = {RV_PERIOD["A"]: 4, RV_PERIOD["B"]: 16}


class MpdcchKeys(GrantKeys, LteMDownlinkKeys):
    mapping: Annotated[Literal["distributed", "localized"], Choice] | None = key(
        "link", None, '"distributed" or "localized"'
    )
    precoder_subframes: Annotated[Whole, one_of(1, 2, 4, 8, 16)] | None = key("link", None, "1, 2, 4, 8 or 16")

    @property
    def precoder_hold_subframes(self) -> int:
        """The subframes for which a precoder holds. It is 1 on a channel without the key."""
        return 1 if self.precoder_subframes is None else self.precoder_subframes


class Mpdcch(LteMChannel, GrantChannel):
    name = "mpdcch"
    keys = MpdcchKeys

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        keys = super().resolve(settings, shorthands)
        aggregation = settings.aggregation or AGGREGATIONS[-1]
        require_choice("link.aggregation", aggregation, AGGREGATIONS)
        rv_period = int(str(keys["rv_period"]))
        precoder = settings.precoder_subframes or settings.hop_interval_subframes or _PRECODER_SUBFRAMES[rv_period]
        keys["aggregation"] = aggregation
        keys["mapping"] = settings.mapping or "distributed"
        keys["precoder_subframes"] = precoder
        return keys | self.control_keys(settings, shorthands, _GRANT_BITS[rv_period])

    def subcarriers(self, settings: CurveSettings) -> int:
        return SUBCARRIERS_PER_PRB * _format_of(settings).prbs

    def elements(self, settings: CurveSettings) -> Elements:
        shape = _format_of(settings)
        port_of = shape.port_of_elements()
        pilots = []
        for port in shape.ports:
            pilot_subcarriers = shape.dmrs_subcarriers(port).ravel()
            pilots.append(list(itertools.product(DMRS_SYMBOLS[:2], pilot_subcarriers)))
        symbol, subcarrier = np.nonzero(port_of >= 0)
        return Elements(symbol, subcarrier, port_of[symbol, subcarrier], np.array(pilots), is_precoded=True)

    def contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + np.arange(settings.repetitions)
        scrambling_seeds, _ = mpdcch_seeds(subframes, settings.rv_subframes, settings.cell_id)
        return content_rows(scrambling_seeds)

    def beams(self, settings: CurveSettings) -> np.ndarray | None:
        if settings.ports == 1:
            return None
        subframes = np.arange(settings.repetitions)
        return mpdcch_beams(subframes, _format_of(settings), settings.precoder_hold_subframes)

    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + np.arange(settings.repetitions)
        return phy.mpdcch_grid(payload, subframes, _format_of(settings), rv_period=settings.rv_subframes)

    def objections(self, settings: CurveSettings, has_mcs: bool) -> list[str]:
        reasons = super().objections(settings, has_mcs)
        if settings.aggregation == 1 and settings.repetitions > 1:
            reasons.append("a grant of one ECCE is not repeated")
        mode = self.ce_mode(settings)
        if mode == "B" and settings.control_elements < 8:
            reasons.append("CE mode B aggregates 8, 16 or 24 ECCEs")
        sizes = _SIGNALLED_BITS[mode]
        if settings.tbs not in sizes:
            reasons.append(f"a grant of CE mode {mode} has {sizes[0]} to {sizes[-1]} bits, not {settings.tbs}")
        return reasons


def _format_of(settings: CurveSettings) -> phy.MpdcchFormat:
    return phy.MpdcchFormat(
        aggregation=settings.control_elements,
        is_distributed=settings.mapping != "localized",
        crs_ports=settings.port_count,
        start_symbol=settings.first_data_symbol,
        cell_id=settings.cell_id,
        rnti=settings.rnti,
    )
