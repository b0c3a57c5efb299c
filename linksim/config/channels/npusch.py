"""NB-IoT's NPUSCH format 1 (TS 36.211 10.1; TS 36.213 16.5.1)."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Annotated

import numpy as np

from linksim import phy
from linksim.config.channels import features
from linksim.config.channels.base import Keys, SlotContents
from linksim.config.channels.curve_settings import CurveSettings
from linksim.config.channels.keys import SpacingKeys
from linksim.config.channels.nb_iot import NbIotUplink, fewest_units
from linksim.config.channels.spread import SpreadChannel
from linksim.config.fields import Frozen, Whole, key, one_of
from linksim.errors import InputError
from linksim.phy.npusch import SLOTS_PER_UNIT, NpuschFormat
from linksim.phy.transport_block import RESOURCE_UNITS, McsTable, npusch_mcs_table


class _ToneKeys(Frozen):
    tones: Annotated[Whole, one_of(*SLOTS_PER_UNIT)] | None = key("link", None, "1, 3, 6 or 12")


class NpuschKeys(SpacingKeys, _ToneKeys):
    resource_units: Annotated[Whole, one_of(*RESOURCE_UNITS)] | None = key("link", None, "1 to 6, 8 or 10")

    @property
    def resource_unit_count(self) -> int:
        """The resource units of one repetition. It is 1 on a channel without the key."""
        return 1 if self.resource_units is None else self.resource_units


class Npusch(NbIotUplink, SpreadChannel):
    name = "npusch"
    keys = NpuschKeys

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        tones = settings.tones
        if tones is None:
            tones = 12 if settings.spacing_khz == 15 else 1
        if tones > 1 and settings.spacing_khz != 15:
            raise InputError(f"link.tones = {tones}: must be 1 at 3.75 kHz spacing")
        table_of = partial(npusch_mcs_table, tones)
        units = settings.resource_units
        if units is None:
            units = 1 if "mcs" in shorthands else fewest_units(settings, table_of)
        return {"tones": tones, "resource_units": units}

    def check_modulation(self, settings: CurveSettings) -> None:
        if settings.tones != 1:
            super().check_modulation(settings)
        if settings.modulation == "16qam" and settings.tones == 1:
            raise InputError('link.modulation = \'16qam\': a single tone carries "bpsk" or "qpsk"')

    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        return {"tones": subcarriers, "spacing_khz": spacing_khz, "resource_units": units}

    def subcarriers(self, settings: CurveSettings) -> int:
        return 12 if settings.tones is None else settings.tones

    def slots(self, settings: CurveSettings) -> int:
        return format_of(settings).slots

    def codeword_units(self, settings: CurveSettings) -> tuple[int, int]:
        return settings.resource_unit_count, SLOTS_PER_UNIT[settings.subcarriers]

    def slot_contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> SlotContents:
        shape = format_of(settings)
        passes, codeword_slots = shape.slot_pattern()
        rvs, seeds = shape.pass_pattern(start_ms, transmission, settings.rnti, settings.cell_id)
        data = np.column_stack([rvs[passes], seeds[passes], codeword_slots])
        return SlotContents(data, phy.npusch_dmrs(shape.tones, shape.slots, cell_id=settings.cell_id))

    def rotation(self, settings: CurveSettings) -> np.ndarray:
        return format_of(settings).rotation(settings.modulation)

    def allocations(self) -> list[Keys]:
        shapes = [(1, 3.75)] + [(tones, 15.0) for tones in SLOTS_PER_UNIT]
        allocations = []
        for tones, spacing_khz in shapes:
            for units in RESOURCE_UNITS:
                allocations.append(self.allocation(tones, spacing_khz, units))
        return allocations

    def mcs_tables(self, settings: CurveSettings) -> list[tuple[McsTable, str]]:
        return [(npusch_mcs_table(settings.tones, settings.resource_units), "")]

    def features_needed(self, settings: CurveSettings, of_mcs_table: list[str]) -> list[str]:
        if settings.modulation == "16qam":
            return [features.CATEGORY_NB2, features.UPLINK_16QAM]
        if settings.tbs > features.LARGEST_NB1_UPLINK_TBS:
            return [features.CATEGORY_NB2]
        return []

    def allocation_text(self, settings: CurveSettings) -> str:
        return f"{settings.resource_units} RU"

    def is_implied_by(self, keys: Mapping[str, object]) -> bool:
        if keys.get("tones") or keys.get("resource_units") or keys.get("spacing_khz") == 3.75:
            return True
        if keys.get("channel") or keys.get("prbs"):
            return False
        return keys.get("bandwidth_hz") in (3750, 15_000, 45_000, 90_000)


def format_of(settings: CurveSettings) -> NpuschFormat:
    """Describe the transmission as `phy` takes it."""
    return _format(settings.subcarriers, settings.spacing_khz, settings.resource_unit_count, settings.repetitions)


@lru_cache(maxsize=512)
def _format(tones: int, spacing_khz: float, units: int, repetitions: int) -> NpuschFormat:
    return NpuschFormat(tones, spacing_khz, units, repetitions)
