"""LTE-M's PUSCH, in CE modes A and B (TS 36.211 5.3; TS 36.213 8.0, 8.6; TS 36.331)."""

from collections.abc import Mapping
from functools import cache
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np

from linksim import phy
from linksim.config.channels.base import Keys, PhysicalChannel, SlotContents, SlotTimes
from linksim.config.fields import Frozen, Whole, key, one_of, whole
from linksim.errors import InputError
from linksim.phy.npusch import BURST_MS, GAP_MS
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.phy.pusch import repetition_pattern, scrambling_seed
from linksim.phy.transport_block import McsTable, larger_tbs_mcs_table, pusch_mcs_table, signalled_repetitions

if TYPE_CHECKING:
    from linksim.config.settings import Settings

RV_PERIOD = {"A": 1, "B": 4}
DEFAULT_HOP_OFFSET_PRBS = 6  # the next narrowband

_SLOTS_PER_SUBFRAME = 2
_HOP_INTERVALS = {"A": (0, 1, 2, 4, 8), "B": (0, 2, 4, 8, 16)}
_CARRIER_PRBS = (15, 25, 50, 75, 100)  # those with more than one narrowband
_NARROWBAND_PRBS = 6
_QPSK_OPTION = "the modulation order override of ce-pdsch-puschEnhancement-config"
_LARGER_TBS_OPTION = "the MCS table of ce-pusch-nb-maxTbs-config"


class PuschKeys(Frozen):
    prbs: Whole | None = whole("link", 1, 1, 6)
    rv_period: Annotated[Whole, one_of(1, 4)] | None = key("link", 1, "1 (CE mode A) or 4 (CE mode B)")
    hop_interval_subframes: Annotated[Whole, one_of(0, 1, 2, 4, 8, 16)] = key(
        "link", 0, "1, 2, 4, 8, 16, or 0 for no hopping"
    )
    hop_offset_prbs: Whole | None = whole("link", None, 1, 100)
    uplink_gaps: bool = key("link", False, "true or false")


class Pusch(PhysicalChannel):
    name = "pusch"
    keys = PuschKeys
    unused_keys: ClassVar[Keys] = {
        "prbs": None,
        "rv_period": None,
        "hop_interval_subframes": 0,
        "hop_offset_prbs": None,
        "uplink_gaps": False,
    }
    shorthands = ("ce_mode",)
    default_repetitions = (1, 2, 4, 8, 12, 16, 24, 32)
    terrestrial_harq_gap_ms = 7  # the 8 ms cycle

    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        rv_period, ce_mode = settings.rv_period, shorthands.get("ce_mode")
        if ce_mode is not None:
            rv_period = RV_PERIOD.get(str(ce_mode).strip().upper())
            if rv_period is None:
                raise InputError(f'link.ce_mode = {ce_mode!r}: must be "A" or "B"')
            if "rv_period" in settings.model_fields_set and settings.rv_period != rv_period:
                raise InputError(
                    f"link.rv_period = {settings.rv_period}: CE mode {ce_mode} has {rv_period}; leave rv_period out"
                )
        if "mcs" in shorthands and rv_period == RV_PERIOD["B"] and not pusch_mcs_table("B", settings.prbs):
            raise InputError(f"link.prbs = {settings.prbs}: the MCS table of CE mode B covers 1 or 2 PRBs")
        hops = settings.hop_interval_subframes > 0
        return {
            "rv_period": rv_period,
            "uplink_gaps": settings.uplink_gaps and rv_period == RV_PERIOD["B"],
            "hop_offset_prbs": (settings.hop_offset_prbs or DEFAULT_HOP_OFFSET_PRBS) if hops else None,
        }

    def check_modulation(self, settings: "Settings") -> None:
        if settings.modulation == "bpsk":
            raise InputError("link.modulation = 'bpsk': needs channel = \"npusch\" with tones = 1")

    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        return {"prbs": subcarriers // SUBCARRIERS_PER_PRB}

    def subcarriers(self, settings: "Settings") -> int:
        return SUBCARRIERS_PER_PRB * (settings.prbs or 1)

    def slots(self, settings: "Settings") -> int:
        return _SLOTS_PER_SUBFRAME * settings.repetitions

    def duration_ms(self, settings: "Settings") -> int:
        return settings.repetitions

    def has_gaps(self, settings: "Settings") -> bool:
        return settings.uplink_gaps

    def slot_times(self, settings: "Settings") -> SlotTimes:
        """A gap punctures the subframes that fall in it (TS 36.211 5.3.4)."""
        start_ms = np.arange(settings.slots) / _SLOTS_PER_SUBFRAME
        if not settings.uplink_gaps:
            return SlotTimes(start_ms, np.zeros(settings.slots), np.ones(settings.slots, bool))
        burst, into_burst_ms = np.divmod(start_ms, BURST_MS + GAP_MS)
        return SlotTimes(start_ms, burst, into_burst_ms < BURST_MS)

    def system(self, keys: Mapping[str, object]) -> str:
        return "lte-m-mode-b" if keys.get("rv_period") == RV_PERIOD["B"] or keys.get("ce_mode") == "B" else "lte-m"

    def codeword_units(self, settings: "Settings") -> tuple[int, int]:
        return 1, _SLOTS_PER_SUBFRAME

    def slot_contents(self, settings: "Settings", transmission: int, start_ms: int) -> SlotContents:
        rv_period = settings.rv_period or 1
        rv_index = transmission if rv_period == 1 else 0  # a mode B grant has no RV field
        rvs, subframes = repetition_pattern(settings.repetitions, rv_period, start_ms, rv_index)
        seeds = scrambling_seed(settings.rnti, subframes, settings.cell_id)
        data = np.column_stack([rvs.repeat(2), seeds.repeat(2), np.arange(settings.slots) % 2])
        frame = [
            phy.pusch_dmrs(settings.prbs or 1, cell_id=settings.cell_id, subframe=start_ms + subframe)
            for subframe in range(min(10, settings.repetitions))
        ]
        return SlotContents(data, np.resize(np.vstack(frame), (settings.slots, settings.subcarriers)))

    def ce_mode(self, settings: "Settings") -> str:
        return "B" if settings.rv_period == RV_PERIOD["B"] else "A"

    def mcs_tables(self, settings: "Settings") -> list[tuple[McsTable, str]]:
        basic = pusch_mcs_table(self.ce_mode(settings), settings.prbs)
        if self.ce_mode(settings) == "B":
            return [(basic, "")]
        larger = larger_tbs_mcs_table(settings.prbs)
        return [
            (basic, ""),
            (_in_qpsk(basic), _QPSK_OPTION),
            (larger, _LARGER_TBS_OPTION),
            (_in_qpsk(larger), f"{_LARGER_TBS_OPTION}, and {_QPSK_OPTION}"),
        ]

    def objections(self, settings: "Settings", has_mcs: bool) -> list[str]:
        mode, reasons = self.ce_mode(settings), []
        if not has_mcs:
            block = f"{settings.tbs} bits in {settings.modulation}"
            reasons.append(f"CE mode {mode} has no MCS for {block} on {settings.prbs} PRB")
        if settings.repetitions not in signalled_repetitions(self.name, mode):
            reasons.append(f"CE mode {mode} cannot signal {settings.repetitions} repetitions")
        if settings.hop_interval_subframes not in _HOP_INTERVALS[mode]:
            reasons.append(f"CE mode {mode} cannot hop every {settings.hop_interval_subframes} subframes")
        if settings.hop_offset_prbs and settings.hop_offset_prbs not in _hop_distances_prbs():
            reasons.append(f"no two narrowbands lie {settings.hop_offset_prbs} PRB apart")
        return reasons


def _in_qpsk(table: McsTable) -> McsTable:
    return {mcs: (tbs, "qpsk") for mcs, (tbs, _) in table.items()}


@cache
def _hop_distances_prbs() -> set[int]:
    """Hops are whole narrowbands, and an odd carrier's centre PRB is in none (TS 36.211 5.2.4, 5.3.4)."""
    distances: set[int] = set()
    for carrier_prbs in _CARRIER_PRBS:
        count = carrier_prbs // _NARROWBAND_PRBS
        starts = [_NARROWBAND_PRBS * band + carrier_prbs % 2 * (band >= count / 2) for band in range(count)]
        distances |= {upper - lower for lower, upper in combinations(starts, 2)}
    return distances
