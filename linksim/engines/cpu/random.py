"""Counter-based random numbers: Philox4x32-10 (Salmon et al., SC 2011), and Box-Muller normals.

A draw is a function of the key, the block's number, its purpose and its index. So a block is the same in
whichever lane, batch or process it runs.
"""

from typing import NamedTuple

import numpy as np

from linksim.engines.cpu.compiler import inline, kernel
from linksim.engines.cpu.simd import lane_numbers, log, phasor, signed_to_real, sqrt, wide_product, words
from linksim.engines.cpu.vectors import Vector

PAYLOAD, BLOCK_STATE, SPECULAR_PHASE, FADING, PILOT_NOISE, DATA_NOISE = range(6)
PURPOSES = 8  # per transmission


class Stream(NamedTuple):
    key_low: int
    key_high: int
    first_block: int  # in lane 0; a multiple of LANES
    transmission: int


@inline
def philox(c0: Vector, c1: Vector, c2: Vector, c3: Vector, key_low: int, key_high: int) -> tuple[Vector, ...]:
    for step in range(10):
        high0, low0 = wide_product(c0, 0xD2511F53)
        high2, low2 = wide_product(c2, 0xCD9E8D57)
        c0, c1 = high2 ^ c1 ^ (key_low + step * 0x9E3779B9), low2
        c2, c3 = high0 ^ c3 ^ (key_high + step * 0xBB67AE85), low0
    return c0, c1, c2, c3


@inline
def random_words(stream: Stream, purpose: int, index: int) -> tuple[Vector, ...]:
    """Four independent 32-bit words in each lane."""
    block_low, block_high = lane_numbers() + stream.first_block, words(stream.first_block >> 32)
    domain = words(stream.transmission * PURPOSES + purpose)
    return philox(words(index), block_low, domain, block_high, stream.key_low, stream.key_high)


@inline
def uniform(word: Vector) -> Vector:
    """In (0, 1], with steps of 2^-31 near 0."""
    return (signed_to_real(word >> 1) + 0.5) * 2.0**-31


@inline
def complex_normal(radius_word: Vector, phase_word: Vector) -> Vector:
    """CN(0, 1). The tails reach 6.6 standard deviations."""
    return phasor(phase_word) * sqrt(0 - log(uniform(radius_word)))


@kernel
def fill_normals(out: np.ndarray, stream: Stream, purpose: int, first_pair: int) -> None:
    """Fill a one-dimensional array with CN(0, 1) draws."""
    for pair in range((len(out) + 1) // 2):
        w0, w1, w2, w3 = random_words(stream, purpose, first_pair + pair)
        out[2 * pair] = complex_normal(w0, w1)
        if 2 * pair + 1 < len(out):
            out[2 * pair + 1] = complex_normal(w2, w3)
