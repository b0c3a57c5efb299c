"""The unit of work that a thread or a cluster worker runs."""

import hashlib
import time
from dataclasses import dataclass

from linksim.campaign.prepared import Prepared, prepared_for
from linksim.config import Settings
from linksim.counts import Counts
from linksim.engines import EngineChoice, Trial, open_engine
from linksim.engines.custom import CustomEstimator
from linksim.errors import RunError
from linksim.store.ledger import StreamId
from linksim.version import KERNEL_DRAWS, MODEL_VERSION


@dataclass(frozen=True)
class Task:
    """Consecutive batches of one stream."""

    settings: Settings
    snr_db: float
    method: str
    key: tuple[int, int]
    engine: EngineChoice
    first_block: int
    batches: tuple[int, ...]  # their sizes
    model_version: int = MODEL_VERSION
    draws: str = KERNEL_DRAWS[-1]
    estimator: CustomEstimator | None = None
    prepared: Prepared | None = None  # its job's, so that the plan is built once

    @property
    def blocks(self) -> int:
        return sum(self.batches)


@dataclass(frozen=True)
class TaskResult:
    """What a task gave, and how long it took."""

    counts: list[Counts]  # one for each batch
    seconds: float  # of the core or the device, without any time spent waiting for Python
    natural_blocks: int  # the engine runs at least this many at once


def stream_key(stream: StreamId) -> tuple[int, int]:
    """Hash all that names the stream into its random key, so that neighbouring seeds and SNRs share nothing."""
    digest = hashlib.sha256(repr(tuple(stream)).encode()).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:8], "little")


def check_release(model_version: int, draws: str) -> None:
    """Refuse work from a process whose release would give other counts than this one."""
    if (model_version, draws) != (MODEL_VERSION, KERNEL_DRAWS[-1]):
        raise RunError(
            f"a worker has model version {MODEL_VERSION} with draws {KERNEL_DRAWS[-1]}, not {model_version} with "
            f"{draws}; install the same release of linksim on every worker"
        )


def run_task(task: Task) -> TaskResult:
    """Simulate the task's batches, on whichever thread or worker calls this."""
    check_release(task.model_version, task.draws)
    engine = open_engine(task.engine)
    prepared = task.prepared or prepared_for(task.settings)
    is_weighted = task.method == "importance"
    trial = Trial(prepared.plan, task.snr_db, task.key, task.blocks, task.first_block, is_weighted, task.estimator)
    own_start_s, wall_start_s = engine.clock_s(), time.perf_counter()
    if task.method == "fast":
        counts = prepared.sampler.run_batches(engine, trial, task.batches)
    else:
        counts = engine.run_batches(trial, task.batches)
    seconds = engine.clock_s() - own_start_s
    if seconds <= 0:  # some systems count a thread's time only in coarse ticks
        seconds = time.perf_counter() - wall_start_s
    return TaskResult(counts, seconds, engine.natural_blocks(trial.plan))
