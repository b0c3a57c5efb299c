"""Whether a network could grant the settings (TS 36.213 8.6, 16.5.1; TS 36.331)."""

from linksim.config.settings import Settings
from linksim.phy.transport_block import McsTable, npusch_mcs_table, pusch_mcs_table, signalled_repetitions

RV_PERIOD = {"A": 1, "B": 4}
_HOP_INTERVALS = {"A": (0, 1, 2, 4, 8), "B": (0, 2, 4, 8, 16), "": (0,)}


def ce_mode(settings: Settings) -> str:
    """ "A" or "B", or "" for NB-IoT."""
    return next((mode for mode, period in RV_PERIOD.items() if period == settings.rv_period), "")


def mcs_table(settings: Settings) -> McsTable:
    if settings.channel == "npusch":
        return npusch_mcs_table(settings.tones, settings.resource_units)
    return pusch_mcs_table(ce_mode(settings), settings.prbs)


def mcs_of(settings: Settings) -> int | None:
    block = (settings.tbs, settings.modulation)
    return next((mcs for mcs, entry in mcs_table(settings).items() if entry == block), None)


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
    return "; ".join(reasons)
