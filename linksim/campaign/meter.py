"""How far a campaign has come, and how long it has left."""

import time
from collections.abc import Mapping, Sequence

from linksim.campaign.goal import Job
from linksim.campaign.options import Status
from linksim.campaign.pursuit import Pursuit

_REPORT_INTERVAL_S = 0.2
_SETTLING_S = 1.0


class Meter:
    """The pace counts only work done since the first counts came, so neither compiling nor resuming skews it."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._left = [job.work for job in jobs]
        self._total = self._total_left = sum(self._left)
        self._simulated = 0.0
        self._origin: tuple[float, float] | None = None  # a time, and the work simulated by then
        self._report_at = 0.0

    def credit(self, job: int, work: float, was_run: bool) -> None:
        work = min(work, self._left[job])
        self._left[job] -= work
        self._total_left -= work
        self._simulated += work * was_run

    def finish(self, job: int) -> None:
        self.credit(job, self._left[job], was_run=False)

    def is_due(self) -> bool:
        return time.monotonic() >= self._report_at

    def status(self, active: Mapping[int, Pursuit], blocks: int) -> Status:
        now = time.monotonic()
        self._report_at = now + _REPORT_INTERVAL_S
        under_way = sum(min(pursuit.goal.work, self._left[job]) * pursuit.completion for job, pursuit in active.items())
        left, simulated, seconds_left = (max(0.0, self._total_left - under_way), self._simulated + under_way, None)
        if self._origin is None:
            self._origin = (now, simulated) if blocks else None
        elif now - self._origin[0] > _SETTLING_S and simulated > self._origin[1]:
            seconds_left = left * (now - self._origin[0]) / (simulated - self._origin[1])
        return Status(1 - left / self._total if self._total else 1.0, seconds_left, blocks)
