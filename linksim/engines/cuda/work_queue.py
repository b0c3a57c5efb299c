"""A stream of one GPU with its own memory. It runs one trial at a time: all its batches are queued, then awaited."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linksim.engines.base import Outcomes, Trial
from linksim.engines.cuda.arguments import AnyMemory, AnyPoint, Batch, Round, family_of, launches, make_batch
from linksim.engines.cuda.driver import Buffer, Stream
from linksim.engines.cuda.gpu import Gpu
from linksim.engines.cuda.packing import Packed
from linksim.engines.errors import GpuError
from linksim.kernels.primitives.cuda_memory import WARP


class BatchResult(NamedTuple):
    outcomes: Outcomes
    energy: np.ndarray
    observed: list[np.ndarray]  # the codewords and soft bits, if they were asked for


class WorkQueue:
    """A stream of one GPU, with the buffers that its trials use."""

    def __init__(self, gpu: Gpu, budget_bytes: float) -> None:
        self.gpu = gpu
        self._budget_bytes = budget_bytes
        self._plan_tables = Buffer()
        self._point_tables = Buffer()
        self._private = Buffer()
        self._shared = Buffer()
        self._results = Buffer(on_host=True)
        self._uploaded: Packed[AnyMemory] | None = None
        gpu.buffers += [self._plan_tables, self._point_tables, self._private, self._shared]
        with self.gpu.current():
            self._stream = Stream()

    def run(self, trial: Trial, memory: Packed[AnyMemory], point: Packed[AnyPoint], observe: bool) -> list[BatchResult]:
        """Run the trial, and return each batch's result.

        With `observe`, only the first transmission runs, and its soft bits come back too.
        """
        with self.gpu.current():
            batches = self._reserve(trial, memory, point, observe)
            try:
                if self._uploaded is not memory:
                    self._stream.upload(self._plan_tables, memory.table_image())
                    self._uploaded = memory
                self._stream.upload(self._point_tables, point.table_image())
                address = self._results.address
                for batch in batches:
                    self._launch(trial, memory, point, batch)
                    for source, size_bytes in zip((self._shared, self._private), _result_bytes(batch, observe)):
                        if size_bytes:
                            self._stream.download(address, source, size_bytes)
                            address += size_bytes
            finally:
                self._stream.wait()
            return list(self._read(memory, batches, observe))

    def release(self) -> None:
        with self.gpu.current():
            self._release()

    def _release(self) -> None:
        self._uploaded = None
        for buffer in (self._plan_tables, self._point_tables, self._private, self._shared, self._results):
            buffer.release()

    def _reserve(
        self, trial: Trial, memory: Packed[AnyMemory], point: Packed[AnyPoint], observe: bool
    ) -> list[Packed[Batch]]:
        """Cut the trial into batches that fit. Another program may take the memory first, and then they halve."""
        warp_bytes = memory.size_bytes["private"]
        table_bytes = memory.size_bytes["table"]
        turns = trial.plan.traffic.turns
        blocks = min(trial.blocks * turns, self.gpu.batch_blocks(memory, self._budget_bytes))
        is_last_try = False
        while True:
            batches = _cut(trial, max(1, blocks // turns), warp_bytes, observe)
            try:
                if table_bytes > self._plan_tables.size_bytes:
                    self._uploaded = None
                self._plan_tables.reserve(table_bytes)
                self._point_tables.reserve(point.size_bytes["table"])
                self._private.reserve(_warps(len(batches[0].value.energy)) * warp_bytes)
                self._shared.reserve(batches[0].size_bytes["shared"])
                self._results.reserve(sum(sum(_result_bytes(batch, observe)) for batch in batches))
                return batches
            except GpuError as error:
                if error.code != "CUDA_ERROR_OUT_OF_MEMORY" or is_last_try:
                    raise
            is_last_try = blocks <= WARP
            half = max(1, blocks // 2)
            blocks = min(blocks, WARP * _warps(half))
            self._release()
            self.gpu.note_shortage()

    def _launch(self, trial: Trial, memory: Packed[AnyMemory], point: Packed[AnyPoint], batch: Packed[Batch]) -> None:
        kernels = self.gpu.kernels(family_of(trial.plan))
        if [packed.signature for packed in (memory, point, batch)] != kernels.signatures:
            raise GpuError("the kernels were compiled for other types than this plan's")
        parameters = (
            memory.parameter({"table": self._plan_tables.address, "private": self._private.address}),
            point.parameter({"table": self._point_tables.address}),
            batch.parameter({"shared": self._shared.address}),
        )
        transmissions, blocks = batch.value.waiting.shape

        def launch(kernel: str, this: Round) -> None:
            self._stream.launch(kernels.functions[kernel], blocks, (*parameters, np.array(this, np.int64)))

        self._stream.clear(self._shared, batch.size_bytes["shared"])
        launch("start", Round())
        for transmission in range(transmissions):
            for kernel, this in launches(trial.plan, transmission):
                launch(kernel, this)

    def _read(self, memory: Packed[AnyMemory], batches: list[Packed[Batch]], observe: bool) -> Iterator[BatchResult]:
        image = self._results.host_bytes()
        signal = memory.value.chain.signal
        for batch in batches:
            shared, private, image = np.split(image, np.cumsum(_result_bytes(batch, observe)))
            energy = batch.read(batch.value.energy, shared)
            observed = []
            if observe:
                observed = [memory.read(part, private)[: len(energy)] for part in (signal.codeword, signal.soft)]
            outcomes = Outcomes(*(batch.read(part, shared) for part in batch.value.outcomes))
            yield BatchResult(outcomes, energy, observed)


def _cut(trial: Trial, blocks: int, warp_bytes: int, observe: bool) -> list[Packed[Batch]]:
    end = trial.first_block + trial.blocks
    parts = [
        replace(trial, first_block=first, blocks=min(blocks, end - first))
        for first in range(trial.first_block, end, blocks)
    ]
    return [Packed(make_batch(part, warp_bytes, observe)) for part in parts]


def _warps(blocks: int) -> int:
    return math.ceil(blocks / WARP)


def _result_bytes(batch: Packed[Batch], observe: bool) -> tuple[int, int]:
    """Return how many bytes a batch downloads from shared memory, and how many from private memory."""
    private_bytes = 0
    if observe:
        private_bytes = _warps(len(batch.value.energy)) * batch.value.warp_bytes
    return batch.size_bytes["shared"], private_bytes
