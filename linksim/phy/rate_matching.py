"""Rate matching for the turbo code, with no soft-buffer limit (TS 36.212 5.1.4.1)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import InputError, require_choice, require_range

COLUMNS = 32
# The sub-block interleaver reads its columns in bit-reversed order.
COLUMN_ORDER = np.array([int(f"{column:05b}"[::-1], 2) for column in range(COLUMNS)])


def rate_match(streams: ArrayLike, e: int, rv: int) -> np.ndarray:
    """Return the `e` values that redundancy version `rv` takes from streams of shape (3, K + 4).

    >>> import linksim
    >>> streams = linksim.phy.turbo_encode([1, 0] * 20)
    >>> linksim.phy.rate_match(streams, e=288, rv=0).shape
    (288,)
    """
    array = np.asarray(streams)
    if array.ndim != 2 or len(array) != 3:
        raise InputError(f"streams must have shape (3, K + 4), not {array.shape}")
    require_choice("rv", rv, range(4))
    require_range("e", e, low=1)
    return array.ravel()[np.resize(_buffer_from(array.shape[1], rv), e)]


@lru_cache(maxsize=256)
def _buffer_from(stream_length: int, rv: int) -> np.ndarray:
    """Return one turn of the circular buffer from k0, as indices into the flattened streams."""
    rows = math.ceil(stream_length / COLUMNS)
    padded = rows * COLUMNS
    dummies = padded - stream_length
    k = np.arange(padded)
    order = COLUMN_ORDER[k // rows] + COLUMNS * (k % rows)

    def stream(number: int, positions: np.ndarray) -> np.ndarray:
        return np.where(positions < dummies, -1, number * stream_length + positions - dummies)

    parity = np.stack([stream(1, order), stream(2, (order + 1) % padded)], axis=1).ravel()
    buffer = np.roll(np.concatenate([stream(0, order), parity]), -rows * (24 * rv + 2))
    return buffer[buffer >= 0]
