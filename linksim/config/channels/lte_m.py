"""What LTE-M's channels share: the CE modes, and hopping (TS 36.211 5.3.4, 6.4.1; TS 36.331)."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import combinations

import numpy as np

from linksim.config.channels.base import Keys, PhysicalChannel, SlotTimes
from linksim.config.channels.curve_settings import CurveSettings
from linksim.errors import InputError
from linksim.phy.pusch import repetition_pattern, scrambling_seed
from linksim.phy.transport_block import McsTable, signalled_repetitions

RV_PERIOD = {"A": 1, "B": 4}
DEFAULT_HOP_OFFSET_PRBS = 6  # the next narrowband
SLOTS_PER_SUBFRAME = 2

_HOP_INTERVALS = {"A": (0, 1, 2, 4, 8), "B": (0, 2, 4, 8, 16)}
_TIMING_TOLERANCE_US = {"A": 1.34, "B": 2.12}  # 41 and 65 Ts, rounded up; TS 36.133 7.24A.2
_CARRIER_PRBS = (15, 25, 50, 75, 100)  # those with more than one narrowband
NARROWBAND_PRBS = 6
_DEFAULT_START_SYMBOL = 2


class LteMChannel(PhysicalChannel):
    """A channel of LTE-M, on which a repetition is one subframe."""

    shorthands = ("ce_mode",)
    terrestrial_harq_gap_ms = 7  # the 8 ms cycle
    default_hop_offset_prbs = DEFAULT_HOP_OFFSET_PRBS

    def resolve(self, settings: CurveSettings, shorthands: Mapping[str, object]) -> Keys:
        rv_period = settings.rv_period
        ce_mode = shorthands.get("ce_mode")
        if ce_mode is not None:
            rv_period = RV_PERIOD.get(str(ce_mode).strip().upper())
            if rv_period is None:
                raise InputError(f'link.ce_mode = {ce_mode!r}: must be "A" or "B"')
            if "rv_period" in settings.model_fields_set and settings.rv_period != rv_period:
                raise InputError(
                    f"link.rv_period = {settings.rv_period}: CE mode {ce_mode} has {rv_period}; leave rv_period out"
                )
        hops = settings.hop_interval_subframes > 0
        keys: Keys = {"rv_period": rv_period, "hop_offset_prbs": None}
        if hops:
            keys["hop_offset_prbs"] = settings.hop_offset_prbs or self.default_hop_offset_prbs
        if self.direction == "uplink":
            return keys
        if settings.start_symbol == 0:
            raise InputError(f"link.start_symbol = 0: the {self.name} starts at symbol 1 to 4")
        return keys | {
            "ports": settings.port_count,
            "start_symbol": settings.start_symbol or _DEFAULT_START_SYMBOL,
            "hop_narrowbands": settings.hop_band_count if hops else None,
        }

    def slots(self, settings: CurveSettings) -> int:
        return SLOTS_PER_SUBFRAME * settings.repetitions

    def duration_ms(self, settings: CurveSettings) -> int:
        return settings.repetitions

    def slot_times(self, settings: CurveSettings) -> SlotTimes:
        slots = settings.slots
        return SlotTimes(np.arange(slots) / SLOTS_PER_SUBFRAME, np.zeros(slots), np.ones(slots, bool))

    def timing_tolerance_us(self, settings: CurveSettings) -> float:
        return _TIMING_TOLERANCE_US[self.ce_mode(settings)]

    def boundary_ms(self, settings: CurveSettings) -> int:
        if settings.hop_interval_subframes:
            return math.lcm(settings.rv_subframes, settings.hop_interval_subframes)
        return settings.rv_subframes

    def rv_index(self, settings: CurveSettings, transmission: int) -> int:
        """Return where a transmission starts in the order of RVs.

        In mode B that is always 0, because its grant has no RV field.
        """
        return transmission if self.ce_mode(settings) == "A" else 0

    def rvs_and_seeds(self, settings: CurveSettings, transmission: int, start_ms: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the RV and the scrambling seed of each subframe of data."""
        rv_index = self.rv_index(settings, transmission)
        rvs, subframes = repetition_pattern(settings.repetitions, settings.rv_subframes, start_ms, rv_index)
        return rvs, scrambling_seed(settings.rnti, subframes, settings.cell_id)

    def system(self, keys: Mapping[str, object]) -> str:
        if keys.get("rv_period") == RV_PERIOD["B"] or keys.get("ce_mode") == "B":
            return "lte-m-mode-b"
        return "lte-m"

    def ce_mode(self, settings: CurveSettings) -> str:
        return "B" if settings.rv_period == RV_PERIOD["B"] else "A"

    def objections(self, settings: CurveSettings, has_mcs: bool) -> list[str]:
        mode = self.ce_mode(settings)
        reasons = []
        if self.role == "data" and not has_mcs:
            block = f"{settings.tbs} bits in {settings.modulation}"
            reasons.append(f"CE mode {mode} has no MCS for {block} on {settings.prbs} PRB")
        if settings.repetitions not in signalled_repetitions(self.name, mode):
            reasons.append(f"CE mode {mode} cannot signal {settings.repetitions} repetitions")
        if settings.hop_interval_subframes not in _HOP_INTERVALS[mode]:
            reasons.append(f"CE mode {mode} cannot hop every {settings.hop_interval_subframes} subframes")
        if self.role != "ack" and settings.hop_offset_prbs and settings.hop_offset_prbs not in _hop_distances_prbs():
            reasons.append(f"no two narrowbands lie {settings.hop_offset_prbs} PRB apart")
        return reasons


def in_qpsk(table: McsTable) -> McsTable:
    """Return the same block sizes, with QPSK in every row."""
    return {mcs: (tbs, "qpsk") for mcs, (tbs, _) in table.items()}


def allocations_with_tables(table_of: Callable[[str, int], McsTable]) -> list[Keys]:
    """List each CE mode with each number of PRBs for which it has an MCS table."""
    counts = range(1, NARROWBAND_PRBS + 1)
    return [{"ce_mode": mode, "prbs": prbs} for mode in RV_PERIOD for prbs in counts if table_of(mode, prbs)]


def longest_hop_interval(ce_mode: str) -> int:
    """Return the most subframes for which a hopping signal of this CE mode stays in one place."""
    return max(_HOP_INTERVALS[ce_mode])


@cache
def _hop_distances_prbs() -> set[int]:
    """Return every distance that a hop can have.

    Hops are whole narrowbands, and an odd carrier's centre PRB is in none (TS 36.211 5.2.4, 5.3.4).
    """
    distances: set[int] = set()
    for carrier_prbs in _CARRIER_PRBS:
        count = carrier_prbs // NARROWBAND_PRBS
        starts = []
        for band in range(count):
            start = NARROWBAND_PRBS * band
            if carrier_prbs % 2 == 1 and band >= count / 2:
                start += 1  # it lies above the centre PRB
            starts.append(start)
        distances |= {upper - lower for lower, upper in combinations(starts, 2)}
    return distances
