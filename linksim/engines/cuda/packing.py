"""A tuple of numbers and arrays as a kernel's argument, and its arrays' places in device memory."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Generic, TypeVar

import numpy as np

from linksim.kernels.primitives.cuda_memory import WARP, space_of

ALIGNMENT = 128  # a cache line
_SPACES = ("table", "shared", "private", "result")

Value = TypeVar("Value")


class Packed(Generic[Value]):
    """A nested tuple of numbers and arrays, flattened into the words of a kernel's argument."""

    def __init__(self, value: Value) -> None:
        self.size_bytes = dict.fromkeys(_SPACES, 0)  # the private ones are for one warp
        self.value = value
        self._offsets: dict[int, int] = {}  # by the array's id
        self._tables: list[tuple[int, np.ndarray]] = []
        words: list[int] = []
        spaces: list[int] = []  # for each word: in which space it is an address, or one past the last if it is none
        kinds = []
        for leaf in _leaves(value, []):
            if isinstance(leaf, np.ndarray):
                space = space_of(leaf)
                words += [self._place(leaf, space), *leaf.shape]
                spaces += [_SPACES.index(space), *[len(_SPACES)] * leaf.ndim]
                kinds.append(_array_kind(space, leaf.dtype, leaf.ndim))
            else:
                words.append(_word_of(leaf))
                spaces.append(len(_SPACES))
                kinds.append(type(leaf).__name__)
        self._words = np.array(words, np.int64)
        self._spaces = np.array(spaces)
        self.parameter_bytes = self._words.nbytes
        self.signature = ", ".join(kinds)  # a kernel is compiled for one

    def parameter(self, addresses: Mapping[str, int]) -> np.ndarray:
        """Return the argument's words, given the address at which each space starts."""
        starts = np.array([*(addresses.get(space, 0) for space in _SPACES), 0], np.int64)
        return self._words + starts[self._spaces]

    def table_image(self) -> np.ndarray:
        """Return the bytes of all the tables, as they are to lie on the device."""
        image = np.zeros(self.size_bytes["table"], np.uint8)
        for offset, table in self._tables:
            image[offset : offset + table.nbytes] = table.ravel().view(np.uint8)
        return image

    def view(self, array: np.ndarray, image: np.ndarray) -> np.ndarray:
        """Find one of the arrays that are not private among the bytes of its space."""
        offset = self._offsets[id(array)]
        return image[offset : offset + array.nbytes].view(array.dtype).reshape(array.shape)

    def read(self, array: np.ndarray, image: np.ndarray) -> np.ndarray:
        """Copy one of the arrays out of the bytes of its space.

        A private array gains a first axis of seats.
        """
        if space_of(array) != "private":
            return self.view(array, image).copy()
        offset = self._offsets[id(array)]
        by_warp = image.reshape(-1, self.size_bytes["private"])
        warps = by_warp[:, offset : offset + WARP * array.nbytes].copy()
        by_element = warps.view(array.dtype).reshape(len(warps), -1, WARP)
        return by_element.transpose(0, 2, 1).reshape(-1, *array.shape)

    def _place(self, array: np.ndarray, space: str) -> int:
        offset = self._offsets[id(array)] = self.size_bytes[space]
        copies = WARP if space == "private" else 1
        self.size_bytes[space] += math.ceil(array.nbytes * copies / ALIGNMENT) * ALIGNMENT
        if space == "table" and array.size:
            self._tables.append((offset, array))
        return offset


def _word_of(number: object) -> int:
    """Return an integer as it is, and any other number as the bits of its float32."""
    if isinstance(number, int):
        return int(number)
    return int(np.array(number, np.float32).view(np.uint32))


@cache
def _array_kind(space: str, dtype: np.dtype, ndim: int) -> str:
    return f"{space} {dtype.str} {ndim}"


def _leaves(value: object, found: list[object]) -> list[object]:
    if isinstance(value, tuple):
        for item in value:
            _leaves(item, found)
    else:
        found.append(value)
    return found
