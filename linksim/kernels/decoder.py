"""Turbo decoding, one iteration at a time. Each engine has its own way to keep undecided blocks side by side."""

from typing import NamedTuple

import numpy as np

from linksim.kernels.primitives import (
    Vector,
    absolute,
    inline,
    kernel,
    less,
    maximum,
    minimum,
    reals,
    round_to_short,
    shorts,
    where,
    words,
)
from linksim.kernels.trellis import CHANNEL_LIMIT, WINDOW, decode_constituent
from linksim.kernels.workspace import Allocate
from linksim.plan.code import Code, ConvolutionalCode

_MEAN_MAGNITUDE = 64  # of a block's quantised soft bits


class Trellis(NamedTuple):
    """What an iteration needs besides the block's own state."""

    orders: np.ndarray  # (2, K) the order in which each encoder saw the bits
    forward: np.ndarray  # (K / WINDOW, 7) short
    decisions: np.ndarray  # (K,) masks


def make_trellis(code: Code, allocate: Allocate) -> Trellis:
    size = code.block_bits
    orders = np.array([np.arange(size), code.interleaver], np.uint32)
    return Trellis(orders, allocate("short", size // WINDOW, 7), allocate("mask", size))


@inline
def quantise(soft: np.ndarray, codeword: np.ndarray, state: np.ndarray, sent: np.ndarray) -> None:
    """For soft bits whose scale is not yet known."""
    quantise_scaled(soft, quantiser_scale(soft), codeword, state, sent)


@kernel
def quantise_scaled(soft: np.ndarray, scale: Vector, codeword: np.ndarray, state: np.ndarray, sent: np.ndarray) -> None:
    """Start `state` (3K + 12 + K,): the soft bits, then the extrinsic values. `sent` (K,) is kept for counting."""
    for at in range(0, len(soft), 4):
        a, b, c, d = _four(soft, at)
        state[at], state[at + 1] = to_level(a * scale), to_level(b * scale)
        state[at + 2], state[at + 3] = to_level(c * scale), to_level(d * scale)
    for position in range(len(sent)):
        state[len(soft) + position] = shorts(0)
    copy(codeword, sent)


@inline
def quantiser_scale(soft: np.ndarray) -> Vector:
    """Max-log decoding ignores the soft bits' scale, so each block takes its own."""
    total, count = reals(0), reals(0)
    for position in range(len(soft)):
        total, count = add_magnitude(total, count, soft[position])
    return scale_for(total, count)


@inline
def add_magnitude(total: Vector, count: Vector, soft: Vector) -> tuple[Vector, Vector]:
    """Add a soft bit to the total of the magnitudes, and to the count of those that are not zero."""
    magnitude = absolute(soft)
    return total + magnitude, where(less(reals(0), magnitude), count + 1, count)


@inline
def scale_for(total: Vector, count: Vector) -> Vector:
    return _MEAN_MAGNITUDE * count / maximum(total, 1e-30)


@inline
def to_level(soft: Vector) -> Vector:
    return round_to_short(maximum(minimum(soft, CHANNEL_LIMIT), -CHANNEL_LIMIT))


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Fill `target`, whose length is a multiple of four."""
    for at in range(0, len(target), 4):
        target[at], target[at + 1], target[at + 2], target[at + 3] = _four(source, at)


@inline
def _four(values: np.ndarray, at: int) -> tuple[Vector, ...]:
    """A GPU waits for memory once for loads that no store separates."""
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@kernel
def iterate(trellis: Trellis, code: Code, state: np.ndarray, sent: np.ndarray) -> tuple[Vector, Vector, Vector]:
    """One iteration. Return the CRC's remainder, the wrong bits in the payload, and those in the whole block."""
    size = len(sent)
    for half in range(2):
        parity, tail, extrinsic = state[(1 + half) * size :], state[3 * size + 6 * half :], state[3 * size + 12 :]
        decode_constituent(
            state,
            parity,
            tail,
            trellis.orders[half],
            extrinsic,
            trellis.decisions,
            trellis.forward,
            code.extrinsic_quarters,
        )
    return compare(code, trellis.decisions, sent)


@inline
def compare(code: Code | ConvolutionalCode, decisions: np.ndarray, sent: np.ndarray) -> tuple[Vector, Vector, Vector]:
    remainder, payload_errors, errors = words(0), shorts(0), shorts(0)
    for position in range(len(decisions)):
        decided = decisions[position]
        remainder = where(decided, remainder ^ code.syndromes[position], remainder)
        errors = where(decided ^ sent[position], errors + 1, errors)
        if position < code.payload_bits:
            payload_errors = errors
    return remainder, payload_errors, errors
