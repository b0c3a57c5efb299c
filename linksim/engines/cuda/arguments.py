"""The four arguments of every GPU kernel: for the plan, the SNR, the batch and the launch."""

from typing import NamedTuple

import numpy as np

from linksim.engines.base import Outcomes, Trial
from linksim.kernels.arrangement import make_chain
from linksim.kernels.decoder import Trellis, make_trellis
from linksim.kernels.primitives.cuda_memory import allocate, shared
from linksim.kernels.workspace import Chain
from linksim.plan import Plan


class Memory(NamedTuple):
    """A block keeps its seat in `chain`. While it is decoded, it moves back and forth between two pools."""

    chain: Chain
    trellis: Trellis
    state: np.ndarray  # (2, 3K + 12 + K) short
    sent: np.ndarray  # (2, K) masks


class Batch(NamedTuple):
    key_low: int
    key_high: int
    first_block: int
    terminals: int  # the batch's blocks are listed turn by turn
    warp_bytes: int  # of `Memory`
    entrants: np.ndarray  # (transmissions, rounds) how many blocks each round of decoding has
    waiting: np.ndarray  # (transmissions, blocks) those that need each transmission
    occupant: np.ndarray  # (2, blocks) the block in each seat of each pool
    outcomes: Outcomes
    energy: np.ndarray  # (blocks,)


class Round(NamedTuple):
    transmission: int = 0
    number: int = 0
    iterations_before: int = 0
    iterations_after: int = 0


def make_memory(plan: Plan) -> Memory:
    code = plan.code
    state, sent = allocate("short", 2, code.coded_bits + code.block_bits), allocate("mask", 2, code.block_bits)
    return Memory(make_chain(plan, allocate), make_trellis(code, allocate), state, sent)


def make_batch(trial: Trial, warp_bytes: int, observe: bool = False) -> Batch:
    """To observe, only the first transmission of the first turn runs."""
    transmissions, turns = (1, 1) if observe else (trial.plan.transmissions, trial.plan.traffic.turns)
    blocks = turns * trial.blocks
    shape = transmissions, blocks
    return Batch(
        int(trial.key[0]),
        int(trial.key[1]),
        int(trial.first_block),
        int(trial.blocks),
        warp_bytes,
        shared(np.int32, transmissions, len(decoding_rounds(trial.plan, 0))),
        shared(np.int32, *shape),
        shared(np.int32, 2, blocks),
        Outcomes(shared(bool, *shape), shared(bool, *shape), shared(np.int16, *shape)),
        shared(np.float32, blocks),
    )


def decoding_rounds(plan: Plan, transmission: int) -> list[Round]:
    """They end after 1, 2, 4, ... iterations, since most blocks that pass do so early."""
    limit = plan.code.iterations
    ends = [0, *(min(1 << power, limit) for power in range((limit - 1).bit_length() + 1))]
    return [Round(transmission, number, *pair) for number, pair in enumerate(zip(ends, ends[1:]))]
