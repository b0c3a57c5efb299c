"""Where an array lives on a GPU. A plain NumPy array is a table, which kernels only read."""

import numpy as np
from numpy.typing import DTypeLike

WARP = 32

_STORED = {"real": np.float32, "complex": np.complex64, "word": np.uint32, "short": np.int16, "mask": np.int8}


class Private(np.ndarray):
    """Stands for an array that each thread has for itself.

    An element's copies for the threads of a warp lie side by side, so that they load in one transaction. All the
    private arrays of a warp follow each other, and so one offset finds them all.
    """


class Shared(np.ndarray):
    """Stands for an array that all threads write. It starts as zeros, and the host reads it afterwards."""


def allocate(kind: str, *shape: int) -> np.ndarray:
    return np.broadcast_to(_STORED[kind](0), shape).view(Private)


def shared(dtype: DTypeLike, *shape: int) -> np.ndarray:
    return np.broadcast_to(np.zeros((), dtype), shape).view(Shared)


def space_of(array: np.ndarray) -> str:
    return "private" if isinstance(array, Private) else "shared" if isinstance(array, Shared) else "table"
