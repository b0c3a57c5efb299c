"""Whether a network could grant the settings (TS 36.213 8.6, 16.5.1; TS 36.331)."""

from functools import cache
from itertools import combinations

from linksim.config.settings import Settings
from linksim.phy.transport_block import (
    McsTable,
    larger_tbs_mcs_table,
    npusch_mcs_table,
    pusch_mcs_table,
    signalled_repetitions,
)

RV_PERIOD = {"A": 1, "B": 4}
_HOP_INTERVALS = {"A": (0, 1, 2, 4, 8), "B": (0, 2, 4, 8, 16), "": (0,)}
_CARRIER_PRBS = (15, 25, 50, 75, 100)  # those with more than one narrowband
_NARROWBAND_PRBS = 6
_QPSK_OPTION = "the modulation order override of ce-pdsch-puschEnhancement-config"
_LARGER_TBS_OPTION = "the MCS table of ce-pusch-nb-maxTbs-config"


def ce_mode(settings: Settings) -> str:
    """ "A" or "B", or "" for NB-IoT."""
    return next((mode for mode, period in RV_PERIOD.items() if period == settings.rv_period), "")


def mcs_table(settings: Settings) -> McsTable:
    if settings.channel == "npusch":
        return npusch_mcs_table(settings.tones, settings.resource_units)
    return pusch_mcs_table(ce_mode(settings), settings.prbs)


def mcs_of(settings: Settings) -> int | None:
    return grant_of(settings)[0]


def grant_of(settings: Settings) -> tuple[int | None, str]:
    """The MCS that asks for the block, and the options without which it would ask for another."""
    tables = [(mcs_table(settings), "")]
    if ce_mode(settings) == "A":
        larger = larger_tbs_mcs_table(settings.prbs)
        tables += [
            (_in_qpsk(mcs_table(settings)), _QPSK_OPTION),
            (larger, _LARGER_TBS_OPTION),
            (_in_qpsk(larger), f"{_LARGER_TBS_OPTION}, and {_QPSK_OPTION}"),
        ]
    block = (settings.tbs, settings.modulation)
    grants = ((mcs, options) for table, options in tables for mcs, entry in table.items() if entry == block)
    return next(grants, (None, ""))


def why_not_signallable(settings: Settings) -> str:
    """Empty where a grant can ask for these settings."""
    mode = ce_mode(settings)
    system = f"CE mode {mode}" if mode else "NB-IoT"
    reasons = []
    if mcs_of(settings) is None:
        allocation = f"{settings.prbs} PRB" if mode else f"{settings.resource_units} RU"
        reasons.append(f"{system} has no MCS for {settings.tbs} bits in {settings.modulation} on {allocation}")
    if settings.repetitions not in signalled_repetitions(settings.channel, mode):
        reasons.append(f"{system} cannot signal {settings.repetitions} repetitions")
    if not mode and settings.modulation == "16qam" and settings.repetitions > 1:
        reasons.append("NB-IoT does not repeat 16qam")
    if settings.hop_interval_subframes not in _HOP_INTERVALS[mode]:
        reasons.append(f"{system} cannot hop every {settings.hop_interval_subframes} subframes")
    if settings.hop_offset_prbs and settings.hop_offset_prbs not in _hop_distances_prbs():
        reasons.append(f"no two narrowbands lie {settings.hop_offset_prbs} PRB apart")
    return "; ".join(reasons)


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
