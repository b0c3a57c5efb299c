"""Handing stretches of blocks to crews, and taking their results.

A stretch gives the same counts on any crew. So when one is late, another crew runs it too, and the
first to finish wins: a slow or hung worker holds nothing up. It gets no more work until its own is
done.
"""

import logging
import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Collection
from typing import NamedTuple

from linksim.campaign.crews import Crew
from linksim.campaign.estimators import Estimators
from linksim.campaign.executors import Executor, Future
from linksim.campaign.pursuit import Pursuit, Stretch
from linksim.campaign.tasks import Task, stream_key
from linksim.engines.errors import GpuError

_WAKE_S = 0.1
_WATCHFUL_WAKE_S = 0.01  # while a crew is idle, and might take a late stretch over
_MOST_COPIES = 3

log = logging.getLogger(__name__)


class Patience(NamedTuple):
    """A crew waits for this many times its own time for the stretch, and these seconds more."""

    factor: float
    seconds: float


_WHEN_IDLE = Patience(1.0, 0.02)
_WHEN_BUSY = Patience(10.0, 5.0)  # counts behind a late stretch cannot be saved


class _Flight(NamedTuple):
    pursuit: Pursuit
    stretch: Stretch
    crew: Crew
    future: Future


class Dispatcher:
    """Keeps every crew supplied with stretches, and passes their counts to the pursuits."""

    def __init__(self, executor: Executor, estimators: Estimators, outlives_gpus: bool) -> None:
        self._executor = executor
        self._estimators = estimators
        self._outlives_gpus = outlives_gpus
        self._failed: set[Crew] = set()
        self._orphans: deque[tuple[Pursuit, Stretch]] = deque()  # the stretches that failed crews left
        self._crews: list[Crew] = []
        self._load: Counter[Crew] = Counter()
        self._landed: queue.SimpleQueue[_Flight] = queue.SimpleQueue()

    def fill(self, active: Collection[Pursuit], start_job: Callable[[], bool]) -> None:
        """Submit tasks until the crews are full.

        Every worker gets a task before any gets one to hold in reserve. `start_job` may add to
        `active`.
        """
        self._crews = [crew for crew in self._executor.crews() if crew not in self._failed]
        for in_reserve in (False, True):
            for crew in self._crews:
                wanted = crew.capacity if in_reserve else crew.workers
                while self._load[crew] < wanted:
                    if not self._find_work(crew, active, start_job, is_idle=not in_reserve):
                        break

    def collect(self) -> Pursuit | None:
        """Wait a moment for a result, and return the pursuit that took it."""
        is_watching = len(self._crews) > 1 and any(self._load[crew] < crew.workers for crew in self._crews)
        timeout_s = _WATCHFUL_WAKE_S if is_watching else _WAKE_S
        try:
            pursuit, stretch, crew, future = self._landed.get(timeout=timeout_s)
        except queue.Empty:
            return None
        self._load[crew] -= 1
        try:
            result = self._executor.result(future, crew)
        except GpuError as error:
            self._give_up_on(crew, error)
            self._orphans.append((pursuit, stretch))
            return None
        pursuit.pace.observe(crew, result)
        pursuit.take(stretch, result.counts)
        return pursuit

    def _give_up_on(self, crew: Crew, error: GpuError) -> None:
        if crew in self._failed:
            return
        self._failed.add(crew)
        if not self._outlives_gpus or self._failed.issuperset(self._executor.crews()):
            raise error
        log.warning("%s; going on without it", error)

    def _find_work(self, crew: Crew, active: Collection[Pursuit], start_job: Callable[[], bool], is_idle: bool) -> bool:
        """Send the crew one stretch, and say whether there was one.

        Sure work comes first: goals with nothing under way, and then new jobs. Only then does a
        crew run ahead, or help out.
        """
        while self._orphans:
            pursuit, stretch = self._orphans.popleft()
            if stretch.first_block in pursuit.stretches:
                self._send(pursuit, stretch, crew)
                return True
        if is_idle and self._take_over(crew, active, _WHEN_BUSY):
            return True
        wanting = _wanting_work(active, start_job)
        if not wanting:
            return is_idle and self._take_over(crew, active, _WHEN_IDLE)
        pursuit = min(wanting, key=lambda pursuit: len(pursuit.stretches))
        speed = pursuit.pace.speed(crew)
        share = pursuit.pace.share(crew, self._crews)
        self._send(pursuit, pursuit.next_stretch(speed, share), crew)
        return True

    def _take_over(self, crew: Crew, active: Collection[Pursuit], patience: Patience) -> bool:
        """Send the crew a stretch that is late with another crew, and say whether there was one."""
        if len(self._crews) == 1:
            return False
        latest = time.monotonic() - patience.seconds
        for pursuit in active:
            for stretch in pursuit.stretches.values():
                if stretch.sent_at > latest or crew in stretch.crews or len(stretch.crews) >= _MOST_COPIES:
                    continue
                own_time_s = pursuit.pace.seconds(crew, sum(stretch.batches))
                if stretch.sent_at < latest - patience.factor * own_time_s:
                    self._send(pursuit, stretch, crew)
                    return True
        return False

    def _send(self, pursuit: Pursuit, stretch: Stretch, crew: Crew) -> None:
        stream = pursuit.stream
        settings = pursuit.goal.settings
        task = Task(
            settings=settings,
            snr_db=stream.snr_db,
            method=stream.method,
            key=stream_key(stream),
            engine=crew.engine,
            first_block=stretch.first_block,
            batches=stretch.batches,
            estimator=self._estimators.get(settings.estimator),
        )
        future = self._executor.submit(task, crew)
        stretch.crews.append(crew)
        stretch.sent_at = time.monotonic()
        self._load[crew] += 1
        future.add_done_callback(lambda _: self._landed.put(_Flight(pursuit, stretch, crew, future)))


def _wanting_work(active: Collection[Pursuit], start_job: Callable[[], bool]) -> list[Pursuit]:
    """Return the pursuits that have nothing under way, starting new jobs until there is one.

    When no job is left to start, return those that are likely to need more blocks.
    """
    while True:
        waiting = [pursuit for pursuit in active if not pursuit.stretches]
        if waiting:
            return waiting
        if not start_job():
            return [pursuit for pursuit in active if pursuit.blocks_wanted > 0]
