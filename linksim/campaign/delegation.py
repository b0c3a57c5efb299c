"""Handing whole jobs to worker processes as errands, and taking what they report into the journal."""

import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from linksim.campaign.crews import Crew
from linksim.campaign.dispatch import Call
from linksim.campaign.errands import Errand, ErrandReport, run_errand
from linksim.campaign.follower import Follower
from linksim.campaign.goal import Strategy
from linksim.campaign.pace import WORTH_SENDING_S
from linksim.config import Settings
from linksim.engines import EngineChoice
from linksim.store.ledger import StreamId

_FEWEST_JOBS = 8  # of a run that is worth delegating
_ERRAND_S = 0.7  # long enough to be worth sending, and short enough to lose
_MOST_GROWTH = 4  # from one errand of a crew to its next
_GPU_JOBS = 64  # a GPU needs this many at once to be of use
_FEWEST_GPU_JOBS = 16
_LATE_S = 30.0  # an errand ends within seconds, unless its worker hangs

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Out:
    """An errand that is under way."""

    numbers: list[int]
    crew: Crew
    engine: EngineChoice
    backlog: deque[int]  # from which its jobs came
    sent_s: float


class Delegator:
    """Takes over the follower's waiting jobs once there are crews for errands, and gives back those that are long."""

    def __init__(self, follower: Follower, spares_gpus: bool) -> None:
        """With `spares_gpus`, jobs whose goals are small stay on the cores."""
        self._spares_gpus = spares_gpus
        self._follower = follower
        self._sizes: dict[tuple[Crew, str], int] = {}  # of each crew's next errand, by engine
        self._without_gpu: set[Crew] = set()
        self._backlog: deque[int] = deque()
        self._small_backlog: deque[int] = deque()  # with GPUs: the jobs that are kept for the cores
        self._out: set[_Out] = set()
        self._streams: defaultdict[str, set[StreamId]] = defaultdict(set)  # by curve
        self._is_resuming = False
        self._workers = 1
        self.begin()

    @property
    def is_busy(self) -> bool:
        return self._has_backlog or bool(self._out)

    @property
    def _has_backlog(self) -> bool:
        return bool(self._backlog or self._small_backlog)

    def begin(self) -> None:
        self._has_taken_over = False
        self._jobs_reached = 0  # no job from this number on has come back from the backlog
        self._jobs_ordered = 0

    def watch(self, crews: list[Crew]) -> None:
        """Take the waiting jobs over if that has become possible, and take back the errands of hung workers."""
        follower = self._follower
        self._workers = sum(crew.workers for crew in crews if self._engine_of(crew))
        if not self._workers:
            for backlog in (self._backlog, self._small_backlog):
                self._reach(backlog)
                follower.waiting += backlog
                backlog.clear()
        if self._workers and not self._has_taken_over and len(follower.waiting) >= _FEWEST_JOBS:
            self._has_taken_over = True
            if all(job.recipe for job in follower.jobs):
                self._take_over(crews)
        if not self._has_backlog:
            for late in [out for out in self._out if time.monotonic() - out.sent_s > _LATE_S]:
                self._out.remove(late)
                self._reach(late.numbers)
                follower.waiting += late.numbers

    def errand_for(self, crew: Crew) -> Call | None:
        """Make an errand of the next jobs, if there are any for this crew."""
        engine = self._engine_of(crew)
        if not engine or not self._has_backlog:
            return None
        has_core = crew.takes_tasks and not crew.is_gpu
        if engine.name == "cuda" and has_core and self._is_better_on_core(crew):
            engine = crew.engine
        if engine.name == "cuda":
            backlog = self._backlog or self._small_backlog
        else:
            backlog = self._small_backlog or self._backlog
        # Errands shrink towards the end, so that the workers finish together.
        size = min(self._sizes.get((crew, engine.name), 1), math.ceil(len(backlog) / (2 * self._workers)))
        if engine.name == "cuda":
            size = max(size, min(_GPU_JOBS, math.ceil(len(backlog) / self._workers)))
        out = _Out([backlog.popleft() for _ in range(size)], crew, engine, backlog, time.monotonic())
        self._out.add(out)
        return Call(run_errand, self._errand(out.numbers, engine), partial(self._land, out), partial(self._lose, out))

    def order_curves(self) -> None:
        """Errands land in any order. Give the file the jobs' order, with no gaps, so that a resumed run keeps it."""
        jobs = self._follower.jobs[self._jobs_ordered : self._jobs_reached]
        self._follower.journal.place_curves(job.settings for job in jobs if job.settings)
        self._jobs_ordered = self._jobs_reached

    def _take_over(self, crews: list[Crew]) -> None:
        follower = self._follower
        follower.journal.keep_order()
        has_gpus = any(crew.is_gpu for crew in crews)
        while follower.waiting:
            number = follower.waiting.popleft()
            if has_gpus and self._spares_gpus and follower.jobs[number].goal_s < WORTH_SENDING_S:
                self._small_backlog.append(number)
            else:
                self._backlog.append(number)
        self._streams.clear()
        for stream in follower.journal.ledger.streams:
            self._streams[stream.curve].add(stream)
        self._is_resuming = bool(self._streams)

    def _reach(self, numbers: Iterable[int]) -> None:
        self._jobs_reached = max(self._jobs_reached, max(numbers, default=-1) + 1)

    def _is_better_on_core(self, crew: Crew) -> bool:
        """A worker with both turns to its core if too few jobs are left for its GPU, or while it waits for that."""
        if len(self._backlog) < _FEWEST_GPU_JOBS * self._workers:
            return True
        return bool(self._small_backlog) and any(out.crew == crew and out.engine.name == "cuda" for out in self._out)

    def _engine_of(self, crew: Crew) -> EngineChoice | None:
        """Return the engine for the crew's errands, or None if it takes none."""
        if crew not in self._without_gpu:
            return crew.errand_engine
        return crew.engine if crew.takes_tasks and not crew.is_gpu else None

    def _errand(self, numbers: list[int], engine: EngineChoice) -> Errand:
        journal = self._follower.journal
        jobs: dict[int, tuple[Settings, Callable[[], Strategy]]] = {}
        streams = {}
        for number in numbers:
            job = self._follower.jobs[number]
            assert job.settings and job.recipe
            jobs[number] = job.settings, job.recipe
            if self._is_resuming or journal.knows(job.settings):
                for stream in self._streams[journal.key_of(job.settings)]:
                    streams[stream] = journal.ledger.streams[stream]
        return Errand(jobs, streams, self._follower.seed, engine)

    def _land(self, out: _Out, report: ErrandReport) -> None:
        if out not in self._out:  # it was so late that its jobs have gone to others
            return
        self._out.remove(out)
        self._reach(out.numbers)
        follower = self._follower
        for number, (key, record) in report.curves.items():
            settings = follower.jobs[number].settings
            assert settings
            follower.journal.adopt(settings, key, record)
            follower.warn_if_foreign(key)
        follower.record_streams(report.streams)
        for stream in report.streams:
            self._streams[stream.curve].add(stream)
        for number, value in report.returns.items():
            follower.meter.credit(number, math.inf, was_run=bool(report.streams))
            follower.finish(number, value)
        follower.waiting += report.long_jobs
        unfinished = [number for number in out.numbers if number not in report.returns]
        out.backlog.extendleft(number for number in reversed(unfinished) if number not in report.long_jobs)
        fitting = math.floor(len(report.returns) * _ERRAND_S / max(report.seconds, 1e-3))
        self._sizes[out.crew, out.engine.name] = max(1, min(fitting, _MOST_GROWTH * len(out.numbers)))
        if report.gpu_problem:
            if not self._without_gpu:
                log.warning("a worker process cannot use its GPU (%s); going on without it", report.gpu_problem)
            self._without_gpu.add(out.crew)

    def _lose(self, out: _Out) -> None:
        if out in self._out:
            self._out.remove(out)
            out.backlog.extendleft(reversed(out.numbers))
