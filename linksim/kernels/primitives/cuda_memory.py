"""Where an array lives on a GPU. A plain NumPy array is a table, which kernels only read."""

import numpy as np
from numpy.typing import DTypeLike

WARP = 32
MOST_PARTS = 256  # of one launch

_STORED = {"real": np.float32, "complex": np.complex64, "word": np.uint32, "short": np.int16, "mask": np.int8}


class Private(np.ndarray):
    """Stands for an array that each thread has for itself.

    An element's copies for the threads of a warp lie side by side, so that they load in one transaction. All the
    private arrays of a warp follow each other, and so one offset finds them all.
    """


class Shared(np.ndarray):
    """Stands for an array that all threads write. It starts as zeros."""


class Result(np.ndarray):
    """Stands for a shared array that the host always reads afterwards."""


_SPACES = {Private: "private", Shared: "shared", Result: "result"}
_ZERO = np.zeros(1, np.complex128)


def allocate(kind: str, *shape: int) -> np.ndarray:
    return _stand_in(Private, _STORED[kind], shape)


def shared(dtype: DTypeLike, *shape: int) -> np.ndarray:
    return _stand_in(Shared, dtype, shape)


def result(*shape: int) -> np.ndarray:
    return _stand_in(Result, np.int64, shape)


def _stand_in(kind: type[np.ndarray], dtype: DTypeLike, shape: tuple[int, ...]) -> np.ndarray:
    """An array that has a shape, but takes no memory."""
    return kind(shape, dtype, _ZERO, strides=(0,) * len(shape))


def space_of(array: np.ndarray) -> str:
    return _SPACES.get(type(array), "table")
