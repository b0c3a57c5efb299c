"""The four arguments of every GPU kernel: for the plan, the SNR, the batch and the launch."""

from typing import NamedTuple

import numpy as np

from linksim.engines.base import Outcomes, Trial
from linksim.kernels.arrangement import make_chain, make_point
from linksim.kernels.decoder import Trellis, make_trellis
from linksim.kernels.elements.arrangement import make_element_chain, make_element_point
from linksim.kernels.elements.workspace import ElementChain, ElementPoint
from linksim.kernels.primitives.cuda_memory import allocate, shared
from linksim.kernels.viterbi import Viterbi, make_viterbi
from linksim.kernels.workspace import Chain, Point
from linksim.plan import AnyPlan, ElementPlan
from linksim.plan.code import Code, Detector
from linksim.plan.importance import Tilt


class Memory(NamedTuple):
    """A block keeps its seat in `chain`. While it is decoded, it moves back and forth between two pools."""

    chain: Chain
    trellis: Trellis
    state: np.ndarray  # (2, 3K + 12 + K) short
    sent: np.ndarray  # (2, K) masks


class ElementMemory(NamedTuple):
    """The pools are empty, unless the code is the turbo code."""

    chain: ElementChain
    trellis: Trellis | Viterbi
    state: np.ndarray
    sent: np.ndarray


AnyMemory = Memory | ElementMemory
AnyPoint = Point | ElementPoint
FAMILIES = SPREAD, TURBO, TAIL_BITING, ACK = "spread", "turbo", "tail-biting", "ack"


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


def family_of(plan: AnyPlan) -> str:
    """Plans of one family share their kernels, which are compiled and checked when the first of them runs."""
    if not isinstance(plan, ElementPlan):
        return SPREAD
    return TURBO if isinstance(plan.code, Code) else ACK if isinstance(plan.code, Detector) else TAIL_BITING


def make_memory(plan: AnyPlan) -> AnyMemory:
    code, pools = plan.code, 2 * isinstance(plan.code, Code)
    state, sent = allocate("short", pools, code.coded_bits + code.block_bits), allocate("mask", pools, code.block_bits)
    if not isinstance(plan, ElementPlan):
        return Memory(make_chain(plan, allocate), make_trellis(plan.code, allocate), state, sent)
    trellis = make_trellis(code, allocate) if isinstance(code, Code) else make_viterbi(code.block_bits, allocate)
    return ElementMemory(make_element_chain(plan, allocate), trellis, state, sent)


def point_of(trial: Trial, tilt: Tilt) -> AnyPoint:
    if isinstance(trial.plan, ElementPlan):
        return make_element_point(trial.plan, trial.noise_power, tilt)
    return make_point(trial.plan, trial.noise_power, tilt)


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


def decoding_rounds(plan: AnyPlan, transmission: int) -> list[Round]:
    """They end after 1, 2, 4, ... iterations, since most blocks that pass do so early."""
    limit = plan.code.iterations if isinstance(plan.code, Code) else 1
    ends = [0, *(min(1 << power, limit) for power in range((limit - 1).bit_length() + 1))]
    return [Round(transmission, number, *pair) for number, pair in enumerate(zip(ends, ends[1:]))]


def launches(plan: AnyPlan, transmission: int) -> list[tuple[str, Round]]:
    """The kernels of one transmission, in order."""
    this, decoding = Round(transmission), [("decode", each) for each in decoding_rounds(plan, transmission)]
    if not isinstance(plan, ElementPlan):
        return [("receive_flat" if plan.is_flat else "receive_grid", this), *decoding]
    return [
        ("receive", this),
        *([("enter_pool", this), *decoding] if isinstance(plan.code, Code) else [("decide", this)]),
    ]
