"""Turbo decoding with CRC early stop, keeping the lanes busy.

A fresh group of blocks iterates in place while three quarters of its lanes are undecided. Those
left move into the free lanes of a pool, which iterates only when it is full. Lanes never interact,
so a block's result does not depend on where it is decoded.
"""

from typing import NamedTuple

import numpy as np

from linksim.engines.base import Outcomes
from linksim.engines.cpu.compiler import ALL_LANES, LANES
from linksim.kernels.decoder import Trellis, iterate, make_trellis, quantise_scaled, quantiser_scale
from linksim.kernels.primitives import Vector, inline, kernel, lane, less, shorts, spliced, where
from linksim.kernels.primitives.cpu_arrays import allocate
from linksim.kernels.primitives.cpu_lanes import permute
from linksim.plan.code import Code


class Group(NamedTuple):
    """LANES blocks part-way through decoding."""

    state: np.ndarray  # (3K + 12 + K,) short: the soft bits, then the extrinsic values
    sent: np.ndarray  # (K,) masks
    transmission: np.ndarray  # (LANES,) with `block`: where each lane's outcome goes
    block: np.ndarray
    iterations: np.ndarray
    live: np.ndarray  # (1,) the mask of lanes still decoding


class Decoder(NamedTuple):
    fresh: Group
    pool: Group
    trellis: Trellis
    sources: np.ndarray  # (1,) short: the lane of `fresh` that each lane of `pool` takes


def make_decoder(code: Code) -> Decoder:
    """Allocate the working memory of one thread's turbo decoder."""
    size = code.block_bits

    def group() -> Group:
        state = allocate("short", code.coded_bits + size)
        sent = allocate("mask", size)
        transmission, block, iterations = np.zeros((3, LANES), np.int64)
        return Group(state, sent, transmission, block, iterations, np.zeros(1, np.int64))

    return Decoder(group(), group(), make_trellis(code, allocate), allocate("short", 1))


@inline
def load(group: Group, soft: np.ndarray, codeword: np.ndarray, transmission: int, block: int, live: int) -> None:
    """For soft bits whose scale is not yet known."""
    load_scaled(group, soft, quantiser_scale(soft), codeword, transmission, block, live)


@kernel
def load_scaled(
    group: Group, soft: np.ndarray, scale: Vector, codeword: np.ndarray, transmission: int, block: int, live: int
) -> None:
    quantise_scaled(soft, scale, codeword, group.state, group.sent)
    for number in range(LANES):
        group.transmission[number], group.block[number], group.iterations[number] = (transmission, block + number, 0)
    group.live[0] = live


@kernel
def _advance(decoder: Decoder, group: Group, code: Code, outcomes: Outcomes) -> int:
    """Run one iteration.

    Record the lanes that end with it, and return those among them that pass the CRC.
    """
    remainder, bit_errors, errors = iterate(decoder.trellis, code, group.state, group.sent)
    passed = less(remainder, 1) & group.live[0]
    for number in range(LANES):
        group.iterations[number] += 1
        if _has(passed, number) or (_has(group.live[0], number) and group.iterations[number] == code.iterations):
            entry = group.transmission[number], group.block[number]
            outcomes.is_wrong[entry], outcomes.passes_crc[entry] = (lane(errors, number) > 0, _has(passed, number))
            outcomes.bit_errors[entry] = lane(bit_errors, number)
            group.live[0] &= ~(1 << number)
    return passed


@spliced
def decode_fresh(decoder: Decoder, code: Code, outcomes: Outcomes) -> int:
    """Decode the loaded group or hand it to the pool; return the lanes already known to pass the CRC."""
    fresh, pool = decoder.fresh, decoder.pool
    passed = _advance(decoder, fresh, code, outcomes)
    while _count(fresh.live[0]) > 3 * LANES // 4:
        passed |= _advance(decoder, fresh, code, outcomes)
    while fresh.live[0]:
        while pool.live[0] == ALL_LANES:
            _advance(decoder, pool, code, outcomes)
        _move_to_pool(fresh, pool, decoder.sources)
    return passed


@spliced
def drain_pool(decoder: Decoder, code: Code, outcomes: Outcomes) -> None:
    while decoder.pool.live[0]:
        _advance(decoder, decoder.pool, code, outcomes)


@kernel
def _move_to_pool(fresh: Group, pool: Group, sources: np.ndarray) -> None:
    """Move as many live lanes as fit into the pool, in one pass over the memory."""
    source = targets = 0
    for target in range(LANES):
        if fresh.live[0] and not _has(pool.live[0], target):
            while not _has(fresh.live[0], source):
                source += 1
            sources[0] = where(1 << target, shorts(source), sources[0])
            targets |= 1 << target
            pool.transmission[target], pool.block[target] = fresh.transmission[source], fresh.block[source]
            pool.iterations[target] = fresh.iterations[source]
            for position in range(len(pool.sent)):
                sent_bit = fresh.sent[position] >> source & 1
                pool.sent[position] = (pool.sent[position] & ~(1 << target)) | (sent_bit << target)
            fresh.live[0] ^= 1 << source
    pool.live[0] |= targets
    for position in range(len(pool.state)):
        pool.state[position] = where(targets, permute(fresh.state[position], sources[0]), pool.state[position])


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
