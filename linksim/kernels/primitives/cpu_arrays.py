"""Arrays of vectors in a core's memory: NumPy arrays with the lanes side by side."""

import math
from functools import cache

import numpy as np
from numba.core import types
from numba.extending import typeof_impl

from linksim.kernels.primitives.cpu_target import LANES
from linksim.kernels.primitives.vectors import BY_KIND, COMPLEX, VectorType


class VectorArray(np.ndarray):
    """An array that kernels see as an array of vectors."""

    __numba_array_subtype_dispatch__ = True

    @property
    def kind(self) -> str:
        return next(iter(self.dtype.names or ()))

    @property
    def lanes(self) -> np.ndarray:
        """The same memory as plain numbers, with the lanes as the last axis."""
        return np.asarray(self)[self.kind]

    def to_complex(self) -> np.ndarray:
        return self.lanes[..., 0, :] + 1j * self.lanes[..., 1, :]


@typeof_impl.register(VectorArray)
def _typeof_vector_array(array: VectorArray, _context: object) -> types.Array:
    return _array_type(array.kind, array.ndim)


@cache
def _array_type(kind: str, ndim: int) -> types.Array:
    return types.Array(BY_KIND[kind], ndim, "C")


def vectors(vector: VectorType, *shape: int) -> VectorArray:
    """A zeroed array, aligned as vector loads require."""
    dtype = _dtype_of(vector.kind)
    alignment = 4 * LANES
    memory = np.zeros(math.prod(shape) * dtype.itemsize + alignment, np.uint8)
    return VectorArray(shape, dtype, memory, -memory.ctypes.data % alignment)


@cache
def _dtype_of(kind: str) -> np.dtype:
    vector = BY_KIND[kind]
    lanes = ("float32", (2, LANES)) if vector == COMPLEX else (vector.scalar.name, (LANES,))
    return np.dtype([(kind, *lanes)])


def allocate(kind: str, *shape: int) -> np.ndarray:
    return np.zeros(shape, np.int64) if kind == "mask" else vectors(BY_KIND[kind], *shape)
