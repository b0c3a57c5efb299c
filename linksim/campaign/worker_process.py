"""A worker process on this machine: the handle that a campaign keeps, and the loop that runs inside it.

The process is a fresh interpreter that imports only linksim, so a script needs no `__main__` guard. Calls and their
results travel as pickles through its standard input and output. When that input closes, because the campaign has
ended or has been killed, the process exits at once.
"""

import contextlib
import itertools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from linksim.errors import InputError, RunError, WorkerError
from linksim.resources import PACKAGE_DIR

Argument = TypeVar("Argument")
Result = TypeVar("Result")

_PROGRAM = "import sys; from linksim.campaign.worker_process import serve; serve(int(sys.argv[1]))"


class WorkerLost(Exception):
    """The process ended before it had answered."""


class WorkerProcess:
    """A process that runs calls, up to `threads` of them at once."""

    def __init__(self, threads: int, variables: Mapping[str, str]) -> None:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, **variables}
        environment["PYTHONPATH"] = os.pathsep.join([*filter(None, sys.path), str(PACKAGE_DIR.parent)])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, str(threads)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the campaign, which saves and then ends its workers
        )
        self.is_alive = True
        self._lock = threading.Lock()
        self._numbers = itertools.count()
        self._asked: dict[int, Future] = {}
        self._writer = ThreadPoolExecutor(1, "linksim-send")  # a full pipe must not stop the campaign
        self._reader = threading.Thread(target=self._read_answers, name="linksim-receive", daemon=True)
        self._reader.start()

    def call(self, function: Callable[[Argument], Result], argument: Argument) -> Future[Result]:
        future: Future[Result] = Future()
        number = next(self._numbers)
        with self._lock:
            if not self.is_alive:
                future.set_exception(WorkerLost())
                return future
            self._asked[number] = future
        self._writer.submit(self._write, pickle.dumps((number, function, argument), pickle.HIGHEST_PROTOCOL))
        return future

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._writer.shutdown()
        self._reader.join()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            with contextlib.suppress(OSError):
                pipe.close()

    def _write(self, message: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # the reader sees that the process has gone
            self._process.stdin.write(message)
            self._process.stdin.flush()

    def _read_answers(self) -> None:
        assert self._process.stdout
        with contextlib.suppress(Exception):  # an answer that was cut short may raise anything
            while True:
                number, result, error = pickle.load(self._process.stdout)
                future = self._asked.pop(number)
                if error:
                    future.set_exception(error)
                else:
                    future.set_result(result)
        with self._lock:
            self.is_alive = False
        for future in self._asked.values():
            future.set_exception(WorkerLost())


def serve(threads: int) -> None:
    """Answer calls until the standard input closes. This is the worker's whole life."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever prints must not spoil the answers
    lock = threading.Lock()

    def answer(number: int, function: Callable[[object], object], argument: object) -> None:
        try:
            message = pickle.dumps((number, function(argument), None), pickle.HIGHEST_PROTOCOL)
        except (InputError, RunError, MemoryError) as error:
            message = pickle.dumps((number, None, error))
        except Exception as error:  # whatever it is, the campaign must hear of it
            failure = WorkerError(f"a task failed in a worker process: {type(error).__name__}: {error}")
            message = pickle.dumps((number, None, failure))
        with lock, contextlib.suppress(OSError):
            answers.write(message)
            answers.flush()

    pool = ThreadPoolExecutor(threads, "linksim")
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            pool.submit(answer, *pickle.load(sys.stdin.buffer))
    os._exit(0)  # without waiting for a task that is under way
