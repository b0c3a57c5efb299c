"""Frequency and timing errors left after the terminal's pre-compensation.

Phases are 32-bit integers, 2^32 to the turn, and frequencies are such phase per tick. Their
wrapping arithmetic is exact over any length of transmission, where single precision would not be.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linksim.config.settings import Settings
from linksim.phy.numerology import TICKS_PER_S
from linksim.plan.layout import Layout

TURN = 2**32


@dataclass(frozen=True, eq=False)
class Offsets:
    """The frequency and timing errors at each symbol."""

    max_frequency: float  # each block draws its offset uniformly within this
    phase: np.ndarray  # (S,) from the fixed offset and the drift
    timing_slope: np.ndarray  # (S,) radians per subcarrier, from the timing drift

    def ramp(self, symbols: np.ndarray, subcarriers: int) -> np.ndarray:
        """Return the timing error's phase factor, shape (symbols, M)."""
        from_centre = np.arange(subcarriers) - (subcarriers - 1) / 2
        return np.exp(1j * np.outer(self.timing_slope[symbols], from_centre))


def integer_phase(turns: ArrayLike) -> np.ndarray:
    """Convert phases in turns to 32-bit integers."""
    return np.round(np.mod(turns, 1) * TURN).astype(np.uint64).astype(np.uint32)


def make_offsets(settings: Settings, layout: Layout) -> Offsets:
    """Work out the phase and the timing error that the offsets and drifts give each symbol."""
    drifting_s = (layout.tick - layout.sync_tick) / TICKS_PER_S
    turns = settings.cfo_hz * layout.tick / TICKS_PER_S + settings.cfo_drift_hz_per_s * drifting_s**2 / 2
    delay_s = settings.timing_drift_us_per_s * 1e-6 * drifting_s
    if settings.subcarriers == 1:
        delay_s = np.zeros_like(delay_s)  # a single tone has no slope across subcarriers
    return Offsets(
        max_frequency=settings.max_cfo_hz / TICKS_PER_S * TURN,
        phase=integer_phase(turns),
        timing_slope=(-2 * np.pi * settings.numerology.spacing_hz * delay_s).astype(np.float32),
    )
