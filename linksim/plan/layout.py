"""When and where the symbols of a transmission are sent: gaps, hops and pre-compensation segments."""

import math
from dataclasses import dataclass, replace

import numpy as np

from linksim.config.settings import Settings
from linksim.phy.numerology import SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, TICKS_PER_MS

_GAP_SYMBOLS = {"none": 0, "symbol": 1, "slot": 7, "subframe": 14}


@dataclass(frozen=True, eq=False)
class Layout:
    """The times and bands of a transmission's symbols, which are the same in each of a block's transmissions.

    S counts the symbols, whether sent or punctured.
    """

    start_ms: np.ndarray  # (transmissions,)
    tick: np.ndarray  # (S,) the symbol's centre, from the start of the transmission
    sync_tick: np.ndarray  # (S,) when the terminal last compensated its frequency and timing
    run: np.ndarray  # (S,) numbers the stretches over which the transmitter's phase is continuous
    hop: np.ndarray  # (S,) which band
    data: np.ndarray  # (T,) the data symbols that are sent
    pilots: np.ndarray  # (P,) the DMRS symbols that are sent
    subcarrier_hz: np.ndarray  # (M,) from the centre of the allocation
    band_hz: np.ndarray  # (bands,) the centre of each band
    period_ms: int = 0  # from the start of one transmission to that of the next


def make_layout(settings: Settings) -> Layout:
    """Lay out one transmission of a channel that has one DMRS symbol in each slot."""
    layout, sent = lay_out_symbols(settings)
    is_pilot = np.tile(np.arange(SYMBOLS_PER_SLOT) == settings.numerology.pilot_symbol, settings.slots)
    has_pilot = np.zeros(layout.run[-1] + 1, bool)
    has_pilot[layout.run[sent & is_pilot]] = True
    sent &= has_pilot[layout.run]  # a run whose every pilot is punctured cannot be received
    return replace(layout, data=np.flatnonzero(sent & ~is_pilot), pilots=np.flatnonzero(sent & is_pilot))


def lay_out_symbols(settings: Settings) -> tuple[Layout, np.ndarray]:
    """Return a layout that has neither data nor pilots yet, and whether each symbol is sent."""
    numerology = settings.numerology
    airtime_ms: np.ndarray = np.arange(settings.slots) * numerology.slot_ms
    slot_start_ms, burst, is_slot_sent = settings.physical.slot_times(settings)
    slot_tick = (slot_start_ms * TICKS_PER_MS).astype(np.int64)
    segment = _periods(airtime_ms, settings.segment_ms)
    dwell = _periods(airtime_ms, settings.hop_interval_subframes)

    sent = np.repeat(is_slot_sent, SYMBOLS_PER_SLOT)
    for first in SYMBOLS_PER_SLOT * (np.flatnonzero(np.diff(segment)) + 1):
        sent[first : first + _GAP_SYMBOLS[settings.segment_gap]] = False  # TS 36.211 5.3.4, 10.1.3.6
    if settings.physical.direction == "uplink":  # in the downlink a terminal retunes during the control region
        for first in SYMBOLS_PER_SLOT * (np.flatnonzero(np.diff(dwell)) + 1):
            sent[first - 1 : first + 1] = False  # TS 36.211 5.2.5
    precoder = _periods(airtime_ms, settings.precoder_subframes)
    _, run_of_slot = np.unique(burst + segment + dwell + precoder, return_inverse=True)
    run = np.repeat(run_of_slot, SYMBOLS_PER_SLOT)
    bands = min(settings.hop_band_count, dwell[-1] + 1)

    sync = burst + segment
    band_step_hz = 0
    if settings.hop_offset_prbs is not None:
        band_step_hz = settings.hop_offset_prbs * SUBCARRIERS_PER_PRB * numerology.spacing_hz
    from_centre = np.arange(settings.subcarriers) - (settings.subcarriers - 1) / 2
    period_ms = _transmission_period_ms(settings)
    layout = Layout(
        start_ms=np.arange(settings.max_transmissions) * period_ms,
        period_ms=period_ms,
        tick=(slot_tick[:, None] + numerology.centre_ticks).ravel(),
        sync_tick=np.repeat(slot_tick[np.searchsorted(sync, sync)], SYMBOLS_PER_SLOT),
        run=run,
        hop=np.repeat(dwell % bands, SYMBOLS_PER_SLOT),
        data=np.arange(0),
        pilots=np.arange(0),
        subcarrier_hz=from_centre * numerology.spacing_hz,
        band_hz=np.arange(bands) * float(band_step_hz),
    )
    return layout, sent


def _periods(airtime_ms: np.ndarray, period_ms: int | None) -> np.ndarray:
    """Number the period that each time lies in. Without a period, all lie in the first."""
    if not period_ms:
        return np.zeros(len(airtime_ms), int)
    return (airtime_ms // period_ms).astype(int)


def _transmission_period_ms(settings: Settings) -> int:
    """Return the time from the start of one transmission to the start of the next.

    A retransmission waits for its channel's next boundary, such as a hop's.
    """
    boundary_ms = settings.physical.boundary_ms(settings)
    return boundary_ms * math.ceil((settings.duration_ms + settings.harq_gap_ms) / boundary_ms)
