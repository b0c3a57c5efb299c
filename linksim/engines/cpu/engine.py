"""The CPU engine's Python side: it prepares arrays, calls the kernels without the GIL, and tallies."""

import threading

import numpy as np

from linksim.counts import Counts
from linksim.engines.base import Engine, Observation, Outcomes, Trial
from linksim.engines.cpu import stages
from linksim.engines.cpu.chain import Chain, make_chain, simulate
from linksim.engines.cpu.compiler import LANES
from linksim.engines.cpu.random import Stream
from linksim.engines.cpu.vectors import COMPLEX, REAL, vectors
from linksim.engines.cpu.workspace import make_sampling
from linksim.plan import Plan


class CpuEngine(Engine):
    def __init__(self) -> None:
        self._thread = threading.local()

    def run(self, trial: Trial) -> Counts:
        skipped = trial.first_block % LANES
        groups = -(-(skipped + trial.blocks) // LANES)
        outcomes, weights = self._simulate(
            trial, trial.first_block - skipped, groups, trial.plan.transmissions
        )
        wanted = slice(skipped, skipped + trial.blocks)
        outcomes = Outcomes(*(array[:, wanted] for array in outcomes))
        return outcomes.tally(None if weights is None else weights[wanted])

    def transmit(self, plan: Plan, payloads: np.ndarray, transmission: int = 0) -> np.ndarray:
        chain = self._chain(plan)
        spectra, groups = vectors(COMPLEX, *plan.mapping.coded_bit.shape[1:3]), []
        for masks in stages.to_masks(payloads):
            chain.signal.codeword[: len(masks)] = masks
            stages.transmit_rows(plan.code, chain.signal, chain.grid, transmission, spectra)
            groups.append(np.moveaxis(spectra.to_complex(), -1, 0))
        return plan.mapping.to_grid(plan.layout, np.concatenate(groups)[: len(payloads)], transmission)

    def channel(self, trial: Trial) -> np.ndarray:
        plan, chain, sampling = trial.plan, self._chain(trial.plan), make_sampling(trial.tilt())
        out = vectors(COMPLEX, plan.transmissions, len(plan.layout.tick), *chain.grid.estimate.shape)
        groups = []
        for first_block in _group_starts(trial):
            stream = Stream(*trial.key, first_block, 0)
            stages.sample_channel(chain.channel, sampling, chain.grid, stream, chain.estimation.gains, out)
            groups.append(np.moveaxis(out.to_complex(), -1, 0))
        return _wanted_blocks(trial, groups)

    def observe(self, trial: Trial) -> Observation:
        signal, groups = self._chain(trial.plan).signal, []
        for first_block in _group_starts(trial):
            _, weights = self._simulate(trial, first_block, groups=1, transmissions=1)
            soft_bits = np.asarray(signal.soft)["real"].T.copy()
            groups.append(
                (
                    stages.from_masks(signal.codeword),
                    soft_bits,
                    np.ones(LANES) if weights is None else weights,
                )
            )
        return Observation(*(_wanted_blocks(trial, list(parts)) for parts in zip(*groups)))

    def decode(self, plan: Plan, soft_bits: np.ndarray, sent: np.ndarray) -> Outcomes:
        masks = stages.to_masks(sent)
        soft = vectors(REAL, len(masks), plan.code.coded_bits)
        soft.lanes[:] = stages.to_groups(soft_bits)
        outcomes = blank_outcomes(1, len(masks))
        stages.decode_groups(self._chain(plan).decoder, plan.code, soft, masks, outcomes)
        return Outcomes(*(array[:, : len(sent)] for array in outcomes))

    def _simulate(
        self, trial: Trial, first_block: int, groups: int, transmissions: int
    ) -> tuple[Outcomes, np.ndarray | None]:
        tilt, outcomes, energy = trial.tilt(), blank_outcomes(transmissions, groups), vectors(REAL, groups)
        filters = trial.plan.estimator.weights(trial.noise_power)
        stream = Stream(*trial.key, first_block, 0)
        simulate(
            self._chain(trial.plan), make_sampling(tilt), filters, trial.noise_power, stream, outcomes, energy
        )
        return outcomes, tilt.weights(energy.lanes.ravel()) if trial.importance else None

    def _chain(self, plan: Plan) -> Chain:
        """Each thread keeps the working memory of the plan that it ran last."""
        if getattr(self._thread, "plan", None) is not plan:
            self._thread.chain = self._thread.plan = None  # free the old before allocating the new
            self._thread.chain, self._thread.plan = make_chain(plan), plan
        return self._thread.chain


def blank_outcomes(transmissions: int, groups: int) -> Outcomes:
    shape = (transmissions, groups * LANES)
    return Outcomes(np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape, np.int16))


def _group_starts(trial: Trial) -> range:
    return range(trial.first_block - trial.first_block % LANES, trial.first_block + trial.blocks, LANES)


def _wanted_blocks(trial: Trial, groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(groups)[trial.first_block % LANES :][: trial.blocks]
