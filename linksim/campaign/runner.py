"""The campaign loop: it follows each job's strategy and keeps the workers busy."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from linksim.campaign.crews import describe
from linksim.campaign.delegation import Delegator
from linksim.campaign.dispatch import Dispatcher
from linksim.campaign.estimators import Estimators, claim_stored_curves
from linksim.campaign.executors import Executor
from linksim.campaign.follower import Follower
from linksim.campaign.goal import Job
from linksim.campaign.journal import Journal
from linksim.campaign.options import RunOptions
from linksim.campaign.provenance import run_record
from linksim.campaign.signals import deferred_signals
from linksim.engines import EngineChoice
from linksim.errors import WorkerError
from linksim.store.ledger import Ledger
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
        self._follower = Follower(journal, choice, seed, estimators or {})
        self._dispatcher = Dispatcher(executor, estimators or {}, outlives_gpus=options.engine == "auto")
        self._delegator = Delegator(self._follower, spares_gpus=options.engine == "auto")

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """Run the jobs, and return what each one's strategy returns. They must not share a point."""
        follower, delegator = self._follower, self._delegator
        follower.begin(jobs)
        delegator.begin()
        if all(job.recipe for job in jobs):
            self.executor.expect(curves=len({id(job.settings) for job in jobs}))
        try:
            while not self._is_done():
                if self._signals:
                    raise KeyboardInterrupt  # becomes `Interrupted` once the counts are saved
                self._step()
                if self.journal.is_save_due:
                    delegator.order_curves()
                    self.journal.save_if_due()
                self._report_progress()
        finally:
            delegator.order_curves()
        return [follower.returns[number] for number in range(len(jobs))]

    def _step(self) -> None:
        follower, delegator = self._follower, self._delegator
        delegator.watch(self.executor.crews())
        if not follower.active:
            follower.start_job()  # the file may already have its counts, and then no worker is needed
        if follower.active or delegator.is_busy:
            self._dispatcher.fill(follower, delegator.errand_for)
            for pursuit in self._dispatcher.collect():
                follower.record(pursuit)

    def _is_done(self) -> bool:
        return not (self._follower.waiting or self._follower.active or self._delegator.is_busy)

    def _report_progress(self) -> None:
        follower = self._follower
        if self._progress and (follower.meter.is_due() or self._is_done()):
            pursuit_of_job = {number: pursuit for pursuit, number in follower.active.items()}
            self._progress(follower.meter.status(pursuit_of_job, follower.blocks))
