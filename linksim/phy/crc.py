"""Cyclic redundancy checks (TS 36.212 5.1.1)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import require_choice
from linksim.phy.bits import as_bits

CRC_BITS = 24  # on a transport block

_EXPONENTS = {
    "24A": (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0),
    "24B": (24, 23, 6, 5, 1, 0),
    "16": (16, 12, 5, 0),
}


@cache
def crc_syndromes(length: int, kind: str = "24A") -> np.ndarray:
    """Return the remainder that each bit of a word adds, shape (length,).

    In a valid word, the remainders of the ones XOR to 0.
    """
    degree = _EXPONENTS[kind][0]
    polynomial = sum(1 << exponent for exponent in _EXPONENTS[kind])
    syndromes = np.empty(length, np.uint32)
    remainder = 1
    for position in reversed(range(length)):
        syndromes[position] = remainder
        remainder <<= 1
        if remainder >> degree:
            remainder ^= polynomial
    return syndromes


def crc_attach(bits: ArrayLike, kind: str = "24A") -> np.ndarray:
    """Return the bits followed by their parity. `kind` is "24A", "24B" or "16".

    >>> import linksim
    >>> len(linksim.phy.crc_attach([1, 0, 1, 1]))
    28
    """
    kind = kind.upper().removeprefix("CRC")
    require_choice("CRC", kind, _EXPONENTS)
    payload = as_bits(bits)
    degree = _EXPONENTS[kind][0]
    syndromes = crc_syndromes(len(payload) + degree, kind)[:-degree]
    remainder = int(np.bitwise_xor.reduce(syndromes[payload == 1]))
    parity = (remainder >> np.arange(degree - 1, -1, -1)) & 1
    return np.concatenate([payload, parity.astype(np.uint8)])
