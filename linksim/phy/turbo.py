"""The rate-1/3 turbo code (TS 36.212 5.1.3.2)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import InputError
from linksim.phy.bits import as_bits
from linksim.resources import read_table

TAIL_BITS = 12


@cache
def qpp_parameters() -> dict[int, tuple[int, int]]:
    """Return (f1, f2) for each of the 188 code block sizes K (Table 5.1.3-3)."""
    return {int(row["K"]): (int(row["f1"]), int(row["f2"])) for row in read_table("phy", "qpp_interleaver")}


def nearest_block_sizes(size: int) -> list[int]:
    """Return the legal K just below and just above `size`, where they exist."""
    smaller = [legal for legal in qpp_parameters() if legal < size]
    larger = [legal for legal in qpp_parameters() if legal > size]
    return smaller[-1:] + larger[:1]


def qpp_interleaver(size: int) -> np.ndarray:
    """Return the input position that each of the interleaver's K = `size` outputs takes.

    >>> import linksim
    >>> linksim.phy.qpp_interleaver(40)[:5].tolist()
    [0, 13, 6, 19, 12]
    """
    if size not in qpp_parameters():
        nearest = " and ".join(map(str, nearest_block_sizes(size)))
        raise InputError(f"{size} bits is not a turbo code block size; the nearest are {nearest}")
    f1, f2 = qpp_parameters()[size]
    position = np.arange(size, dtype=np.int64)
    return (f1 * position + f2 * position**2) % size


def turbo_encode(bits: ArrayLike) -> np.ndarray:
    """Encode K bits into the streams d0, d1 and d2, shape (3, K + 4).

    >>> import linksim
    >>> block = linksim.phy.crc_attach([1, 0] * 8)
    >>> linksim.phy.turbo_encode(block).shape
    (3, 44)
    """
    block = as_bits(bits)
    first_parity, first_tail = _constituent_encode(block)
    second_parity, second_tail = _constituent_encode(block[qpp_interleaver(len(block))])
    codeword = np.concatenate([block, first_parity, second_parity, first_tail, second_tail])
    return codeword[stream_positions(len(block))].astype(np.uint8)


def stream_positions(size: int) -> np.ndarray:
    """Return where each bit of the streams, shape (3, K + 4), lies in a codeword of 3K + 12 bits.

    A codeword is the systematic bits, each encoder's parity, then each encoder's tail as x z x z x
    z. The tail bits are dealt to the streams in turn (5.1.3.2.2).
    """
    body = np.arange(3 * size).reshape(3, size)
    tails = 3 * size + np.arange(TAIL_BITS).reshape(4, 3).T
    return np.hstack([body, tails])


def _constituent_encode(bits: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the parity and the tail of the encoder with feedback 1 + D^2 + D^3 and output 1 + D + D^3."""
    parity = []
    tail = []
    d1 = d2 = d3 = 0
    for bit in bits.tolist():
        feedback = bit ^ d2 ^ d3
        parity.append(feedback ^ d1 ^ d3)
        d1, d2, d3 = feedback, d1, d2
    for _ in range(3):
        tail += [d2 ^ d3, d1 ^ d3]
        d1, d2, d3 = 0, d1, d2
    return parity, tail
