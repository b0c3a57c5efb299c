"""The tail-biting code: its encoder, and a Viterbi decoder on 16-bit metrics that goes round the block.

A state is the last six inputs, the newest highest. The decoder starts `OVERLAP` steps before the block with all states
alike, and traces back from the best state as many steps after it.
"""

from typing import NamedTuple

import numpy as np

from linksim.kernels.decoder import compare, quantiser_scale, to_level
from linksim.kernels.primitives import Vector, inline, kernel, less, maximum, shorts, where
from linksim.kernels.transmitter import attach_crc
from linksim.kernels.workspace import Allocate, Signal
from linksim.plan.code import OVERLAP, STATES, ConvolutionalCode

_PER_WORD = 16  # decisions


class Viterbi(NamedTuple):
    """A branch gains or loses at most 3 x 511, and metrics differ by at most 12 such, which is below 2^15."""

    levels: np.ndarray  # (3, K) short
    metrics: np.ndarray  # (2, 64) short: before a step, and after it
    branches: np.ndarray  # (8,) short: by the three output bits
    history: np.ndarray  # (K + OVERLAP, 4) short: a bit for each state, the oldest input of its survivor
    decisions: np.ndarray  # (K,) masks


def make_viterbi(size: int, allocate: Allocate) -> Viterbi:
    history = allocate("short", size + OVERLAP, STATES // _PER_WORD)
    metrics, branches = allocate("short", 2, STATES), allocate("short", 8)
    return Viterbi(allocate("short", 3, size), metrics, branches, history, allocate("mask", size))


@kernel
def encode_tail_biting(code: ConvolutionalCode, codeword: np.ndarray) -> None:
    """Complete a codeword whose payload is in place. The generators are 133, 171 and 165 in octal."""
    attach_crc(code, code.crc_mask, codeword)
    size = len(code.syndromes)
    last = codeword[size - 6 :]
    d1, d2, d3, d4, d5, d6 = last[5], last[4], last[3], last[2], last[1], last[0]
    for step in range(size):
        common = codeword[step] ^ d2 ^ d6
        codeword[size + step], codeword[2 * size + step] = common ^ d3 ^ d5, common ^ d1 ^ d3
        codeword[3 * size + step] = common ^ d1 ^ d4
        d1, d2, d3, d4, d5, d6 = codeword[step], d1, d2, d3, d4, d5


@kernel
def decode_tail_biting(decoder: Viterbi, code: ConvolutionalCode, signal: Signal) -> tuple[Vector, Vector, Vector]:
    """Return 0 where the CRC holds, the wrong bits in the payload, and those in the whole block."""
    size, scale = len(decoder.decisions), quantiser_scale(signal.soft)
    for output in range(3):
        for position in range(size):
            decoder.levels[output, position] = to_level(signal.soft[(1 + output) * size + position] * scale)
    for state in range(STATES):
        decoder.metrics[0, state] = shorts(0)
    steps, position = size + 2 * OVERLAP, code.first_position
    for step in range(steps):
        before, after = decoder.metrics[step & 1], decoder.metrics[1 - (step & 1)]
        _set_branches(decoder, position, before[0])
        _advance(before, after, decoder.branches, code.outputs, decoder.history[max(step - OVERLAP, 0)])
        position = position + 1 if position + 1 < size else 0
    _trace_back(decoder, _best_state(decoder.metrics[steps & 1]))
    remainder, payload_errors, errors = compare(code, decoder.decisions, signal.codeword)
    return remainder ^ code.crc_mask, payload_errors, errors


@inline
def _set_branches(decoder: Viterbi, position: int, reference: Vector) -> None:
    """Taking one state's metric off every branch keeps all of them small."""
    a, b, c = decoder.levels[0, position], decoder.levels[1, position], decoder.levels[2, position]
    for outputs, gain in enumerate((a + b + c, a + b - c, a - b + c, a - b - c)):
        decoder.branches[outputs], decoder.branches[7 - outputs] = gain - reference, shorts(0) - gain - reference


@inline
def _advance(
    before: np.ndarray, after: np.ndarray, branches: np.ndarray, outputs: np.ndarray, history: np.ndarray
) -> None:
    """States 2j and 2j + 1 lead to j and j + 32. Changing the newest or the oldest input inverts every output."""
    for word in range(2):
        low = high = shorts(0)
        for done in range(_PER_WORD):
            j = _PER_WORD * (word + 1) - 1 - done
            even, odd, same, inverted = before[2 * j], before[2 * j + 1], branches[outputs[j]], branches[7 - outputs[j]]
            after[j], low = _survivor(even + same, odd + inverted, low)
            after[j + STATES // 2], high = _survivor(even + inverted, odd + same, high)
        history[word], history[2 + word] = low, high


@inline
def _survivor(even: Vector, odd: Vector, decisions: Vector) -> tuple[Vector, Vector]:
    shifted = decisions + decisions
    return maximum(even, odd), where(less(even, odd), shifted + 1, shifted)


@inline
def _best_state(metrics: np.ndarray) -> Vector:
    best, chosen = metrics[0], shorts(0)
    for state in range(1, STATES):
        chosen = where(less(best, metrics[state]), shorts(state), chosen)
        best = maximum(best, metrics[state])
    return chosen


@inline
def _trace_back(decoder: Viterbi, state: Vector) -> None:
    for step in range(len(decoder.history) - 1, -1, -1):
        words, is_one = decoder.history[step], less(shorts(STATES // 2 - 1), state)
        if step < len(decoder.decisions):
            decoder.decisions[step] = is_one
        is_upper = less(shorts(0), state & _PER_WORD)
        word = where(is_one, where(is_upper, words[3], words[2]), where(is_upper, words[1], words[0]))
        state = ((state & (STATES // 2 - 1)) << 1) | ((word >> (state & (_PER_WORD - 1))) & 1)
