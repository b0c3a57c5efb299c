"""Handing stretches of blocks to crews, and taking their results.

A stretch gives the same counts on any crew. So when one is late, another crew runs it too, and the
first to finish wins: a slow or hung worker holds nothing up. It gets no more work until its own is
done. Crews that are alike repeat each other's work only if one seems to hang.
"""

import logging
import queue
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Generic, NamedTuple

from linksim.campaign.crews import Crew
from linksim.campaign.estimators import Estimators
from linksim.campaign.executors import Argument, Executor, Future, Result
from linksim.campaign.follower import Follower
from linksim.campaign.pace import WORTH_SENDING_S
from linksim.campaign.pursuit import LONGEST_TASK_S, Pursuit, Stretch
from linksim.campaign.reserve import Reserve
from linksim.campaign.tasks import Task, TaskResult, stream_key
from linksim.campaign.worker_process import WorkerLost
from linksim.engines.errors import GpuError

_WAKE_S = 0.1
_WATCHFUL_WAKE_S = 0.01  # while a crew is idle, and might take a late stretch over
_MOST_COPIES = 3
_TASKS_PER_QUEUE = 1.5  # of the longest kind, that a GPU is given at once
_DEEP_BACKLOG = 256  # with this many jobs waiting, it does not matter how long a GPU takes over any one of them
_MOST_GOALS_PER_CORE = 6  # beyond this, a goal is so small that launching it would take a core as long as running it
_MOST_UNSERVED = 64  # a GPU starts no more jobs, in search of one that suits it, while this many wait for the cores

log = logging.getLogger(__name__)


class Patience(NamedTuple):
    """A crew waits for this many times its own time for the stretch, and these seconds more."""

    factor: float
    seconds: float


_WHEN_IDLE = Patience(1.0, 0.02)
_WHEN_BUSY = Patience(10.0, 5.0)  # counts behind a late stretch cannot be saved


class Call(NamedTuple, Generic[Argument, Result]):
    """Work for a crew other than a stretch, and what to do when it lands or is lost."""

    function: Callable[[Argument], Result]
    argument: Argument
    land: Callable[[Result], None]
    lose: Callable[[], None]


class _Flight(NamedTuple):
    crew: Crew
    seconds: float  # that it is expected to take
    land: Callable
    lose: Callable[[], None]


class Dispatcher:
    """Keeps every crew supplied with stretches, and passes their counts to the pursuits."""

    def __init__(self, executor: Executor, estimators: Estimators, outlives_gpus: bool) -> None:
        """With `outlives_gpus` the user has not asked for the GPUs, so they are used only as far as they help."""
        self._executor = executor
        self._estimators = estimators
        self._outlives_gpus = outlives_gpus
        self._failed: set[Crew] = set()
        self._reserve = Reserve()
        self._orphans: deque[tuple[Pursuit, Stretch]] = deque()  # the stretches that failed crews left
        self.crews: list[Crew] = []
        self._cores = 0
        self._load: Counter[Crew] = Counter()
        self._booked_s: defaultdict[Crew, float] = defaultdict(float)
        self._landed: queue.SimpleQueue[tuple[_Flight, Future]] = queue.SimpleQueue()
        self._advanced: list[Pursuit] = []
        self._watch_at_s = 0.0
        self._may_take_over = False

    def fill(self, follower: Follower, errand_for: Callable[[Crew], Call | None] = lambda _: None) -> None:
        """Submit work until the crews are full. Every worker gets some before any gets more to hold in reserve."""
        self.crews = [crew for crew in self._executor.crews() if crew not in self._failed]
        if self._outlives_gpus:
            loaded = [crew for crew in self.crews if self._load[crew]]
            self.crews = self._reserve.working(self.crews, loaded)
        self._cores = sum(crew.workers for crew in self.crews if crew.takes_tasks and not crew.is_gpu)
        is_watching = len(self.crews) > 1 and time.monotonic() >= self._watch_at_s
        if is_watching:
            self._watch_at_s = time.monotonic() + _WATCHFUL_WAKE_S
            self._take_over(follower.active, _WHEN_BUSY)
        for in_reserve in (False, True):
            with_room = [crew for crew in self.crews if self._has_room(crew, in_reserve)]
            while with_room:
                crew = min(with_room, key=lambda crew: (not crew.is_gpu, self._booked_s[crew], self._load[crew]))
                if not self._find_work(crew, follower, errand_for):
                    with_room = [other for other in with_room if other.appetite != crew.appetite]
                elif not self._has_room(crew, in_reserve):
                    with_room.remove(crew)
        self._may_take_over = len(self.crews) > 1 and bool(follower.active)
        if is_watching and self._may_take_over:
            self._take_over(follower.active, _WHEN_IDLE)

    def collect(self) -> list[Pursuit]:
        """Wait a moment for results, and return the pursuits that have taken any."""
        is_watching = self._may_take_over and any(self._is_idle(crew) for crew in self.crews)
        flights = []
        if self._load.total() or not self.crews:
            with suppress(queue.Empty):
                flights.append(self._landed.get(timeout=_WATCHFUL_WAKE_S if is_watching else _WAKE_S))
                while True:
                    flights.append(self._landed.get_nowait())
        self._advanced = []
        for flight, future in flights:
            self._land(flight, future)
        return self._advanced

    def _land(self, flight: _Flight, future: Future) -> None:
        self._load[flight.crew] -= 1
        self._booked_s[flight.crew] -= flight.seconds
        try:
            result = self._executor.result(future, flight.crew)
        except WorkerLost:
            flight.lose()
        except GpuError as error:
            self._give_up_on(flight.crew, error)
            flight.lose()
        else:
            flight.land(result)

    def _give_up_on(self, crew: Crew, error: GpuError) -> None:
        if crew in self._failed:
            return
        self._failed.add(crew)
        others = [other for other in self._executor.crews() if other not in self._failed and other.takes_tasks]
        if not self._outlives_gpus or not others:
            raise error
        log.warning("%s; going on without it", error)

    def _has_room(self, crew: Crew, in_reserve: bool) -> bool:
        if crew.is_gpu and self._booked_s[crew] > crew.side_by_side * _TASKS_PER_QUEUE * LONGEST_TASK_S:
            return False
        return self._load[crew] < (crew.capacity if in_reserve else crew.workers)

    def _is_idle(self, crew: Crew) -> bool:
        return crew.takes_tasks and self._load[crew] < crew.side_by_side

    def _find_work(self, crew: Crew, follower: Follower, errand_for: Callable[[Crew], Call | None]) -> bool:
        """Send the crew one piece of work, and say whether there was any.

        Sure work comes first: goals with nothing under way, and then new jobs. Only then does a crew run ahead.
        """
        if crew.takes_tasks and self._send_sure_work(crew, follower):
            return True
        errand = errand_for(crew)
        if errand:
            future = self._executor.call(errand.function, errand.argument, crew)
            self._launch(_Flight(crew, 0.0, errand.land, errand.lose), future)
            return True
        if not crew.takes_tasks or (crew.is_gpu and self._load[crew] >= 2 * crew.side_by_side):
            return False
        wanting = [each for each in follower.active if each.blocks_wanted > 0 and self._suits(crew, each, follower)]
        if wanting:
            self._send_next(min(wanting, key=lambda pursuit: len(pursuit.stretches)), crew, follower)
        return bool(wanting)

    def _send_sure_work(self, crew: Crew, follower: Follower) -> bool:
        while self._orphans:
            pursuit, stretch = self._orphans.popleft()
            if pursuit.awaits(stretch):
                self._send(pursuit, stretch, crew)
                return True
        while True:
            for pursuit in follower.unserved:
                if self._suits(crew, pursuit, follower):
                    self._send_next(pursuit, crew, follower)
                    return True
            if len(follower.unserved) >= _MOST_UNSERVED or not follower.start_job():
                return False

    def _suits(self, crew: Crew, pursuit: Pursuit, follower: Follower) -> bool:
        """Tell whether the goal is for this crew. Small goals are for the cores, unless those fall behind.

        With few jobs, what counts is who finishes the goal first, and a GPU takes milliseconds over even one block.
        With many, nobody waits for any one goal, so a GPU takes all that cost a core more to run than to send.
        """
        if not (crew.is_gpu and self._outlives_gpus and self._cores):
            return True
        if len(follower.waiting) > _DEEP_BACKLOG:
            return pursuit.blocks_wanted * pursuit.pace.forecast_s >= WORTH_SENDING_S
        goals_per_core = min(1 + len(follower.unserved) // self._cores, _MOST_GOALS_PER_CORE)
        return pursuit.blocks_wanted * goals_per_core >= pursuit.pace.worth_a_gpu

    def _take_over(self, active: Collection[Pursuit], patience: Patience) -> None:
        """Send idle crews the stretches that are late with other crews."""
        latest = time.monotonic() - patience.seconds
        idle = [crew for crew in self.crews if self._is_idle(crew)]
        for pursuit in active if idle else ():
            for stretch in pursuit.stretches.values():
                if stretch.sent_at > latest or len(stretch.crews) >= _MOST_COPIES:
                    continue
                for crew in idle:
                    is_alike = patience is _WHEN_IDLE and any(map(crew.is_like, stretch.crews))
                    if crew in stretch.crews or is_alike:
                        continue
                    if stretch.sent_at < latest - patience.factor * pursuit.pace.seconds(crew, sum(stretch.batches)):
                        self._send(pursuit, stretch, crew)
                        idle = [other for other in idle if self._is_idle(other)]
                        break

    def _send_next(self, pursuit: Pursuit, crew: Crew, follower: Follower) -> None:
        follower.unserved.pop(pursuit, None)
        share = min(1.0, pursuit.pace.share(crew, self.crews) * len(follower.active))  # the goals divide the workers
        self._send(pursuit, pursuit.next_stretch(pursuit.pace.speed(crew), share), crew)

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
            prepared=pursuit.prepared,
        )
        stretch.crews.append(crew)
        stretch.sent_at = time.monotonic()
        seconds = min(pursuit.pace.seconds(crew, task.blocks), LONGEST_TASK_S)
        land = partial(self._take, pursuit, stretch, crew)
        lose = partial(self._orphans.append, (pursuit, stretch))
        self._launch(_Flight(crew, seconds, land, lose), self._executor.submit(task, crew))

    def _launch(self, flight: _Flight, future: Future) -> None:
        self._load[flight.crew] += 1
        self._booked_s[flight.crew] += flight.seconds
        future.add_done_callback(lambda done: self._landed.put((flight, done)))

    def _take(self, pursuit: Pursuit, stretch: Stretch, crew: Crew, result: TaskResult) -> None:
        pursuit.pace.observe(crew, result)
        self._reserve.observe(crew, result.seconds)
        pursuit.seconds += result.seconds
        pursuit.take(stretch, result.counts)
        self._advanced.append(pursuit)
