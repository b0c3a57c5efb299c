"""Slot timing (TS 36.211 5.6, 10.1.5), in ticks of the 1.92 MHz sampling clock."""

from dataclasses import dataclass

import numpy as np

TICKS_PER_MS = 1920
TICKS_PER_S = 1000 * TICKS_PER_MS
SYMBOLS_PER_SLOT = 7
SYMBOLS_PER_SUBFRAME = 14  # at 15 kHz
DATA_SYMBOLS_PER_SLOT = 6
SUBCARRIERS_PER_PRB = 12
PRB_HZ = 180_000


@dataclass(frozen=True)
class Numerology:
    """The timing of a slot at one subcarrier spacing."""

    spacing_hz: int
    prefix_ticks: tuple[int, ...]
    slot_ticks: int
    pilot_symbol: int

    @property
    def symbol_ticks(self) -> int:
        """The length of a symbol without its prefix, which is also the FFT size."""
        return TICKS_PER_S // self.spacing_hz

    @property
    def slot_ms(self) -> float:
        return self.slot_ticks / TICKS_PER_MS

    @property
    def slots_per_unit(self) -> int:
        """The number of slots in a subframe, or 1 where a slot is longer than that."""
        return max(1, TICKS_PER_MS // self.slot_ticks)

    @property
    def prefix_s(self) -> float:
        """The shortest cyclic prefix."""
        return min(self.prefix_ticks) / TICKS_PER_S

    @property
    def centre_ticks(self) -> np.ndarray:
        """The middle of each symbol's FFT window, from the start of the slot."""
        return np.cumsum(np.add(self.prefix_ticks, self.symbol_ticks)) - self.symbol_ticks // 2

    def with_pilots(self, data: np.ndarray, pilots: np.ndarray) -> np.ndarray:
        """Merge data (6 x slots, M) and pilots (slots, M) into the grid, shape (7 x slots, M)."""
        slots, subcarriers = pilots.shape
        by_slot = data.reshape(slots, DATA_SYMBOLS_PER_SLOT, subcarriers)
        return np.insert(by_slot, self.pilot_symbol, pilots, axis=1).reshape(-1, subcarriers)


NUMEROLOGIES = {
    15.0: Numerology(15000, (10, 9, 9, 9, 9, 9, 9), slot_ticks=960, pilot_symbol=3),
    3.75: Numerology(3750, (16,) * 7, slot_ticks=3840, pilot_symbol=4),  # the last 144 ticks are silent
}
