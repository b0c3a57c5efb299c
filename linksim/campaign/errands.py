"""An errand: whole jobs that a worker process follows by itself, so that their Python runs beside all other jobs'.

The worker builds the plans, runs the strategies and returns the counts. It hands a job back unfinished if it meets
a goal that is long enough to share among workers, or if time is up. Whoever goes on with that job takes its strategy
through the same goals again, on the counts that came back.
"""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

from linksim.campaign.crews import Crew, gpu_crew
from linksim.campaign.dispatch import Dispatcher
from linksim.campaign.executors import Executor, InlineExecutor, ThreadExecutor
from linksim.campaign.follower import Follower
from linksim.campaign.goal import Job, Strategy
from linksim.campaign.journal import Journal
from linksim.campaign.pursuit import Pursuit
from linksim.campaign.tasks import check_release
from linksim.config import Settings
from linksim.counts import Counts
from linksim.engines import EngineChoice
from linksim.engines.cuda.survey import survey
from linksim.engines.errors import GpuError
from linksim.store.ledger import CurveRecord, Ledger, StreamId
from linksim.version import KERNEL_DRAWS, MODEL_VERSION

_START_WITHIN_S = 2.0  # after this, an errand starts no more of its jobs
_END_WITHIN_S = 10.0  # and after this, it hands back those that are active
_LONG_GOAL_S = 1.0


@dataclass(frozen=True)
class Errand:
    """Some jobs, with all that a worker needs to follow them."""

    jobs: dict[int, tuple[Settings, Callable[[], Strategy]]]  # by number
    streams: dict[StreamId, Counts]  # what is known of their curves
    seed: int
    engine: EngineChoice
    model_version: int = MODEL_VERSION
    draws: str = KERNEL_DRAWS[-1]


@dataclass
class ErrandReport:
    """What came of an errand. A job that has neither a return nor a long goal is simply unfinished."""

    returns: dict[int, object] = field(default_factory=dict)
    long_jobs: list[int] = field(default_factory=list)
    curves: dict[int, tuple[str, CurveRecord]] = field(default_factory=dict)  # of the jobs that were started
    streams: dict[StreamId, Counts] = field(default_factory=dict)  # those that have grown
    seconds: float = 0.0
    gpu_problem: str = ""


def run_errand(errand: Errand) -> ErrandReport:
    """Follow the errand's jobs, on whichever worker calls this."""
    check_release(errand.model_version, errand.draws)
    started_s, report = time.monotonic(), ErrandReport()
    journal = Journal(Ledger(streams=dict(errand.streams)), None, {})
    try:
        _follow(errand, journal, report)
    except GpuError as error:
        report.gpu_problem = str(error)
    for number, (settings, _) in errand.jobs.items():
        if journal.knows(settings):
            key = journal.key_of(settings)
            report.curves[number] = key, journal.ledger.curves[key]
    known = errand.streams
    report.streams = {
        stream: counts for stream, counts in journal.ledger.streams.items() if known.get(stream) != counts
    }
    report.seconds = time.monotonic() - started_s
    return report


def _follow(errand: Errand, journal: Journal, report: ErrandReport) -> None:
    numbers = list(errand.jobs)
    follower = Follower(journal, errand.engine, errand.seed, {})
    follower.forget_foreign_curves()  # the process that has the file warns of them
    follower.begin([Job(make_strategy()) for _, make_strategy in errand.jobs.values()])
    executor: Executor = InlineExecutor(Crew(EngineChoice("cpu"), 1, 1))
    if errand.engine.name == "cuda":
        if errand.engine.gpu is not None and errand.engine.gpu >= len(survey().usable):
            raise GpuError(next(iter(survey().problems), "it has none"))
        executor = ThreadExecutor([gpu_crew(errand.engine)], releases_memory=False)
    with closing(executor):
        dispatcher = Dispatcher(executor, {}, outlives_gpus=False)
        first_counts_s = None  # until then the worker may be compiling
        while follower.waiting or follower.active:
            dispatcher.fill(follower)
            for pursuit in dispatcher.collect():
                first_counts_s = first_counts_s or time.monotonic()
                follower.record(pursuit)
                if pursuit in follower.active and _is_long(pursuit, executor.crews()[0]):
                    report.long_jobs.append(numbers[follower.drop(pursuit)])
            elapsed_s = time.monotonic() - first_counts_s if first_counts_s else 0.0
            if elapsed_s > _START_WITHIN_S:
                follower.waiting.clear()
            if elapsed_s > _END_WITHIN_S:
                break
    report.returns = {numbers[place]: value for place, value in follower.returns.items()}


def _is_long(pursuit: Pursuit, crew: Crew) -> bool:
    """A goal's first batches say too little of its length, and of the speed, so it must have run for a while."""
    return pursuit.seconds > _LONG_GOAL_S / 10 and pursuit.pace.seconds(crew, pursuit.blocks_wanted) > _LONG_GOAL_S
