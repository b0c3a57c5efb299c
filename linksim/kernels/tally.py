"""Counting blocks into their batches, in sums that do not depend on the order of the blocks.

A GPU's threads add to the counts in any order. So every count is a whole number, and a sum of floats is kept as one
whole number for each range of exponents, which is exact. These kernels take one block at a time.
"""

from typing import NamedTuple, Protocol

import numpy as np

from linksim.kernels.primitives import Vector, add_to, bits_of_real, inline, kernel, lane, reals

BLOCKS, RETRANSMISSIONS, BIT_ERRORS, UNDETECTED, ERRORS_AFTER = range(5)  # the last has an entry for each transmission
WEIGHTED_BIT_ERRORS, WEIGHTED_UNDETECTED, CORRECTIONS = range(3)  # likewise, and then come the products
EXPONENTS_PER_BIN = 16
BINS = 256 // EXPONENTS_PER_BIN


class Outcomes(Protocol):
    """What these kernels need of `engines.base.Outcomes`, which lies above them. Shapes are (T, blocks)."""

    @property
    def is_wrong(self) -> np.ndarray: ...
    @property
    def passes_crc(self) -> np.ndarray: ...
    @property
    def bit_errors(self) -> np.ndarray: ...


class Tallies(NamedTuple):
    """64-bit integers, with a row for each batch. T is the transmissions. A part that is not needed is empty."""

    counts: np.ndarray  # (batches, 4 + T)
    guesses: np.ndarray  # (batches, 1 + T, T) the fast method's guesses in units: their sums, and their products
    sums: np.ndarray  # (batches, 2 + T + T T, BINS) of the weighted blocks
    terminal_products: np.ndarray  # (batches, 4 + T, 4 + T) of each terminal's counts, with back-to-back traffic


class Picks(NamedTuple):
    """The blocks that the fast method has chosen to decode."""

    offset: np.ndarray  # (n,) from the first block
    weight: np.ndarray  # (n,)
    chance: np.ndarray  # (n,) with which it was chosen
    guess: np.ndarray  # (T, n) its weight times its guessed chance of failure


@inline
def whole(word: Vector) -> int:
    """The first lane of a word, as an integer that is wide enough for products."""
    return np.int64(lane(word, 0))  # type: ignore[return-value]


@inline
def batch_of(batch_ends: np.ndarray, offset: int) -> int:
    low, high = 0, len(batch_ends) - 1
    while low < high:
        middle = (low + high) >> 1
        if offset < batch_ends[middle]:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def last_made(outcomes: Outcomes, block: int) -> int:
    """HARQ ends at the first CRC pass, right or wrong."""
    last = 0
    while last + 1 < len(outcomes.passes_crc) and not outcomes.passes_crc[last, block]:
        last += 1
    return last


@kernel
def count_block(counts: np.ndarray, outcomes: Outcomes, block: int) -> None:
    """Add all but the block itself to a row of counts. Most blocks add nothing."""
    last = last_made(outcomes, block)
    if last:
        add_to(counts, RETRANSMISSIONS, last)
    for transmission in range(len(outcomes.is_wrong)):
        if outcomes.is_wrong[min(transmission, last), block]:
            add_to(counts, ERRORS_AFTER + transmission, 1)
    if outcomes.bit_errors[last, block]:
        add_to(counts, BIT_ERRORS, outcomes.bit_errors[last, block])
    if outcomes.is_wrong[last, block] and outcomes.passes_crc[last, block]:
        add_to(counts, UNDETECTED, 1)


@kernel
def weigh_block(sums: np.ndarray, outcomes: Outcomes, block: int, weight: float, chance: float, picks: Picks) -> None:
    """Add what decoding has changed in the block's y, and in its products. With no picks, the guesses are 0."""
    last, transmissions = last_made(outcomes, block), len(outcomes.is_wrong)
    if outcomes.is_wrong[last, block]:
        stands_for = reals(weight) / chance
        _add_exactly(sums[WEIGHTED_BIT_ERRORS], stands_for * outcomes.bit_errors[last, block])
        if outcomes.passes_crc[last, block]:
            _add_exactly(sums[WEIGHTED_UNDETECTED], stands_for)
    for row in range(transmissions):
        guess, correction = _terms(outcomes.is_wrong[min(row, last), block], weight, chance, picks, row, block)
        _add_exactly(sums[CORRECTIONS + row], correction)
        for column in range(row + 1):
            is_wrong = outcomes.is_wrong[min(column, last), block]
            other_guess, other_correction = _terms(is_wrong, weight, chance, picks, column, block)
            change = correction * (other_guess + other_correction) + guess * other_correction
            _add_exactly(sums[CORRECTIONS + (1 + row) * transmissions + column], change)


@inline
def _terms(
    is_wrong: bool, weight: float, chance: float, picks: Picks, transmission: int, block: int
) -> tuple[Vector, Vector]:
    """A block's y is the sum of these two: the guess, and its correction."""
    guess = reals(picks.guess[transmission, block]) if len(picks.offset) else reals(0)
    found = reals(weight) if is_wrong else reals(0)
    return guess, (found - guess) / chance


@inline
def _add_exactly(bins: np.ndarray, value: Vector) -> None:
    """A bin has room for 2^24 values. One that is too small to be a normal float counts as 0."""
    bits = whole(bits_of_real(value))
    exponent = bits >> 23 & 255
    if exponent:
        amount = (bits & 0x7FFFFF | 0x800000) << (exponent & (EXPONENTS_PER_BIN - 1))
        add_to(bins, exponent >> 4, -amount if bits >> 31 else amount)
