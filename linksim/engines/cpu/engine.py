"""The CPU engine's Python side: it prepares arrays, calls the kernels without the GIL, and tallies."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from linksim.engines.base import Engine, Observation, Outcomes, Trial
from linksim.engines.cpu import stages
from linksim.engines.cpu.chain import Chain, make_chain, simulate
from linksim.engines.cpu.compiler import LANES
from linksim.engines.cpu.decoder import make_decoder
from linksim.engines.cpu.random import Stream
from linksim.engines.cpu.vectors import COMPLEX, REAL, VectorArray, vectors
from linksim.engines.cpu.workspace import make_sampling
from linksim.plan import Plan


class CpuEngine(Engine):
    def __init__(self) -> None:
        self._idle_chains: WeakKeyDictionary[Plan, deque[Chain]] = WeakKeyDictionary()

    def simulate(self, trial: Trial) -> tuple[Outcomes, np.ndarray | None]:
        starts, skipped = _group_starts(trial), trial.first_block % LANES
        with self._borrowed_chain(trial.plan) as chain:
            outcomes, weights = _simulate(chain, trial, starts[0], len(starts), trial.plan.transmissions)
        wanted = slice(skipped, skipped + trial.blocks)
        return outcomes.of(wanted), None if weights is None else weights[wanted]

    def natural_blocks(self, plan: Plan) -> int:
        return LANES

    def transmit(self, plan: Plan, payloads: np.ndarray, transmission: int = 0) -> np.ndarray:
        chain = make_chain(plan)
        spectra, groups = vectors(COMPLEX, *plan.mapping.coded_bit.shape[1:3]), []
        for masks in stages.to_masks(payloads):
            chain.signal.codeword[: len(masks)] = masks
            stages.transmit_rows(plan.code, chain.signal, chain.grid, transmission, spectra)
            groups.append(np.moveaxis(spectra.to_complex(), -1, 0))
        return plan.mapping.to_grid(plan.layout, np.concatenate(groups)[: len(payloads)], transmission)

    def channel(self, trial: Trial) -> np.ndarray:
        plan, chain, sampling = trial.plan, make_chain(trial.plan), make_sampling(trial.tilt())
        out = vectors(COMPLEX, plan.transmissions, len(plan.layout.tick), *chain.grid.estimate.shape)
        groups = []
        for first_block in _group_starts(trial):
            stream = Stream(*trial.key, first_block, 0)
            stages.sample_channel(chain.channel, sampling, chain.grid, stream, chain.estimation.gains, out)
            groups.append(np.moveaxis(out.to_complex(), -1, 0))
        return _wanted_blocks(trial, groups)

    def observe(self, trial: Trial) -> Observation:
        chain, groups = make_chain(trial.plan), []
        for first_block in _group_starts(trial):
            _, weights = _simulate(chain, trial, first_block, groups=1, transmissions=1)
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
    def _borrowed_chain(self, plan: Plan) -> Iterator[Chain]:
        """Working memory passes from thread to thread, and is freed with its plan."""
        idle = self._idle_chains.setdefault(plan, deque())
        try:
            chain = idle.pop()
        except IndexError:
            chain = make_chain(plan)
        yield chain
        idle.append(chain)


def _simulate(
    chain: Chain, trial: Trial, first_block: int, groups: int, transmissions: int
) -> tuple[Outcomes, np.ndarray | None]:
    tilt, outcomes, energy = trial.tilt(), blank_outcomes(transmissions, groups), vectors(REAL, groups)
    filters, stream = trial.plan.estimator.weights(trial.noise_power), Stream(*trial.key, first_block, 0)
    simulate(chain, make_sampling(tilt), filters, trial.noise_power, stream, outcomes, energy)
    return outcomes, tilt.weights(energy.lanes.ravel()) if trial.importance else None


def blank_outcomes(transmissions: int, groups: int) -> Outcomes:
    shape = (transmissions, groups * LANES)
    return Outcomes(np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape, np.int16))


def _group_starts(trial: Trial) -> range:
    return range(trial.first_block - trial.first_block % LANES, trial.first_block + trial.blocks, LANES)


def _wanted_blocks(trial: Trial, groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(groups)[trial.first_block % LANES :][: trial.blocks]
