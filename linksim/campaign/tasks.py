"""The unit of work that a thread or a cluster worker runs."""

import hashlib
import time
from dataclasses import dataclass

from linksim.config import Settings
from linksim.counts import Counts
from linksim.engines import EngineChoice, Trial, open_engine
from linksim.engines.custom import CustomEstimator
from linksim.errors import RunError
from linksim.plan import make_plan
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


@dataclass(frozen=True)
class TaskResult:
    """What a task gave, and how long it took."""

    counts: list[Counts]  # one for each batch
    seconds: float
    natural_blocks: int  # the engine runs at least this many at once


def stream_key(stream: StreamId) -> tuple[int, int]:
    """Hash all that names the stream into its random key, so that neighbouring seeds and SNRs share nothing."""
    digest = hashlib.sha256(repr(tuple(stream)).encode()).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:8], "little")


def run_task(task: Task) -> TaskResult:
    """Simulate the task's batches, on whichever thread or worker calls this."""
    if (task.model_version, task.draws) != (MODEL_VERSION, KERNEL_DRAWS[-1]):
        raise RunError(
            f"a worker has model version {MODEL_VERSION} with draws {KERNEL_DRAWS[-1]}, not {task.model_version} with "
            f"{task.draws}; install the same release of linksim on every worker"
        )
    engine = open_engine(task.engine)
    plan = make_plan(task.settings)
    is_weighted = task.method == "importance"
    trial = Trial(plan, task.snr_db, task.key, sum(task.batches), task.first_block, is_weighted, task.estimator)
    started = time.perf_counter()
    if task.method == "fast":
        from linksim.campaign.fast.sampler import sampler_of  # it loads Numba

        counts = sampler_of(plan).run_batches(engine, trial, task.batches)
    else:
        counts = engine.run_batches(trial, task.batches)
    return TaskResult(counts, time.perf_counter() - started, engine.natural_blocks(plan))
