"""NB-IoT's NPUSCH format 1 (TS 36.211 10.1; TS 36.213 16.5.1)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np

from linksim import phy
from linksim.config.channels.base import Keys, PhysicalChannel, SlotContents, SlotTimes
from linksim.config.fields import Frozen, Real, Whole, key, one_of
from linksim.errors import InputError
from linksim.phy.npusch import BURST_MS, SLOTS_PER_UNIT, NpuschFormat
from linksim.phy.numerology import NUMEROLOGIES
from linksim.phy.transport_block import RESOURCE_UNITS, McsTable, npusch_mcs_table, signalled_repetitions

if TYPE_CHECKING:
    from linksim.config.settings import Settings


class NpuschKeys(Frozen):
    tones: Annotated[Whole, one_of(*SLOTS_PER_UNIT)] | None = key("link", None, "1, 3, 6 or 12")
    spacing_khz: Annotated[Real, one_of(*NUMEROLOGIES)] = key("link", 15.0, "15 or 3.75")
    resource_units: Annotated[Whole, one_of(*RESOURCE_UNITS)] | None = key("link", None, "1 to 6, 8 or 10")


class Npusch(PhysicalChannel):
    name = "npusch"
    keys = NpuschKeys
    unused_keys: ClassVar[Keys] = {"tones": None, "spacing_khz": 15.0, "resource_units": None}
    default_repetitions = (1, 2, 4, 8, 16, 32)
    terrestrial_harq_gap_ms = 12  # feedback after 3 ms, a grant, and 8 ms to the data

    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        tones = settings.tones or (12 if settings.spacing_khz == 15 else 1)
        if tones > 1 and settings.spacing_khz != 15:
            raise InputError(f"link.tones = {tones}: must be 1 at 3.75 kHz spacing")
        units = settings.resource_units or (1 if "mcs" in shorthands else _fewest_units(settings, tones))
        return {"tones": tones, "resource_units": units}

    def check_modulation(self, settings: "Settings") -> None:
        if settings.modulation == "bpsk" and settings.tones != 1:
            raise InputError("link.modulation = 'bpsk': needs channel = \"npusch\" with tones = 1")
        if settings.modulation == "16qam" and settings.tones == 1:
            raise InputError('link.modulation = \'16qam\': a single tone carries "bpsk" or "qpsk"')

    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        return {"tones": subcarriers, "spacing_khz": spacing_khz, "resource_units": units}

    def subcarriers(self, settings: "Settings") -> int:
        return settings.tones or 12

    def slots(self, settings: "Settings") -> int:
        return format_of(settings).slots

    def duration_ms(self, settings: "Settings") -> int:
        return format_of(settings).duration_ms

    def has_gaps(self, settings: "Settings") -> bool:
        return True

    def slot_times(self, settings: "Settings") -> SlotTimes:
        """A gap postpones the rest (TS 36.211 10.1.3.6)."""
        airtime_ms = np.arange(settings.slots) * settings.numerology.slot_ms
        return SlotTimes(format_of(settings).slot_starts_ms(), airtime_ms // BURST_MS, np.ones(settings.slots, bool))

    def system(self, keys: Mapping[str, object]) -> str:
        return "nb-iot"

    def codeword_units(self, settings: "Settings") -> tuple[int, int]:
        return settings.resource_units or 1, SLOTS_PER_UNIT[settings.subcarriers]

    def slot_contents(self, settings: "Settings", transmission: int, start_ms: int) -> SlotContents:
        shape = format_of(settings)
        passes, codeword_slots = shape.slot_pattern()
        rvs, seeds = shape.pass_pattern(start_ms, transmission, settings.rnti, settings.cell_id)
        data = np.column_stack([rvs[passes], seeds[passes], codeword_slots])
        return SlotContents(data, phy.npusch_dmrs(shape.tones, shape.slots, cell_id=settings.cell_id))

    def rotation(self, settings: "Settings") -> np.ndarray:
        return format_of(settings).rotation(settings.modulation)

    def mcs_tables(self, settings: "Settings") -> list[tuple[McsTable, str]]:
        return [(npusch_mcs_table(settings.tones, settings.resource_units), "")]

    def objections(self, settings: "Settings", has_mcs: bool) -> list[str]:
        reasons = []
        if not has_mcs:
            block = f"{settings.tbs} bits in {settings.modulation}"
            reasons.append(f"NB-IoT has no MCS for {block} on {settings.resource_units} RU")
        if settings.repetitions not in signalled_repetitions(self.name):
            reasons.append(f"NB-IoT cannot signal {settings.repetitions} repetitions")
        if settings.modulation == "16qam" and settings.repetitions > 1:
            reasons.append("NB-IoT does not repeat 16qam")
        return reasons

    def is_implied_by(self, keys: Mapping[str, object]) -> bool:
        is_open = not (keys.get("channel") or keys.get("prbs"))
        is_narrow = is_open and keys.get("bandwidth_hz") in (3750, 15_000, 45_000, 90_000)
        return bool(keys.get("tones") or keys.get("resource_units") or keys.get("spacing_khz") == 3.75 or is_narrow)

    def table_facts(self, settings: Keys, given: Keys, guesses: list[str]) -> Keys:
        from linksim.config.channels.npusch_tables import npusch_facts  # it builds settings, and so imports us

        return npusch_facts(settings, given, guesses)


def format_of(settings: "Settings") -> NpuschFormat:
    return NpuschFormat(settings.subcarriers, settings.spacing_khz, settings.resource_units or 1, settings.repetitions)


def _fewest_units(settings: "Settings", tones: int) -> int:
    """The fewest resource units for which the TBS table lists the block, or else a larger one."""
    sizes = {
        units: [tbs for tbs, name in npusch_mcs_table(tones, units).values() if name == settings.modulation]
        for units in RESOURCE_UNITS
    }
    listed = [units for units in sizes if settings.tbs in sizes[units]]
    roomy = [units for units in sizes if settings.tbs <= max(sizes[units], default=0)]
    return (listed or roomy or [RESOURCE_UNITS[-1]])[0]
