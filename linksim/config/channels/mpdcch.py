"""LTE-M's MPDCCH, distributed and localized (TS 36.211 6.8B; TS 36.213 9.1.5)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from linksim import phy
from linksim.config.channels.base import Keys
from linksim.config.channels.control import GrantChannel
from linksim.config.channels.elements import Elements, content_rows
from linksim.config.channels.keys import GrantKeys, LteMDownlinkKeys
from linksim.config.channels.lte_m import RV_PERIOD, LteMChannel
from linksim.config.fields import Choice, Whole, key, one_of
from linksim.errors import require_choice
from linksim.phy.mpdcch import AGGREGATIONS, DMRS_SYMBOLS, mpdcch_beams, mpdcch_seeds
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

if TYPE_CHECKING:
    from linksim.config.settings import Settings

# By the CE mode's N_acc: formats 6-1A and 6-1B in a 10 MHz cell, and the precoding of TS 36.101 8.11.2.1.
_GRANT_BITS = {RV_PERIOD["A"]: 29, RV_PERIOD["B"]: 18}
# Their sizes in cells of 1 to 16 narrowbands, without the fields of optional features (TS 36.212 5.3.3.1.10 to 13).
_SIGNALLED_BITS = {"A": range(26, 31), "B": range(15, 20)}
_PRECODER_SUBFRAMES = {RV_PERIOD["A"]: 4, RV_PERIOD["B"]: 16}


class MpdcchKeys(GrantKeys, LteMDownlinkKeys):
    mapping: Annotated[Literal["distributed", "localized"], Choice] | None = key(
        "link", None, '"distributed" or "localized"'
    )
    precoder_subframes: Annotated[Whole, one_of(1, 2, 4, 8, 16)] | None = key("link", None, "1, 2, 4, 8 or 16")


class Mpdcch(LteMChannel, GrantChannel):
    name = "mpdcch"
    keys = MpdcchKeys

    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        keys, aggregation = super().resolve(settings, shorthands), settings.aggregation or AGGREGATIONS[-1]
        require_choice("link.aggregation", aggregation, AGGREGATIONS)
        rv_period = int(str(keys["rv_period"]))
        precoder = settings.precoder_subframes or settings.hop_interval_subframes or _PRECODER_SUBFRAMES[rv_period]
        keys |= {"aggregation": aggregation, "mapping": settings.mapping or "distributed"}
        return keys | {"precoder_subframes": precoder} | self.control_keys(settings, shorthands, _GRANT_BITS[rv_period])

    def subcarriers(self, settings: "Settings") -> int:
        return SUBCARRIERS_PER_PRB * _format_of(settings).prbs

    def elements(self, settings: "Settings") -> Elements:
        shape = _format_of(settings)
        port_of = shape.port_of_elements()
        pilots = [
            [(symbol, subcarrier) for symbol in DMRS_SYMBOLS[:2] for subcarrier in shape.dmrs_subcarriers(port).ravel()]
            for port in shape.ports
        ]
        symbol, subcarrier = np.nonzero(port_of >= 0)
        return Elements(symbol, subcarrier, port_of[symbol, subcarrier], np.array(pilots), is_precoded=True)

    def contents(self, settings: "Settings", transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + np.arange(settings.repetitions)
        return content_rows(mpdcch_seeds(subframes, settings.rv_period or 1, settings.cell_id)[0])

    def beams(self, settings: "Settings") -> np.ndarray | None:
        if settings.ports == 1:
            return None
        return mpdcch_beams(np.arange(settings.repetitions), _format_of(settings), settings.precoder_subframes or 1)

    def grid(self, settings: "Settings", payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        subframes = start_ms + np.arange(settings.repetitions)
        return phy.mpdcch_grid(payload, subframes, _format_of(settings), rv_period=settings.rv_period or 1)

    def objections(self, settings: "Settings", has_mcs: bool) -> list[str]:
        reasons = super().objections(settings, has_mcs)
        if settings.aggregation == 1 and settings.repetitions > 1:
            reasons.append("a grant of one ECCE is not repeated")
        if self.ce_mode(settings) == "B" and (settings.aggregation or 0) < 8:
            reasons.append("CE mode B aggregates 8, 16 or 24 ECCEs")
        mode = self.ce_mode(settings)
        sizes = _SIGNALLED_BITS[mode]
        if settings.tbs not in sizes:
            reasons.append(f"a grant of CE mode {mode} has {sizes[0]} to {sizes[-1]} bits, not {settings.tbs}")
        return reasons

    def table_facts(self, settings: Keys, given: Keys, guesses: list[str]) -> Keys | None:
        from linksim.config.channels.downlink_tables import mpdcch_facts  # it builds settings, and so imports us

        return mpdcch_facts(self, settings, guesses)


def _format_of(settings: "Settings") -> phy.MpdcchFormat:
    is_distributed, ports, start_symbol = settings.mapping != "localized", settings.ports, settings.start_symbol
    return phy.MpdcchFormat(
        settings.aggregation or 0, is_distributed, ports or 1, start_symbol or 0, settings.cell_id, settings.rnti
    )
