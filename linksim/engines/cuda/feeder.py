"""Feeding one GPU. Parts from any number of threads wait here, and each free queue takes all that fit one turn."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from linksim.engines.cuda.gpu import Gpu
from linksim.engines.cuda.limits import QUEUES_PER_GPU
from linksim.engines.cuda.parts import Landed, Part
from linksim.engines.cuda.work_queue import WorkQueue
from linksim.engines.errors import GpuError
from linksim.kernels.primitives.cuda_memory import MOST_PARTS, WARP


class ShortOfMemory(Exception):
    """The turn did not fit. The GPU's limit is lower now, so its parts must be cut again."""


class Feeder:
    """The queues of one GPU, each with a thread, and the parts that wait for them."""

    def __init__(self, gpu: Gpu, queues: int, budget_bytes: float) -> None:
        self.gpu = gpu
        self._budget_bytes = budget_bytes / QUEUES_PER_GPU / 2  # the other half is for tables, lists and tallies
        self._waiting: list[Part] = []
        self._lock = threading.Lock()
        self._threads = ThreadPoolExecutor(queues, "linksim-gpu")
        self._idle: queue.SimpleQueue[WorkQueue] = queue.SimpleQueue()
        with gpu.current():
            for _ in range(queues):
                self._idle.put(WorkQueue(gpu))

    @property
    def turn_bytes(self) -> int:
        """The most private memory that a turn may use now."""
        return int(min(self._budget_bytes, self.gpu.turn_bytes()))

    def submit(self, parts: list[Part]) -> None:
        """Have the parts run. Each one's future then has its result."""
        with self._lock:
            self._waiting += parts
        for _ in parts:
            self._threads.submit(self._take_a_turn)

    def release_memory(self) -> None:
        idle = []
        with suppress(queue.Empty):
            while True:
                idle.append(self._idle.get_nowait())
        with suppress(GpuError), self.gpu.current():  # a lost device has no memory to give back
            for each in idle:
                each.release()
            self.gpu.tables.release()
        for each in idle:
            self._idle.put(each)

    def _take_a_turn(self) -> None:
        parts = self._next_turn()
        if not parts:
            return
        work_queue = self._idle.get()
        try:
            with self.gpu.current():
                landed = self._run(work_queue, parts)
        except Exception as error:  # it belongs to the threads that wait for these parts
            if isinstance(error, ShortOfMemory | GpuError):  # those that still wait would fare no better
                with self._lock:
                    parts += self._waiting
                    self._waiting = []
            for part in parts:
                part.future.set_exception(error)
            return
        finally:
            self._idle.put(work_queue)
        for part, each in zip(parts, landed):
            part.future.set_result(each)

    def _next_turn(self) -> list[Part]:
        """Take the part that has waited longest, and the others of its kind that fit beside it."""
        taken: list[Part] = []
        left = []
        seats, size_bytes = self.gpu.most_seats, self.turn_bytes
        with self._lock:
            for part in self._waiting:
                fits = len(taken) < MOST_PARTS and part.seats <= seats and part.private_bytes <= size_bytes
                if taken and not (fits and part.kind == taken[0].kind):
                    left.append(part)
                else:
                    taken.append(part)
                    seats -= part.seats
                    size_bytes -= part.private_bytes
            self._waiting = left
        return taken

    def _run(self, work_queue: WorkQueue, parts: list[Part]) -> list[Landed]:
        """Another program may take the memory first. Then turns halve, down to a single warp."""
        try:
            return work_queue.run(parts, self.turn_bytes)
        except GpuError as error:
            if error.code != "CUDA_ERROR_OUT_OF_MEMORY":
                raise
        work_queue.release()
        self.gpu.tables.release()
        self.gpu.note_shortage(sum(part.private_bytes for part in parts) // 2)
        first = parts[0]
        is_smallest = max(first.seats, first.screened) <= WARP or first.batch.value.terminals == 1
        if len(parts) > 1 or not is_smallest:
            raise ShortOfMemory
        return work_queue.run(parts, most_bytes=0)
