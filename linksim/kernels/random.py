"""Random numbers that depend only on the key, the block's number and their purpose.

So a block is the same in whichever lane, thread, batch or process it runs. Philox4x32-10 (Salmon et al., SC 2011)
turns those into 128 random bits. For a run of normals they seed xoshiro128+ (Blackman and Vigna, ACM TOMS 2021),
which is far quicker, and Box-Muller shapes its output. Its weak lowest bits fall below single precision.
"""

from typing import NamedTuple

import numpy as np

from linksim.kernels.arithmetic import log, phasor
from linksim.kernels.primitives import (
    Vector,
    by_type,
    fma,
    inline,
    kernel,
    lane_numbers,
    negative,
    reals,
    signed_to_real,
    sqrt,
    wide_product,
    words,
)

PAYLOAD, BLOCK_STATE, SPECULAR_PHASE, FADING, PILOT_NOISE, DATA_NOISE = range(6)
PURPOSES = 8  # per transmission

Words = tuple[Vector, ...]  # four of them: an output of Philox, or the state of xoshiro


class Stream(NamedTuple):
    key_low: int
    key_high: int
    first_block: int  # in lane 0; a multiple of the number of lanes
    transmission: int


class ChosenStream(NamedTuple):
    """A `Stream` whose blocks need not be consecutive. Kernels take either."""

    key_low: int
    key_high: int
    first_block: int
    transmission: int
    offsets: Vector  # of each lane's block from the first; they must share its high word


@inline
def philox(c0: Vector, c1: Vector, c2: Vector, c3: Vector, key_low: int, key_high: int) -> Words:
    for step in range(10):
        high0, low0 = wide_product(c0, 0xD2511F53)
        high2, low2 = wide_product(c2, 0xCD9E8D57)
        c0, c1 = high2 ^ c1 ^ (key_low + step * 0x9E3779B9), low2
        c2, c3 = high0 ^ c3 ^ (key_high + step * 0xBB67AE85), low0
    return c0, c1, c2, c3


@inline
def _consecutive(_stream: Stream) -> Vector:
    return lane_numbers()


@inline
def _chosen(stream: ChosenStream) -> Vector:
    return stream.offsets


_offsets_of = by_type({Stream: _consecutive, ChosenStream: _chosen})


@inline
def _words_in(stream: Stream, domain: int, index: int) -> Words:
    block_low, block_high = _offsets_of(stream)(stream) + stream.first_block, words(stream.first_block >> 32)
    return philox(words(index), block_low, words(domain), block_high, stream.key_low, stream.key_high)


@inline
def random_words(stream: Stream, purpose: int, index: int) -> Words:
    return _words_in(stream, stream.transmission * PURPOSES + purpose, index)


@inline
def block_state(stream: Stream) -> Words:
    """The words that hold for a block's every transmission: for its frequency offset, its tilt, its choice for
    decoding and its timing error.
    """
    return _words_in(stream, BLOCK_STATE, 0)


@inline
def xoshiro(state: Words) -> tuple[Vector, Words]:
    """A word, and the next state."""
    s0, s1, s2, s3 = state
    mixed2, mixed3 = s2 ^ s0, s3 ^ s1
    return s0 + s3, (s0 ^ mixed3, s1 ^ mixed2, mixed2 ^ (s1 << 9), (mixed3 << 11) | (mixed3 >> 21))


@inline
def uniform(word: Vector) -> Vector:
    """In (0, 1], with steps of 2^-31 near 0."""
    return fma(signed_to_real(word >> 1), 2.0**-31, 2.0**-32)


@inline
def exponential(state: Words) -> tuple[Vector, Words]:
    """The power of a CN(0, 1) draw, and the next state. Its tail reaches 6.6 standard deviations of one axis."""
    word, state = xoshiro(state)
    return negative(log(uniform(word))), state


@inline
def with_random_phase(state: Words, power: Vector) -> tuple[Vector, Words]:
    word, state = xoshiro(state)
    return phasor(word) * sqrt(power), state


@inline
def complex_normal(state: Words, variance: Vector) -> tuple[Vector, Words]:
    """A draw of CN(0, variance), and the next state."""
    power, state = exponential(state)
    return with_random_phase(state, power * variance)


@kernel
def fill_normals(out: np.ndarray, stream: Stream, purpose: int, index: int) -> None:
    """Fill a one-dimensional array with CN(0, 1) draws."""
    state = random_words(stream, purpose, index)
    for position in range(len(out)):
        out[position], state = complex_normal(state, reals(1))
