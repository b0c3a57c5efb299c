"""NB-IoT's NPUSCH format 2 (TS 36.211 10.1; TS 36.213 16.4.2)."""

from collections.abc import Mapping

import numpy as np

from linksim import phy
from linksim.config.channels.base import Keys, stated_spacing_khz, stated_whole
from linksim.config.channels.control import AckChannel, AckKeys
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.keys import SpacingKeys
from linksim.config.channels.nb_iot import NbIotUplink
from linksim.phy.acks import NPUSCH_ACK_SLOTS
from linksim.phy.npusch import with_gaps_ms
from linksim.phy.numerology import NUMEROLOGIES, SYMBOLS_PER_SLOT


class NpuschAckKeys(AckKeys, SpacingKeys):
    pass


class NpuschAck(NbIotUplink, AckChannel):
    name = "npusch-ack"
    keys = NpuschAckKeys

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        return self.ack_keys(settings, shorthands)

    def subcarriers(self, settings: CurveSettings) -> int:
        return 1

    def slots(self, settings: CurveSettings) -> int:
        return NPUSCH_ACK_SLOTS * settings.repetitions

    def pieces(self, settings: CurveSettings) -> int:
        return NPUSCH_ACK_SLOTS // settings.numerology.slots_per_unit

    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        sent = phy.npusch_ack_grid(
            int(payload[0]),
            spacing_khz=settings.spacing_khz,
            repetitions=settings.repetitions,
            first_subframe=start_ms,
            rnti=settings.rnti,
            cell_id=settings.cell_id,
        )
        return sent.reshape(-1, 1, SYMBOLS_PER_SLOT * settings.numerology.slots_per_unit, 1)

    def table_facts(self, settings: Keys, given: Keys, guesses: list[str]) -> Keys | None:
        numerology = NUMEROLOGIES.get(stated_spacing_khz(settings))
        if numerology is None:
            return None
        if not settings.get("spacing_khz"):
            guesses.append("its ACKs are taken to be at 15 kHz")
        repetitions = stated_whole(settings, "repetitions")
        duration_ms = repetitions
        if repetitions:
            duration_ms = with_gaps_ms(round(NPUSCH_ACK_SLOTS * repetitions * numerology.slot_ms))
        return {"duration_ms": duration_ms, "bandwidth_hz": numerology.spacing_hz}
