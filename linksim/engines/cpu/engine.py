"""The CPU engine's Python side: it prepares arrays, calls the kernels without the GIL, and tallies."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from linksim.engines.base import Engine, Observation, Outcomes, Trial
from linksim.engines.cpu import stages
from linksim.engines.cpu.chain import simulate
from linksim.engines.cpu.compiler import LANES
from linksim.engines.cpu.decoder import Decoder, make_decoder
from linksim.kernels.arrangement import make_chain, make_point
from linksim.kernels.primitives.cpu_arrays import VectorArray, allocate, vectors
from linksim.kernels.primitives.vectors import COMPLEX, REAL
from linksim.kernels.random import Stream
from linksim.kernels.workspace import Chain
from linksim.plan import Plan

Memory = tuple[Chain, Decoder]  # of one thread

_NO_KNOTS = vectors(COMPLEX, 0, 0, 0, 0)


class CpuEngine(Engine):
    def __init__(self) -> None:
        self._idle_memory: WeakKeyDictionary[Plan, deque[Memory]] = WeakKeyDictionary()

    def simulate(self, trial: Trial) -> tuple[Outcomes, np.ndarray | None]:
        starts, skipped, plan = _group_starts(trial), trial.first_block % LANES, trial.plan
        outcomes = blank_outcomes(plan.transmissions, plan.traffic.turns * len(starts))
        with self._borrowed_memory(plan) as memory:
            weights = _simulate(memory, trial, starts, outcomes)
        wanted = slice(skipped, skipped + trial.blocks)
        return outcomes.by_terminal(plan.traffic.turns).of(wanted), None if weights is None else weights[wanted]

    @contextmanager
    def in_given_fading(self, trial: Trial) -> Iterator[Callable[[int, np.ndarray], Outcomes]]:
        """A function that simulates blocks from a multiple of LANES onwards, in fading that it is given.

        That is the channel's modes at `plan.fading.knot_s`, of shape (blocks, transmissions, A R, knots).
        """
        point, is_flat = make_point(trial.plan, trial.noise_power, trial.tilt()), trial.plan.is_flat

        def run(first_block: int, knots: np.ndarray) -> Outcomes:
            by_group = stages.to_groups(knots.reshape(len(knots), -1))
            given = vectors(COMPLEX, len(by_group), *knots.shape[1:])
            parts = given.lanes.reshape(*by_group.shape[:2], 2, LANES)
            parts[:, :, 0], parts[:, :, 1] = by_group.real, by_group.imag
            outcomes, stream = blank_outcomes(knots.shape[1], len(given)), Stream(*trial.key, first_block, 0)
            simulate(chain, decoder, is_flat, point, stream, given, outcomes, vectors(REAL, len(given)))
            return outcomes.of(slice(len(knots)))

        with self._borrowed_memory(trial.plan) as (chain, decoder):
            yield run

    def natural_blocks(self, plan: Plan) -> int:
        return LANES

    def transmit(self, plan: Plan, payloads: np.ndarray, transmission: int = 0) -> np.ndarray:
        chain = make_chain(plan, allocate)
        spectra, groups = vectors(COMPLEX, *plan.mapping.coded_bit.shape[1:3]), []
        for masks in stages.to_masks(payloads):
            chain.signal.codeword[: len(masks)] = masks
            stages.transmit_rows(plan.code, chain.signal, chain.grid, transmission, spectra)
            groups.append(np.moveaxis(spectra.to_complex(), -1, 0))
        return plan.mapping.to_grid(plan.layout, np.concatenate(groups)[: len(payloads)], transmission)

    def channel(self, trial: Trial) -> np.ndarray:
        plan, chain = trial.plan, make_chain(trial.plan, allocate)
        sampling = make_point(plan, trial.noise_power, trial.tilt()).sampling
        out = vectors(COMPLEX, plan.transmissions, len(plan.layout.tick), plan.antennas, len(chain.grid.symbols))
        groups = []
        for first_block in _group_starts(trial):
            stream = Stream(*trial.key, first_block, 0)
            stages.sample_channel(chain.channel, sampling, chain.equaliser, stream, out)
            groups.append(np.moveaxis(out.to_complex(), -1, 0))
        return _wanted_blocks(trial, groups)

    def observe(self, trial: Trial) -> Observation:
        (chain, decoder), groups = _make_memory(trial.plan), []
        for first_block in _group_starts(trial):
            weights = _simulate((chain, decoder), trial, [first_block], blank_outcomes(1, 1))
            soft_bits = cast(VectorArray, chain.signal.soft).lanes.T.copy()
            groups.append(
                (stages.from_masks(chain.signal.codeword), soft_bits, np.ones(LANES) if weights is None else weights)
            )
        return Observation(*(_wanted_blocks(trial, list(parts)) for parts in zip(*groups)))

    def decode(self, plan: Plan, soft_bits: np.ndarray, sent: np.ndarray) -> Outcomes:
        masks = stages.to_masks(sent)
        soft = vectors(REAL, len(masks), plan.code.coded_bits)
        soft.lanes[:] = stages.to_groups(soft_bits)
        outcomes = blank_outcomes(1, len(masks))
        stages.decode_groups(make_decoder(plan.code), plan.code, soft, masks, outcomes)
        return outcomes.of(slice(len(sent)))

    @contextmanager
    def _borrowed_memory(self, plan: Plan) -> Iterator[Memory]:
        """Working memory passes from thread to thread, and is freed with its plan."""
        idle = self._idle_memory.setdefault(plan, deque())
        try:
            memory = idle.pop()
        except IndexError:
            memory = _make_memory(plan)
        yield memory
        idle.append(memory)


def _make_memory(plan: Plan) -> Memory:
    return make_chain(plan, allocate), make_decoder(plan.code)


def _simulate(memory: Memory, trial: Trial, starts: Sequence[int], outcomes: Outcomes) -> np.ndarray | None:
    """Fill `outcomes`, and return any weights."""
    tilt, energy = trial.tilt(), vectors(REAL, len(starts))
    point, stream = make_point(trial.plan, trial.noise_power, tilt), Stream(*trial.key, starts[0], 0)
    simulate(*memory, trial.plan.is_flat, point, stream, _NO_KNOTS, outcomes, energy)
    return tilt.weights(energy.lanes.ravel()) if trial.importance else None


def blank_outcomes(transmissions: int, groups: int) -> Outcomes:
    shape = (transmissions, groups * LANES)
    return Outcomes(np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape, np.int16))


def _group_starts(trial: Trial) -> range:
    return range(trial.first_block - trial.first_block % LANES, trial.first_block + trial.blocks, LANES)


def _wanted_blocks(trial: Trial, groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(groups)[trial.first_block % LANES :][: trial.blocks]
