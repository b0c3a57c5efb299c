"""Following jobs: taking each strategy from goal to goal, and recording the counts that come for them."""

import logging
from collections import deque
from collections.abc import Mapping, Sequence

from linksim.campaign.estimators import Estimators, probe_of
from linksim.campaign.goal import Goal, Job
from linksim.campaign.journal import Journal
from linksim.campaign.meter import Meter
from linksim.campaign.pace import Pace
from linksim.campaign.prepared import prepared_for
from linksim.campaign.pursuit import Pursuit
from linksim.campaign.streams import inherited_counts, stream_names
from linksim.config.sweep import rounded_snr_db
from linksim.counts import Counts
from linksim.engines import EngineChoice
from linksim.store.ledger import StreamId

log = logging.getLogger(__name__)


class Follower:
    """The jobs that this process follows. Each is waiting, active with one goal, or finished."""

    def __init__(self, journal: Journal, choice: EngineChoice, seed: int, estimators: Estimators) -> None:
        self.journal = journal
        self.choice = choice
        self.seed = seed
        self.blocks = 0  # that have been added to the journal
        self._estimators = estimators
        self._paces: dict[tuple[str, str], Pace] = {}  # by curve and method
        streams = journal.ledger.streams
        engines = stream_names(choice)
        resumed = {stream.curve for stream in streams if stream.seed == seed and stream.engine in engines}
        # The file has counts of these curves, but only from another engine or seed.
        self._foreign_curves = {stream.curve for stream in streams} - resumed
        self.begin([])

    def begin(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.returns: dict[int, object] = {}  # of the finished jobs, by number
        self.waiting = deque(range(len(jobs)))
        self.active: dict[Pursuit, int] = {}  # with their jobs' numbers
        self.unserved: dict[Pursuit, None] = {}  # those of them that have nothing under way, the oldest first
        self.meter = Meter(jobs)

    def start_job(self) -> bool:
        """Start the next job that waits, and say whether there was one. It may end at once, on counts in the file."""
        if not self.waiting:
            return False
        self._advance(self.waiting.popleft(), None)
        return True

    def record(self, pursuit: Pursuit) -> None:
        """Take note of a pursuit's new counts."""
        if pursuit not in self.active:
            return
        self.record_streams({pursuit.stream: pursuit.counts})
        if pursuit.is_met:
            number = self.drop(pursuit)
            self.meter.credit(number, pursuit.goal.work, was_run=True)
            self._advance(number, pursuit.total)
        elif not pursuit.stretches:
            self.unserved[pursuit] = None

    def record_streams(self, streams: Mapping[StreamId, Counts]) -> None:
        for stream, counts in streams.items():
            known = self.journal.ledger.streams.get(stream)
            new_blocks = counts.blocks - known.blocks if known else counts.blocks
            if new_blocks > 0:
                self.blocks += new_blocks
                self.journal.record(stream, counts)

    def drop(self, pursuit: Pursuit) -> int:
        """Stop following the pursuit, and return the number of its job."""
        self.unserved.pop(pursuit, None)
        return self.active.pop(pursuit)

    def finish(self, number: int, value: object) -> None:
        then = self.jobs[number].then
        self.returns[number] = then(value) if then else value
        self.meter.finish(number)

    def warn_if_foreign(self, curve: str) -> None:
        if curve in self._foreign_curves:
            log.warning("the file holds counts of another engine or seed; this run starts afresh and adds to them")
            self._foreign_curves.clear()

    def forget_foreign_curves(self) -> None:
        self._foreign_curves.clear()

    def _advance(self, number: int, counts: Counts | None) -> None:
        """Take a job to its next goal that needs blocks, or to its end."""
        strategy = self.jobs[number].strategy
        while True:
            try:
                goal = next(strategy) if counts is None else strategy.send(counts)
            except StopIteration as end:
                self.finish(number, end.value)
                return
            pursuit = self._pursue(goal)
            if not pursuit.is_met:
                pursuit.prepared = prepared_for(goal.settings)
                self.active[pursuit] = number
                self.unserved[pursuit] = None
                return
            counts = pursuit.total
            self.meter.credit(number, pursuit.goal.work, was_run=False)

    def _pursue(self, goal: Goal) -> Pursuit:
        key = self.journal.key_of(goal.settings)
        self.warn_if_foreign(key)
        if (key, goal.method) not in self._paces:
            self._paces[key, goal.method] = Pace.of(goal.settings, goal.method)
            estimator = self._estimators.get(goal.settings.estimator)
            if estimator:
                self.journal.ledger.claim_estimator(key, probe_of(estimator, goal.settings))
        engine = stream_names(self.choice)[-1]
        stream = StreamId(key, rounded_snr_db(goal.snr_db), goal.method, engine, self.seed)
        ledger = self.journal.ledger
        own_counts = ledger.streams.get(stream, Counts())
        return Pursuit(goal, stream, own_counts, inherited_counts(ledger, stream), self._paces[key, goal.method])
