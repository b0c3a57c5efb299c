"""The length-31 Gold sequence (TS 36.211 7.2)."""

import math
from functools import lru_cache

import numpy as np

_OFFSET = 1600
_STRIDE = 28  # both recursions reach back at least this far, so this many bits come at once


def gold_sequence(c_init: int, length: int) -> np.ndarray:
    """Return c(0) to c(length - 1) of the sequence whose seed is `c_init`.

    >>> import linksim
    >>> linksim.phy.gold_sequence(c_init=0, length=8).tolist()
    [0, 0, 0, 0, 0, 0, 1, 0]
    """
    end = _OFFSET + int(length)
    made = 1 << end.bit_length()  # rounded up, so that many lengths share the cached sequences
    return _m_sequence(1, (0, 3), made)[_OFFSET:end] ^ _m_sequence(int(c_init), (0, 1, 2, 3), made)[_OFFSET:end]


@lru_cache(maxsize=256)
def _m_sequence(state: int, taps: tuple[int, ...], length: int) -> np.ndarray:
    words = []
    mask = (1 << _STRIDE) - 1
    for _ in range(math.ceil(length / _STRIDE)):
        words.append(state & mask)
        fresh = 0
        for tap in taps:
            fresh ^= state >> tap
        state = (state >> _STRIDE) | ((fresh & mask) << (31 - _STRIDE))
    bits = (np.array(words)[:, None] >> np.arange(_STRIDE)) & 1
    return bits.ravel()[:length].astype(np.uint8)
