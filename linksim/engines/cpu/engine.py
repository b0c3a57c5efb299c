"""The CPU engine's Python side: it prepares arrays, calls the kernels without the GIL, and tallies."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from linksim.engines.base import Engine, Observation, Outcomes, Trial
from linksim.engines.cpu import stages
from linksim.engines.cpu.chain import simulate
from linksim.engines.cpu.compiler import LANES
from linksim.engines.cpu.decoder import Decoder, make_decoder
from linksim.engines.cpu.element_chain import decide_group, simulate_elements, transmit_elements
from linksim.kernels.arrangement import make_chain, make_channel, make_point, make_signal
from linksim.kernels.elements.arrangement import make_element_chain, make_element_point
from linksim.kernels.elements.workspace import ElementChain
from linksim.kernels.primitives.cpu_arrays import VectorArray, allocate, vectors
from linksim.kernels.primitives.vectors import COMPLEX, REAL
from linksim.kernels.random import Stream
from linksim.kernels.viterbi import Viterbi, make_viterbi
from linksim.kernels.workspace import Chain
from linksim.plan import AnyPlan, ElementPlan
from linksim.plan.code import Code
from linksim.plan.importance import Tilt

Memory = tuple[Chain | ElementChain, Decoder | Viterbi]  # the working memory of one thread
Kernel = Callable[[Stream, np.ndarray, Outcomes, np.ndarray], None]  # with the last four arguments of `simulate`

_NO_KNOTS = vectors(COMPLEX, 0, 0, 0, 0)


class CpuEngine(Engine):
    """Runs the kernels on the calling thread's core, with one block in each SIMD lane."""

    def __init__(self) -> None:
        self._idle_memory: WeakKeyDictionary[AnyPlan, deque[Memory]] = WeakKeyDictionary()

    def simulate(self, trial: Trial) -> tuple[Outcomes, np.ndarray | None]:
        plan = trial.plan
        starts = _group_starts(trial)
        skipped = trial.first_block % LANES
        outcomes = blank_outcomes(plan.transmissions, plan.traffic.turns * len(starts))
        with self._borrowed_memory(plan) as memory:
            weights = _simulate(memory, trial, starts, outcomes)
        wanted = slice(skipped, skipped + trial.blocks)
        if weights is not None:
            weights = weights[wanted]
        return outcomes.by_terminal(plan.traffic.turns).of(wanted), weights

    @contextmanager
    def in_given_fading(self, trial: Trial) -> Iterator[Callable[[int, np.ndarray], Outcomes]]:
        """Yield a function that simulates blocks, from a multiple of LANES on, in fading that it is given.

        That fading is the channel's modes at `plan.fading.knot_s`, of shape (blocks, transmissions,
        branches x R, knots).
        """

        def run(first_block: int, knots: np.ndarray) -> Outcomes:
            by_group = stages.to_groups(knots.reshape(len(knots), -1))
            given = vectors(COMPLEX, len(by_group), *knots.shape[1:])
            parts = given.lanes.reshape(*by_group.shape[:2], 2, LANES)
            parts[:, :, 0] = by_group.real
            parts[:, :, 1] = by_group.imag
            outcomes = blank_outcomes(knots.shape[1], len(given))
            stream = Stream(*trial.key, first_block, 0)
            kernel(stream, given, outcomes, vectors(REAL, len(given)))
            return outcomes.of(slice(len(knots)))

        with self._borrowed_memory(trial.plan) as memory:
            kernel = _kernel(memory, trial, trial.tilt())
            yield run

    def natural_blocks(self, plan: AnyPlan) -> int:
        return LANES

    def transmit(self, plan: AnyPlan, payloads: np.ndarray, transmission: int = 0) -> np.ndarray:
        chain = _make_memory(plan)[0]
        rows = vectors(COMPLEX, *plan.mapping.coded_bit.shape[1:3])
        groups = []
        for masks in stages.to_masks(payloads):
            chain.signal.codeword[: len(masks)] = masks
            if isinstance(chain, ElementChain):
                transmit_elements(chain.code, chain.signal, transmission, rows)
            else:
                stages.transmit_rows(chain.code, chain.signal, chain.grid, transmission, rows)
            groups.append(np.moveaxis(rows.to_complex(), -1, 0))
        return plan.mapping.to_grid(plan.layout, np.concatenate(groups)[: len(payloads)], transmission)

    def channel(self, trial: Trial) -> np.ndarray:
        plan = trial.plan
        shapes = np.ascontiguousarray(plan.fading.shapes)
        channel = make_channel(plan, allocate)._replace(gains=allocate("complex", plan.branches, shapes.shape[2]))
        sampling = make_point(plan, trial.noise_power, trial.tilt()).sampling
        out = vectors(COMPLEX, plan.transmissions, len(plan.layout.tick), plan.branches, shapes.shape[1])
        groups = []
        for first_block in _group_starts(trial):
            stream = Stream(*trial.key, first_block, 0)
            stages.sample_channel(channel, sampling, shapes, plan.layout.hop, stream, out)
            groups.append(np.moveaxis(out.to_complex(), -1, 0))
        return _wanted_blocks(trial, groups)

    def observe(self, trial: Trial) -> Observation:
        chain, decoder = _make_memory(trial.plan)
        soft = chain.signal.soft
        assert isinstance(soft, VectorArray)
        codewords = []
        soft_bits = []
        weights = []
        for first_block in _group_starts(trial):
            group_weights = _simulate((chain, decoder), trial, [first_block], blank_outcomes(1, 1))
            codewords.append(stages.from_masks(chain.signal.codeword))
            soft_bits.append(soft.lanes.T.copy())
            weights.append(np.ones(LANES) if group_weights is None else group_weights)
        return Observation(
            codewords=_wanted_blocks(trial, codewords),
            soft_bits=_wanted_blocks(trial, soft_bits),
            weights=_wanted_blocks(trial, weights),
        )

    def decode(self, plan: AnyPlan, soft_bits: np.ndarray, sent: np.ndarray) -> Outcomes:
        masks = stages.to_masks(sent)
        soft = vectors(REAL, len(masks), plan.code.coded_bits)
        soft.lanes[:] = stages.to_groups(soft_bits)
        outcomes = blank_outcomes(1, len(masks))
        if isinstance(plan.code, Code):
            stages.decode_groups(make_decoder(plan.code), plan.code, soft, masks, outcomes)
        else:
            decoder = make_viterbi(plan.code.block_bits, allocate)
            signal = make_signal(plan, allocate)
            for group in range(len(masks)):
                given = signal._replace(codeword=masks[group], soft=soft[group])
                decide_group(decoder, plan.code, given, group * LANES, outcomes)
        return outcomes.of(slice(len(sent)))

    @contextmanager
    def _borrowed_memory(self, plan: AnyPlan) -> Iterator[Memory]:
        """Lend the plan's working memory, which passes from thread to thread and is freed with its plan."""
        idle = self._idle_memory.setdefault(plan, deque())
        try:
            memory = idle.pop()
        except IndexError:
            memory = _make_memory(plan)
        yield memory
        idle.append(memory)


def _make_memory(plan: AnyPlan) -> Memory:
    chain = make_element_chain(plan, allocate) if isinstance(plan, ElementPlan) else make_chain(plan, allocate)
    if isinstance(plan.code, Code):
        return chain, make_decoder(plan.code)
    return chain, make_viterbi(plan.code.block_bits, allocate)


def _kernel(memory: Memory, trial: Trial, tilt: Tilt) -> Kernel:
    plan = trial.plan
    chain, decoder = memory
    if isinstance(plan, ElementPlan):
        assert isinstance(chain, ElementChain)
        point = make_element_point(plan, trial.noise_power, tilt)
        return partial(simulate_elements, chain, decoder, point)
    assert isinstance(chain, Chain) and isinstance(decoder, Decoder)
    return partial(simulate, chain, decoder, plan.is_flat, make_point(plan, trial.noise_power, tilt))


def _simulate(memory: Memory, trial: Trial, starts: Sequence[int], outcomes: Outcomes) -> np.ndarray | None:
    """Fill `outcomes`, and return any weights."""
    tilt = trial.tilt()
    energy = vectors(REAL, len(starts))
    kernel = _kernel(memory, trial, tilt)
    kernel(Stream(*trial.key, starts[0], 0), _NO_KNOTS, outcomes, energy)
    return tilt.weights(energy.lanes.ravel()) if trial.importance else None


def blank_outcomes(transmissions: int, groups: int) -> Outcomes:
    """Allocate the outcomes of this many groups of LANES blocks."""
    shape = (transmissions, groups * LANES)
    return Outcomes(np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape, np.int16))


def _group_starts(trial: Trial) -> range:
    return range(trial.first_block - trial.first_block % LANES, trial.first_block + trial.blocks, LANES)


def _wanted_blocks(trial: Trial, groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(groups)[trial.first_block % LANES :][: trial.blocks]
