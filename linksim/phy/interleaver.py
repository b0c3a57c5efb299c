"""The uplink channel interleaver, for data only (TS 36.212 5.2.2.8, 6.3.2)."""

import numpy as np


def channel_interleave(values: np.ndarray, subcarriers: int, symbols: int, bits_per_symbol: int) -> np.ndarray:
    """Reorder the values so that they are mapped time first.

    This is done within each unit (a subframe or a resource unit) of `symbols` data symbols.

    >>> import linksim
    >>> import numpy as np
    >>> linksim.phy.channel_interleave(np.arange(6), 2, 3, bits_per_symbol=1).tolist()
    [0, 3, 1, 4, 2, 5]
    """
    return values.reshape(-1, subcarriers, symbols, bits_per_symbol).transpose(0, 2, 1, 3).ravel()
