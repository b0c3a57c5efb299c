"""Where tasks run: threads of this process, or a Dask cluster."""

import logging
import os
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future as ThreadFuture
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol, TypeVar

from linksim.campaign.crews import Crew, cluster_crews
from linksim.campaign.tasks import Task, TaskResult, run_task
from linksim.engines.choice import EngineChoice, open_engine
from linksim.engines.cuda.survey import survey
from linksim.engines.errors import GpuError
from linksim.errors import InputError, RunError, WorkerError

if TYPE_CHECKING:
    import distributed

_CONNECT_TIMEOUT_S = 10
_CLUSTER_POLL_S = 2.0
_CORE_NICENESS = 10

log = logging.getLogger(__name__)


Argument = TypeVar("Argument")
Result = TypeVar("Result")
Landing = TypeVar("Landing", covariant=True)


class Future(Protocol[Landing]):
    """What the futures of threads and of Dask have in common."""

    def add_done_callback(self, callback: Callable[["Future[Landing]"], object], /) -> None: ...
    def result(self) -> Landing: ...


class Executor(ABC):
    """A place where tasks run."""

    @abstractmethod
    def crews(self) -> list[Crew]:
        """List the crews that can work now, with the GPUs first."""

    @abstractmethod
    def submit(self, task: Task, crew: Crew) -> Future[TaskResult]: ...

    @abstractmethod
    def close(self) -> None: ...

    def call(self, function: Callable[[Argument], Result], argument: Argument, crew: Crew) -> Future[Result]:
        """Run a function on a crew that has an `errand_engine`."""
        raise NotImplementedError

    def expect(self, curves: int) -> None:  # noqa: B027
        """Take note that jobs of this many curves are about to run, all of which could go out as errands."""

    def workers(self) -> int:
        return sum(crew.workers for crew in self.crews())

    def result(self, future: Future[Result], crew: Crew) -> Result:
        return future.result()


class InlineExecutor(Executor):
    """Runs each task at once, on the thread that submits it."""

    def __init__(self, crew: Crew) -> None:
        self._crews = [crew]

    def crews(self) -> list[Crew]:
        return self._crews

    def submit(self, task: Task, crew: Crew) -> Future[TaskResult]:
        future: ThreadFuture[TaskResult] = ThreadFuture()
        future.set_result(run_task(task))
        return future

    def close(self) -> None:
        pass


class ThreadExecutor(Executor):
    """Runs tasks on threads of this process.

    Every engine's kernels release the GIL, and the threads share plans and compiled code.
    """

    def __init__(self, crews: list[Crew], releases_memory: bool = True) -> None:
        has_gpus = any(crew.is_gpu for crew in crews)
        self._pools = {}
        for crew in crews:
            prepare = give_way_to_gpus if has_gpus and not crew.is_gpu else None
            self._pools[crew] = ThreadPoolExecutor(crew.workers, "linksim", prepare)
        self._releases_memory = releases_memory

    def crews(self) -> list[Crew]:
        return list(self._pools)

    def submit(self, task: Task, crew: Crew) -> Future[TaskResult]:
        return self._pools[crew].submit(run_task, task)

    def close(self) -> None:
        for crew, pool in self._pools.items():
            pool.shutdown(wait=False, cancel_futures=True)
            if crew.is_gpu and self._releases_memory:
                with suppress(RunError):  # the device may be lost
                    open_engine(crew.engine).release_memory()


def give_way_to_gpus() -> None:
    """Lower the calling thread's priority. A moment of a core does far more by feeding a GPU than by decoding."""
    if sys.platform == "linux":  # elsewhere it would hold for the whole process
        with suppress(OSError):
            os.nice(_CORE_NICENESS)


class DaskExecutor(Executor):
    """Runs tasks on a Dask cluster.

    A task is meant for one worker. Dask moves it if that worker dies, and it gives the same counts
    anywhere.
    """

    def __init__(self, scheduler: "str | distributed.Client | distributed.SpecCluster", choice: EngineChoice) -> None:
        """Connect to an address or a cluster.

        A client is used as it is, and `close` leaves it open.
        """
        self._owns_client = not hasattr(scheduler, "submit")
        self._client: distributed.Client = _connect(scheduler) if self._owns_client else scheduler
        self._choice = choice
        self._polled = -_CLUSTER_POLL_S
        self._was_empty = False
        self._asked: dict[str, distributed.Future] = {}  # by address, until the worker has checked its GPUs
        self._crews: dict[str, list[Crew]] = {}

    def crews(self) -> list[Crew]:
        if time.monotonic() - self._polled >= _CLUSTER_POLL_S:
            self._poll()
        answered = [address for address, answer in self._asked.items() if answer.done()]
        for address in answered:
            with _failures(f"worker {address}"):
                self._crews[address], problems = self._asked.pop(address).result(_CONNECT_TIMEOUT_S)
            for problem in problems:
                log.warning("worker %s: %s", address, problem)
        every_crew = [crew for crews in self._crews.values() for crew in crews]
        return sorted(every_crew, key=lambda crew: crew.engine.name != "cuda")

    def _poll(self) -> None:
        with _connection():
            threads = self._client.nthreads()
            for address in threads.keys() - self._asked.keys() - self._crews.keys():
                question = (cluster_crews, self._choice, threads[address], address)
                self._asked[address] = self._client.submit(*question, workers=[address], pure=False)
        self._asked = {address: answer for address, answer in self._asked.items() if address in threads}
        self._crews = {address: crews for address, crews in self._crews.items() if address in threads}
        if not threads and not self._was_empty:
            log.warning("the cluster has no workers; waiting for one")
        self._polled = time.monotonic()
        self._was_empty = not threads

    def submit(self, task: Task, crew: Crew) -> Future[TaskResult]:
        return self.call(_run_anywhere, task, crew)

    def call(self, function: Callable[[Argument], Result], argument: Argument, crew: Crew) -> Future[Result]:
        with _connection():
            return self._client.submit(function, argument, workers=[crew.address], allow_other_workers=True, pure=False)

    def result(self, future: Future[Result], crew: Crew) -> Result:
        with _failures(f"worker {crew.address}"):
            return future.result()

    def close(self) -> None:
        if self._owns_client:
            self._client.close()


def _run_anywhere(task: Task) -> TaskResult:
    lacks_gpu = task.engine.gpu is not None and task.engine.gpu >= len(survey().usable)
    if lacks_gpu:  # Dask has moved the task here from another worker
        task = replace(task, engine=EngineChoice("cpu"))
    return run_task(task)


@contextmanager
def _connection() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Dask has no one type for a closed connection
        raise WorkerError(f"the Dask scheduler was lost: {error}") from None


@contextmanager
def _failures(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError) as error:
        kind = type(error) if isinstance(error, InputError | GpuError) else WorkerError
        raise kind(f"on {place}: {error}") from None
    except Exception as error:
        raise WorkerError(f"a task failed on {place}: {type(error).__name__}: {error}") from error


def _connect(cluster: "str | distributed.SpecCluster") -> "distributed.Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install linksim with its `distributed` extra") from None
    if not isinstance(cluster, str) and not hasattr(cluster, "scheduler_address"):
        raise InputError(f"client = {cluster!r}: must be a Dask client or cluster")
    try:
        return Client(cluster, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"scheduler = {cluster!r}: no Dask scheduler answers there ({error})") from None
