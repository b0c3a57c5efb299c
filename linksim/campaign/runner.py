"""The campaign loop: it follows each job's strategy and keeps the workers busy."""

import logging
import queue
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from linksim.campaign.executors import Executor
from linksim.campaign.goal import Goal, Job
from linksim.campaign.journal import Journal
from linksim.campaign.meter import Meter
from linksim.campaign.options import RunOptions
from linksim.campaign.provenance import run_record
from linksim.campaign.pursuit import Pace, Pursuit
from linksim.campaign.signals import deferred_signals
from linksim.campaign.tasks import Task, stream_key
from linksim.config.sweep import rounded_snr_db
from linksim.counts import Counts
from linksim.engines import EngineChoice
from linksim.store.ledger import Ledger, StreamId
from linksim.store.result_file import locked_ledger

_WAKE_S = 0.1

log = logging.getLogger(__name__)


@contextmanager
def open_campaign(
    output: str | Path | None, seed: int, config: dict[str, Any], options: RunOptions
) -> Iterator["Campaign"]:
    """A campaign that resumes from `output` and saves to it, however the block ends."""
    choice = options.engine_choice()
    with ExitStack() as stack:
        ledger = Ledger() if output is None else stack.enter_context(locked_ledger(output))
        executor = stack.enter_context(closing(options.executor(choice)))
        log.info("engine %s, %d worker(s), seed %d", choice.name, executor.workers(), seed)
        if ledger.streams and not any((s.engine, s.seed) == (choice.name, seed) for s in ledger.streams):
            log.warning("%s holds counts of another engine or seed; this run starts afresh and adds to them", output)
        journal = Journal(ledger, None if output is None else Path(output), run_record(choice.name, seed, config))
        journal.save()
        signals = stack.enter_context(deferred_signals())
        stack.callback(journal.save)
        yield Campaign(journal, executor, choice, seed, options, signals)


class Campaign:
    def __init__(
        self,
        journal: Journal,
        executor: Executor,
        choice: EngineChoice,
        seed: int,
        options: RunOptions,
        signals: list[int],
    ) -> None:
        self.journal, self.executor, self.choice, self.seed = journal, executor, choice, seed
        self._progress, self._signals = options.progress, signals
        self._paces: dict[str, Pace] = {}
        self._finished: queue.SimpleQueue[tuple[int, Pursuit, int]] = queue.SimpleQueue()
        self._blocks = 0

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """What each job's strategy returns. Jobs that run together must not share a point."""
        self._jobs, self._returns = jobs, [None] * len(jobs)
        self._waiting = deque(range(len(jobs)))
        self._active: dict[int, Pursuit] = {}
        self._in_flight = 0
        self._meter = Meter(jobs)
        try:
            while self._waiting or self._active:
                if self._signals:
                    raise KeyboardInterrupt  # becomes `Interrupted` once the counts are saved
                self._fill()
                if self._active:
                    with suppress(queue.Empty):
                        self._collect(*self._finished.get(timeout=_WAKE_S))
                self.journal.save_if_due()
                if self._progress and (self._meter.is_due() or not (self._waiting or self._active)):
                    self._progress(self._meter.status(self._active, self._blocks))
        finally:
            for pursuit in self._active.values():
                self._abandon(pursuit)
        return self._returns

    def _fill(self) -> None:
        """Sure work first: goals with nothing under way, then new jobs. Only then run ahead."""
        while self._in_flight < self.executor.capacity():
            number = min(self._active, key=lambda number: len(self._active[number].futures), default=None)
            if number is None or self._active[number].futures:
                if self._waiting:
                    self._advance(self._waiting.popleft(), None)
                    continue
                eager = [number for number, pursuit in self._active.items() if pursuit.blocks_wanted > 0]
                number = min(eager, key=lambda number: len(self._active[number].futures), default=None)
            if number is None:
                return
            self._submit(number, self._active[number])

    def _submit(self, number: int, pursuit: Pursuit) -> None:
        first_block, batches = pursuit.next_batches(self.executor.workers())
        stream = pursuit.stream
        point = (pursuit.goal.settings, stream.snr_db, stream.method, stream_key(stream))
        future = self.executor.submit(Task(*point, self.choice, first_block, batches))
        pursuit.futures[first_block] = future
        self._in_flight += 1
        future.add_done_callback(lambda _: self._finished.put((number, pursuit, first_block)))

    def _collect(self, number: int, pursuit: Pursuit, first_block: int) -> None:
        if first_block not in pursuit.futures:
            return  # it ran ahead of a goal that has since been met
        self._in_flight -= 1
        before = pursuit.counts.blocks
        pursuit.take(first_block, self.executor.result(pursuit.futures.pop(first_block)))
        if pursuit.counts.blocks > before:
            self._blocks += pursuit.counts.blocks - before
            self.journal.record(pursuit.stream, pursuit.counts)
        if pursuit.is_met:
            self._abandon(self._active.pop(number))
            self._meter.credit(number, pursuit.goal.work, was_run=True)
            self._advance(number, pursuit.counts)

    def _abandon(self, pursuit: Pursuit) -> None:
        self._in_flight -= len(pursuit.futures)
        while pursuit.futures:
            with suppress(Exception):  # the cluster may be gone
                pursuit.futures.popitem()[1].cancel()

    def _advance(self, number: int, counts: Counts | None) -> None:
        """Take a job to its next goal that needs blocks, or to its end."""
        strategy = self._jobs[number].strategy
        while True:
            try:
                pursuit = self._pursue(next(strategy) if counts is None else strategy.send(counts))
            except StopIteration as end:
                self._returns[number] = end.value
                self._meter.finish(number)
                return
            if not pursuit.is_met:
                self._active[number] = pursuit
                return
            counts = pursuit.counts
            self._meter.credit(number, pursuit.goal.work, was_run=False)

    def _pursue(self, goal: Goal) -> Pursuit:
        key = self.journal.key_of(goal.settings)
        if key not in self._paces:
            self._paces[key] = Pace.of(goal.settings)
        stream = StreamId(key, rounded_snr_db(goal.snr_db), goal.method, self.choice.name, self.seed)
        return Pursuit(goal, stream, self.journal.ledger.streams.get(stream, Counts()), self._paces[key])
