"""Turbo decoding with CRC early stop, keeping the lanes busy.

A fresh group of blocks iterates in place while a third of its lanes are undecided. The few that are left move
into the free lanes of a pool, which iterates only when it is full. Lanes never interact, so a block's result
does not depend on where it is decoded.
"""

from typing import NamedTuple

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.compiler import LANES, inline, kernel, spliced
from linksim.engines.cpu.simd import (
    ALL_LANES,
    absolute,
    lane,
    less,
    maximum,
    minimum,
    reals,
    round_to_short,
    shorts,
    where,
    words,
)
from linksim.engines.cpu.trellis import CHANNEL_LIMIT, decode_constituent
from linksim.engines.cpu.vectors import SHORT, vectors
from linksim.plan.code import Code

_MEAN_MAGNITUDE = 64  # of a block's quantised soft bits


class Group(NamedTuple):
    """LANES blocks part-way through decoding."""

    state: np.ndarray  # (3K + 12 + K,) short: the soft bits, then the extrinsic values
    state_lanes: np.ndarray  # the same memory, (3K + 12 + K, LANES)
    sent: np.ndarray  # (K,) masks
    transmission: np.ndarray  # (LANES,) with `block`: where each lane's outcome goes
    block: np.ndarray
    iterations: np.ndarray
    live: np.ndarray  # (1,) the mask of lanes still decoding


class Decoder(NamedTuple):
    fresh: Group
    pool: Group
    orders: np.ndarray  # (2, K) the order in which each encoder saw the bits
    forward: np.ndarray  # (8 K,) short
    decisions: np.ndarray  # (K,) masks
    moves: np.ndarray  # (LANES, 2) a lane of `fresh`, and the lane of `pool` that it goes to


def make_decoder(code: Code) -> Decoder:
    size = code.block_bits

    def group() -> Group:
        state = vectors(SHORT, code.coded_bits + size)
        transmission, block, iterations = np.zeros((3, LANES), np.int64)
        return Group(
            state, state.lanes, np.zeros(size, np.int64), transmission, block, iterations, np.zeros(1, np.int64)
        )

    orders = np.array([np.arange(size), code.interleaver], np.uint32)
    return Decoder(
        group(), group(), orders, vectors(SHORT, 8 * size), np.zeros(size, np.int64), np.zeros((LANES, 2), np.uint32)
    )


@kernel
def load(group: Group, soft: np.ndarray, codeword: np.ndarray, transmission: int, block: int, live: int) -> None:
    """Quantise the soft bits. Max-log decoding ignores their scale, so each block takes its own."""
    total, count = reals(0), reals(0)
    for position in range(len(soft)):
        magnitude = absolute(soft[position])
        total += magnitude
        count = where(less(reals(0), magnitude), count + 1, count)
    scale = _MEAN_MAGNITUDE * count / maximum(total, 1e-30)
    for position in range(len(soft)):
        group.state[position] = round_to_short(maximum(minimum(soft[position] * scale, CHANNEL_LIMIT), -CHANNEL_LIMIT))
    for position in range(len(group.sent)):
        group.state[len(soft) + position] = shorts(0)
        group.sent[position] = codeword[position]
    for number in range(LANES):
        group.transmission[number], group.block[number], group.iterations[number] = (transmission, block + number, 0)
    group.live[0] = live


@kernel
def iterate(decoder: Decoder, group: Group, code: Code, outcomes: Outcomes) -> int:
    """One iteration. Record the lanes that end with it, and return those among them that pass the CRC."""
    size, state = len(group.sent), group.state
    for half in range(2):
        parity, tail, extrinsic = (state[(1 + half) * size :], state[3 * size + 6 * half :], state[3 * size + 12 :])
        decode_constituent(state, parity, tail, decoder.orders[half], extrinsic, decoder.decisions, decoder.forward)

    remainder, bit_errors, is_wrong = words(0), shorts(0), 0
    for position in range(size):
        decided = decoder.decisions[position]
        remainder = where(decided, remainder ^ code.syndromes[position], remainder)
        is_wrong |= decided ^ group.sent[position]
        if position < code.payload_bits:
            bit_errors = where(decided ^ group.sent[position], bit_errors + 1, bit_errors)
    passed = less(remainder, 1) & group.live[0]
    for number in range(LANES):
        group.iterations[number] += 1
        if _has(passed, number) or (_has(group.live[0], number) and group.iterations[number] == code.iterations):
            entry = group.transmission[number], group.block[number]
            outcomes.is_wrong[entry], outcomes.passes_crc[entry] = (_has(is_wrong, number), _has(passed, number))
            outcomes.bit_errors[entry] = lane(bit_errors, number)
            group.live[0] &= ~(1 << number)
    return passed


@spliced
def decode_fresh(decoder: Decoder, code: Code, outcomes: Outcomes) -> int:
    """Decode the loaded group or hand it to the pool; return the lanes already known to pass the CRC."""
    fresh, pool = decoder.fresh, decoder.pool
    passed = iterate(decoder, fresh, code, outcomes)
    while _count(fresh.live[0]) > LANES // 3:
        passed |= iterate(decoder, fresh, code, outcomes)
    while fresh.live[0]:
        while pool.live[0] == ALL_LANES:
            iterate(decoder, pool, code, outcomes)
        _move_to_pool(fresh, pool, decoder.moves)
    return passed


@spliced
def drain_pool(decoder: Decoder, code: Code, outcomes: Outcomes) -> None:
    while decoder.pool.live[0]:
        iterate(decoder, decoder.pool, code, outcomes)


@kernel
def _move_to_pool(fresh: Group, pool: Group, moves: np.ndarray) -> None:
    """As many live lanes as fit, in one pass over the memory."""
    count = source = 0
    for target in range(LANES):
        if fresh.live[0] and not _has(pool.live[0], target):
            while not _has(fresh.live[0], source):
                source += 1
            moves[count, 0], moves[count, 1] = source, target
            pool.transmission[target], pool.block[target] = fresh.transmission[source], fresh.block[source]
            pool.iterations[target] = fresh.iterations[source]
            for position in range(len(pool.sent)):
                sent_bit = fresh.sent[position] >> source & 1
                pool.sent[position] = (pool.sent[position] & ~(1 << target)) | (sent_bit << target)
            fresh.live[0] ^= 1 << source
            pool.live[0] |= 1 << target
            count += 1
    for position in range(len(pool.state_lanes)):
        for move in range(count):
            pool.state_lanes[position, moves[move, 1]] = fresh.state_lanes[position, moves[move, 0]]


@inline
def _has(mask: int, number: int) -> bool:
    return mask >> number & 1 == 1


@inline
def _count(mask: int) -> int:
    total = 0
    while mask:
        mask &= mask - 1
        total += 1
    return total
