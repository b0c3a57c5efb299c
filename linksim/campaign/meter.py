"""How far a campaign has come, and how long it has left."""

import time
from collections.abc import Mapping, Sequence

from linksim.campaign.goal import Job
from linksim.campaign.pursuit import Pursuit
from linksim.progress import Status

_REPORT_INTERVAL_S = 0.2
_SETTLING_S = 1.0
_MOST_UNTIL_DONE = 0.99  # a job may take more work than was forecast


class Meter:
    """Measures a campaign's progress.

    The pace counts only work done since the first counts came, so neither compiling nor resuming
    skews it.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._left = [job.work for job in jobs]
        self._total = self._total_left = sum(self._left)
        self._unfinished = len(jobs)
        self._simulated = 0.0
        self._origin: tuple[float, float] | None = None  # a time, and the work simulated by then
        self._report_at = 0.0

    def credit(self, job: int, work: float, was_run: bool) -> None:
        """Count some of a job's work as done.

        `was_run` is False for work that a file already held.
        """
        work = min(work, self._left[job])
        self._left[job] -= work
        self._total_left -= work
        if was_run:
            self._simulated += work

    def finish(self, job: int) -> None:
        self.credit(job, self._left[job], was_run=False)
        self._unfinished -= 1

    def is_due(self) -> bool:
        """Say whether it is time for another report."""
        return time.monotonic() >= self._report_at

    def status(self, active: Mapping[int, Pursuit], blocks: int) -> Status:
        """Report the share that is done, and the time left once the pace is known."""
        now = time.monotonic()
        self._report_at = now + _REPORT_INTERVAL_S
        under_way = sum(min(pursuit.goal.work, self._left[job]) * pursuit.completion for job, pursuit in active.items())
        left = max(0.0, self._total_left - under_way)
        simulated = self._simulated + under_way
        seconds_left = None
        if self._origin is not None:
            origin_s, simulated_then = self._origin
            if now - origin_s > _SETTLING_S and simulated > simulated_then:
                seconds_left = left * (now - origin_s) / (simulated - simulated_then)
        elif blocks:
            self._origin = (now, simulated)
        share_done = 1 - left / self._total if self._total else 1.0
        if self._unfinished:
            share_done = min(share_done, _MOST_UNTIL_DONE)
        return Status(share_done, seconds_left, blocks)
