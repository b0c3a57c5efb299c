"""A tuple of numbers and arrays as a kernel parameter, and its arrays' places in device memory."""

import math
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np

from linksim.kernels.primitives.cuda_memory import WARP, space_of

_ALIGNMENT = 128  # a cache line


Value = TypeVar("Value")


class Packed(Generic[Value]):
    """A nested tuple of numbers and arrays, flattened into the words of a kernel parameter."""

    def __init__(self, value: Value) -> None:
        self.size_bytes = {"table": 0, "shared": 0, "private": 0}  # the last for one warp
        self.value = value
        self._offsets: dict[int, int] = {}  # by the array's id
        self._tables: list[tuple[int, np.ndarray]] = []
        self._addresses: dict[str, list[int]] = {space: [] for space in self.size_bytes}  # which words they are
        words: list[int] = []
        kinds = []
        for leaf in _leaves(value):
            if isinstance(leaf, np.ndarray):
                self._addresses[space_of(leaf)].append(len(words))
                words += [self._place(leaf), *leaf.shape]
                kinds.append(f"{space_of(leaf)} {leaf.dtype.str} {leaf.ndim}")
            else:
                words.append(_word_of(leaf))
                kinds.append(type(leaf).__name__)
        self._words = np.array(words, np.int64)
        self.signature = ", ".join(kinds)  # a kernel is compiled for one

    def parameter(self, addresses: Mapping[str, int]) -> np.ndarray:
        """Return the parameter's words, given the address at which each space starts."""
        words = self._words.copy()
        for space, address in addresses.items():
            words[self._addresses[space]] += address
        return words

    def table_image(self) -> np.ndarray:
        """Return the bytes of all the tables, as they are to lie on the device."""
        image = np.zeros(self.size_bytes["table"], np.uint8)
        for offset, table in self._tables:
            image[offset : offset + table.nbytes] = table.ravel().view(np.uint8)
        return image

    def read(self, array: np.ndarray, image: np.ndarray) -> np.ndarray:
        """Copy one of the arrays out of the bytes of its space.

        A private array gains a first axis of seats.
        """
        offset = self._offsets[id(array)]
        if space_of(array) == "shared":
            return image[offset : offset + array.nbytes].view(array.dtype).reshape(array.shape).copy()
        by_warp = image.reshape(-1, self.size_bytes["private"])
        warps = by_warp[:, offset : offset + WARP * array.nbytes].copy()
        by_element = warps.view(array.dtype).reshape(len(warps), -1, WARP)
        return by_element.transpose(0, 2, 1).reshape(-1, *array.shape)

    def _place(self, array: np.ndarray) -> int:
        space = space_of(array)
        offset = self._offsets[id(array)] = self.size_bytes[space]
        copies = WARP if space == "private" else 1
        self.size_bytes[space] += math.ceil(array.nbytes * copies / _ALIGNMENT) * _ALIGNMENT
        if space == "table":
            self._tables.append((offset, array))
        return offset


def _word_of(number: object) -> int:
    """Return an integer as it is, and any other number as the bits of its float32."""
    if isinstance(number, int):
        return int(number)
    return int(np.array(number, np.float32).view(np.uint32))


def _leaves(value: object) -> Iterator[object]:
    if isinstance(value, tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value
