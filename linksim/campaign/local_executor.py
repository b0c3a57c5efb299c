"""Running on this machine: on threads at first, and on worker processes once Python's lock would hold threads back."""

import gc
import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import Future as ThreadFuture
from dataclasses import replace

from linksim.campaign.crews import Crew
from linksim.campaign.executors import Argument, Future, Result, ThreadExecutor
from linksim.campaign.tasks import Task, TaskResult, run_task
from linksim.campaign.worker_process import WorkerProcess
from linksim.engines.choice import EngineChoice, available_cores, open_engine
from linksim.engines.cuda.survey import survey
from linksim.errors import WorkerError

_MANY_CURVES = 200  # their Python takes longer than the processes take to start
_START_UP_S = 1.5  # of one process
# Processes take turns on a GPU, and each needs some hundred MB of its memory. The others work on their cores alone.
_PROCESSES_PER_GPU = 4
_MOST_LOSSES = 5  # of the processes in one place

log = logging.getLogger(__name__)


class LocalExecutor(ThreadExecutor):
    """Each process is a crew, and together they take the place of the threads on the cores.

    The GPUs' own crews stay in this process, for the goals that are long.
    """

    def __init__(self, crews: list[Crew]) -> None:
        super().__init__(crews)
        self._gpus = [crew for crew in crews if crew.engine.name == "cuda"]
        self._threads = [crew for crew in crews if crew.engine.name == "cpu"]
        self._size = sum(crew.workers for crew in self._threads)
        if not self._threads:
            self._size = min(available_cores(), _PROCESSES_PER_GPU * len(self._gpus))
        self._may_start = self._size > 1
        self._processes: dict[Crew, WorkerProcess] = {}
        self._warming_up: list[ThreadFuture[None]] = []
        self._losses: dict[Crew, int] = {}
        self._origin: tuple[float, float] | None = None  # the wall clock and the CPU clock, at the first counts

    def expect(self, curves: int) -> None:
        if curves >= _MANY_CURVES:
            self._start_processes()
            self._warming_up = []  # there is no point in starting on threads

    def crews(self) -> list[Crew]:
        if self._may_start and self._unused_core_s() > _START_UP_S * self._size:
            self._start_processes()
        if not self._processes or not all(future.done() for future in self._warming_up):
            return super().crews()
        return [*self._gpus, *self._processes]

    def submit(self, task: Task, crew: Crew) -> Future[TaskResult]:
        if crew in self._processes:
            return self.call(run_task, task, crew)
        return super().submit(task, crew)

    def call(self, function: Callable[[Argument], Result], argument: Argument, crew: Crew) -> Future[Result]:
        if not self._processes[crew].is_alive:
            self._replace(crew)
        return self._processes[crew].call(function, argument)

    def result(self, future: Future[Result], crew: Crew) -> Result:
        if self._origin is None:  # until now the kernels may have been compiling, which takes one core
            self._origin = time.monotonic(), time.process_time()
        return future.result()

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for process in self._processes.values():
            process.close()
        super().close()

    def _unused_core_s(self) -> float:
        """Once the cores have stood idle for as long as processes take to start, starting them is likely to pay."""
        # GPUs keep this process busy, and with only two cores, worker processes would take its time.
        if self._origin is None or not self._threads or (self._gpus and available_cores() <= 2):
            return 0.0
        wall_s, cpu_s = self._origin
        return min(self._size, available_cores()) * (time.monotonic() - wall_s) - (time.process_time() - cpu_s)

    def _start_processes(self) -> None:
        if not self._may_start:
            return
        self._may_start = False
        cores = EngineChoice("cpu")
        try:
            for number in range(self._size):
                crew = Crew(cores, 1, 2, f"process {number}", errand_engine=cores, is_local=True)
                if number < _PROCESSES_PER_GPU * len(self._gpus):
                    on_gpu = replace(self._gpus[0].engine, gpu=0)  # it is shown only one
                    crew = crew._replace(errand_engine=on_gpu, takes_tasks=bool(self._threads))
                self._processes[crew] = self._new_process(crew, number)
        except OSError as error:
            log.warning("worker processes cannot be started (%s); going on with threads", error.strerror)
            for process in self._processes.values():
                process.close()
            self._processes = {}
        self._warming_up = [process.call(_warm_up, None) for process in self._processes.values()]

    def _new_process(self, crew: Crew, number: int) -> WorkerProcess:
        if not crew.errand_engine or crew.errand_engine.name != "cuda":
            return WorkerProcess(1, {})
        ordinal = survey().usable[number % len(self._gpus)].ordinal
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        device = visible.split(",")[ordinal] if visible else str(ordinal)
        return WorkerProcess(2, {"CUDA_VISIBLE_DEVICES": device})  # one errand fills the GPU while the other ends

    def _replace(self, crew: Crew) -> None:
        self._losses[crew] = self._losses.get(crew, 0) + 1
        if self._losses[crew] > _MOST_LOSSES:
            raise WorkerError("worker processes keep dying, perhaps for lack of memory; try fewer --workers")
        log.warning("a worker process was lost; another takes over its work")
        self._processes[crew].close()
        self._processes[crew] = self._new_process(crew, list(self._processes).index(crew))


def _warm_up(_: None) -> None:
    """Import the engine. What is imported stays, so the garbage collector need not look at it again."""
    open_engine(EngineChoice("cpu"))
    gc.freeze()
    gc.set_threshold(20_000)
