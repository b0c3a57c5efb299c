"""Where tasks run: threads of this process, or a Dask cluster."""

import logging
import time
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from linksim.campaign.tasks import Task, TaskResult, run_task
from linksim.errors import InputError, RunError

_CONNECT_TIMEOUT_S = 10
_CLUSTER_POLL_S = 2.0

log = logging.getLogger(__name__)


class Executor(ABC):
    @abstractmethod
    def workers(self) -> int: ...

    @abstractmethod
    def capacity(self) -> int:
        """How many tasks to keep submitted, so that no worker waits for the next."""

    @abstractmethod
    def submit(self, task: Task) -> Any:
        """A future, with `add_done_callback` and `cancel`."""

    @abstractmethod
    def close(self) -> None: ...

    def result(self, future: Any) -> TaskResult:
        return future.result()


class ThreadExecutor(Executor):
    """Both engines release the GIL, so threads scale, and they share plans and compiled code."""

    def __init__(self, workers: int) -> None:
        self._workers, self._pool = workers, ThreadPoolExecutor(workers, "linksim")

    def workers(self) -> int:
        return self._workers

    def capacity(self) -> int:
        return self._workers + 1

    def submit(self, task: Task) -> Any:
        return self._pool.submit(run_task, task)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


class DaskExecutor(Executor):
    """Dask reruns the tasks of a worker that dies; a task always gives the same counts."""

    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, or a client, which stays open."""
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._threads, self._polled = -1, -_CLUSTER_POLL_S

    def workers(self) -> int:
        if time.monotonic() - self._polled >= _CLUSTER_POLL_S:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:  # Dask has no one type for a closed connection
                raise RunError(f"the Dask scheduler was lost: {error}") from None
            if not threads and self._threads:
                log.warning("the cluster has no workers; waiting for one")
            self._threads, self._polled = threads, time.monotonic()
        return max(1, self._threads)

    def capacity(self) -> int:
        return 2 * self.workers()

    def submit(self, task: Task) -> Any:
        try:
            return self._client.submit(run_task, task, pure=False)
        except Exception as error:
            raise RunError(f"the Dask scheduler was lost: {error}") from None

    def result(self, future: Any) -> TaskResult:
        try:
            return future.result()
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(f"a task failed on the cluster: {type(error).__name__}: {error}") from error

    def close(self) -> None:
        if self._owns_client:
            self._client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install linksim with its `distributed` extra") from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler = {address!r}: no Dask scheduler answers there ({error})") from None
