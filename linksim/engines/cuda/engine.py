"""The CUDA engine's Python side: each thread that calls it takes a free queue on one of the GPUs."""

import math
import queue
from collections.abc import Sequence
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from linksim.engines.base import Engine, Observation, Outcomes, Trial
from linksim.engines.cpu import CpuEngine
from linksim.engines.cuda import self_check
from linksim.engines.cuda.arguments import AnyMemory, family_of, make_memory, point_of
from linksim.engines.cuda.gpu import Gpu
from linksim.engines.cuda.packing import Packed
from linksim.engines.cuda.work_queue import BatchResult, WorkQueue
from linksim.engines.errors import GpuError
from linksim.plan import AnyPlan
from linksim.plan.importance import Tilt


class CudaEngine(Engine):
    """Runs the kernels on GPUs, with one block in each thread."""

    def __init__(
        self, gpus: Sequence[Gpu], queues_per_gpu: int, memory_gb: float | None = None, checks: bool = True
    ) -> None:
        self.gpus = gpus
        self._checks = checks
        self._budget_bytes = math.inf if memory_gb is None else memory_gb * 1e9
        self._memories: WeakKeyDictionary[AnyPlan, Packed[AnyMemory]] = WeakKeyDictionary()
        self._idle: queue.SimpleQueue[WorkQueue] = queue.SimpleQueue()
        for gpu in list(gpus) * queues_per_gpu:
            self._idle.put(WorkQueue(gpu, self._budget_bytes))

    def simulate(self, trial: Trial) -> tuple[Outcomes, np.ndarray | None]:
        tilt = trial.tilt()
        turns = trial.plan.traffic.turns
        batches = self._run(trial, tilt, observe=False)
        parts = [batch.outcomes.by_terminal(turns) for batch in batches]
        outcomes = Outcomes(*map(np.hstack, zip(*parts)))
        weights = _weights(tilt, batches) if trial.importance else None
        return outcomes, weights

    def natural_blocks(self, plan: AnyPlan) -> int:
        gpu = self.gpus[0]
        with gpu.current():
            blocks = min(gpu.filling_blocks, gpu.batch_blocks(self._memory(plan), self._budget_bytes))
        return max(1, blocks // plan.traffic.turns)

    def observe(self, trial: Trial) -> Observation:
        tilt = trial.tilt()
        batches = self._run(trial, tilt, observe=True)
        codewords, soft_bits = map(np.concatenate, zip(*(batch.observed for batch in batches)))
        weights = _weights(tilt, batches) if trial.importance else np.ones(trial.blocks)
        return Observation(codewords.astype(np.uint8) & 1, soft_bits, weights)

    def release_memory(self) -> None:
        for _ in range(self._idle.qsize()):
            try:
                idle = self._idle.get_nowait()
            except queue.Empty:
                return
            with suppress(GpuError):  # a lost device has no memory to give back
                idle.release()
            self._idle.put(idle)

    # These stages have no launch of their own, so the cores run the same kernels. `observe` and `simulate` show
    # that a GPU gives their bits.

    def transmit(self, plan: AnyPlan, payloads: np.ndarray, transmission: int = 0) -> np.ndarray:
        return CpuEngine().transmit(plan, payloads, transmission)

    def channel(self, trial: Trial) -> np.ndarray:
        return CpuEngine().channel(trial)

    def decode(self, plan: AnyPlan, soft_bits: np.ndarray, sent: np.ndarray) -> Outcomes:
        return CpuEngine().decode(plan, soft_bits, sent)

    def _memory(self, plan: AnyPlan) -> Packed[AnyMemory]:
        memory = self._memories.get(plan)
        if memory is None:  # if another thread gets there first, `setdefault` returns its copy
            memory = self._memories.setdefault(plan, Packed(make_memory(plan)))
        return memory

    def _run(self, trial: Trial, tilt: Tilt, observe: bool) -> list[BatchResult]:
        memory = self._memory(trial.plan)
        point = Packed(point_of(trial, tilt))
        taken = self._idle.get()
        try:
            if self._checks:
                _check_once(taken.gpu, family_of(trial.plan))
            return taken.run(trial, memory, point, observe)
        finally:
            self._idle.put(taken)


def first_difference(gpu: Gpu, family: str) -> str:
    """Say how the GPU's results first differ from the cores'. The text is empty if it gives the same bits."""
    engine = CudaEngine([gpu], queues_per_gpu=1, checks=False)
    try:
        return self_check.first_difference(engine, family)
    finally:
        engine.release_memory()


def _check_once(gpu: Gpu, family: str) -> None:
    if family in gpu.checked:
        return
    with gpu.lock:
        if family not in gpu.checked:
            gpu.kernels(family)
            difference = first_difference(gpu, family)
            if difference:
                raise GpuError(f"{gpu.label} failed its check: {difference}")
            gpu.checked.add(family)


def _weights(tilt: Tilt, batches: list[BatchResult]) -> np.ndarray:
    return tilt.weights(np.concatenate([batch.energy for batch in batches]))
