"""The bit arrays that the transmitter's functions take."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import InputError


def as_bits(bits: ArrayLike) -> np.ndarray:
    """Check that the values are zeros and ones, and return them as a one-dimensional uint8 array."""
    array = np.asarray(bits)
    if array.ndim != 1 or not ((array == 0) | (array == 1)).all():
        raise InputError(f"bits must be a one-dimensional array of 0 and 1 (got shape {array.shape})")
    return array.astype(np.uint8)
