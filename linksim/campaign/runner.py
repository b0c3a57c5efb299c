"""The campaign loop: it follows each job's strategy and keeps the workers busy."""

import logging
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from linksim.campaign.crews import describe
from linksim.campaign.dispatch import Dispatcher
from linksim.campaign.estimators import Estimators, claim_stored_curves, probe_of
from linksim.campaign.executors import Executor
from linksim.campaign.goal import Goal, Job
from linksim.campaign.journal import Journal
from linksim.campaign.meter import Meter
from linksim.campaign.options import RunOptions
from linksim.campaign.pace import Pace
from linksim.campaign.provenance import run_record
from linksim.campaign.pursuit import Pursuit
from linksim.campaign.signals import deferred_signals
from linksim.campaign.streams import inherited_counts, stream_names
from linksim.config.sweep import rounded_snr_db
from linksim.counts import Counts
from linksim.engines import EngineChoice
from linksim.errors import WorkerError
from linksim.store.ledger import Ledger, StreamId
from linksim.store.result_file import locked_ledger

log = logging.getLogger(__name__)


@contextmanager
def open_campaign(
    output: str | Path | None,
    seed: int,
    config: Mapping[str, object],
    options: RunOptions,
    estimators: Estimators | None = None,
) -> Iterator["Campaign"]:
    """Open a campaign that resumes from `output`, and saves to it however the `with` block ends."""
    choice = options.engine_choice(bool(estimators))
    with ExitStack() as stack:
        ledger = Ledger() if output is None else stack.enter_context(locked_ledger(output))
        claim_stored_curves(ledger, estimators or {})
        executor = stack.enter_context(closing(options.executor(choice)))
        workers = describe(executor.crews()) if options.cluster is None else "on the cluster"
        log.info("engine %s, %s, seed %d", choice.name, workers, seed)
        path = None if output is None else Path(output)
        journal = Journal(ledger, path, run_record(choice.name, seed, config))
        journal.save()
        signals = stack.enter_context(deferred_signals())
        stack.callback(journal.save)
        try:
            yield Campaign(journal, executor, choice, seed, options, signals, estimators)
        except WorkerError as error:
            journal.save()
            saved = "; the counts so far are saved" if output and ledger.streams else ""
            raise WorkerError(f"{error}{saved}") from error


class Campaign:
    """A campaign runs jobs on its executor's workers, and records their counts in its journal."""

    def __init__(
        self,
        journal: Journal,
        executor: Executor,
        choice: EngineChoice,
        seed: int,
        options: RunOptions,
        signals: list[int],
        estimators: Estimators | None = None,
    ) -> None:
        self.journal = journal
        self.executor = executor
        self.choice = choice
        self.seed = seed
        self._progress = options.progress
        self._signals = signals
        self._estimators = estimators or {}
        self._paces: dict[tuple[str, str], Pace] = {}  # by curve and method
        self._dispatcher = Dispatcher(executor, self._estimators, outlives_gpus=options.engine == "auto")
        self._blocks = 0
        streams = journal.ledger.streams
        engines = stream_names(choice)
        resumed = {stream.curve for stream in streams if stream.seed == seed and stream.engine in engines}
        # The file has counts of these curves, but only from another engine or seed.
        self._foreign_curves = {stream.curve for stream in streams} - resumed

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """Run the jobs, and return what each one's strategy returns. They must not share a point."""
        self._jobs = jobs
        self._returns = [None] * len(jobs)
        self._waiting = deque(range(len(jobs)))
        self._active: dict[Pursuit, int] = {}  # with their jobs' numbers
        self._meter = Meter(jobs)
        while self._waiting or self._active:
            if self._signals:
                raise KeyboardInterrupt  # becomes `Interrupted` once the counts are saved
            if not self._active:
                self._start_job()  # it may end at once, if the file already has its counts
            if self._active:
                self._dispatcher.fill(self._active, self._start_job)
                pursuit = self._dispatcher.collect()
                if pursuit and pursuit in self._active:
                    self._record(pursuit)
            self.journal.save_if_due()
            self._report_progress()
        return self._returns

    def _report_progress(self) -> None:
        if not self._progress:
            return
        is_done = not (self._waiting or self._active)
        if self._meter.is_due() or is_done:
            pursuit_of_job = {number: pursuit for pursuit, number in self._active.items()}
            self._progress(self._meter.status(pursuit_of_job, self._blocks))

    def _start_job(self) -> bool:
        """Start the next job that waits, and say whether there was one."""
        if not self._waiting:
            return False
        self._advance(self._waiting.popleft(), None)
        return True

    def _record(self, pursuit: Pursuit) -> None:
        recorded = self.journal.ledger.streams.get(pursuit.stream, Counts())
        new_blocks = pursuit.counts.blocks - recorded.blocks
        if new_blocks:
            self._blocks += new_blocks
            self.journal.record(pursuit.stream, pursuit.counts)
        if pursuit.is_met:
            number = self._active.pop(pursuit)
            self._meter.credit(number, pursuit.goal.work, was_run=True)
            self._advance(number, pursuit.total)

    def _advance(self, number: int, counts: Counts | None) -> None:
        """Take a job to its next goal that needs blocks, or to its end."""
        strategy = self._jobs[number].strategy
        while True:
            try:
                goal = next(strategy) if counts is None else strategy.send(counts)
            except StopIteration as end:
                self._returns[number] = end.value
                self._meter.finish(number)
                return
            pursuit = self._pursue(goal)
            if not pursuit.is_met:
                self._active[pursuit] = number
                return
            counts = pursuit.total
            self._meter.credit(number, pursuit.goal.work, was_run=False)

    def _pursue(self, goal: Goal) -> Pursuit:
        key = self.journal.key_of(goal.settings)
        if key in self._foreign_curves:
            log.warning("the file holds counts of another engine or seed; this run starts afresh and adds to them")
            self._foreign_curves.clear()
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
