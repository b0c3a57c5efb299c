"""The uplink channel interleaver, for data only (TS 36.212 5.2.2.8, 6.3.2)."""

import numpy as np


def channel_interleave(values: np.ndarray, subcarriers: int, symbols: int, bits_per_symbol: int) -> np.ndarray:
    """Map time first within each unit (a subframe or a resource unit) of `symbols` data symbols."""
    return values.reshape(-1, subcarriers, symbols, bits_per_symbol).transpose(0, 2, 1, 3).ravel()
