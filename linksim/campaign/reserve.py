"""Keeping this machine's further GPUs in reserve until those in use are busy.

One process feeds them all. If it cannot keep one busy, more of them would only cut its work into more pieces.
"""

import time
from collections.abc import Collection

from linksim.campaign.crews import Crew

_WINDOW_S = 0.1
_SILENT_S = 1.0  # GPUs that have work and return nothing for this long are slow or hung
_BUSY_SHARE = 0.6  # of the time of a GPU's queues


class Reserve:
    """It starts with one GPU, and doubles their number whenever they have been busy for a moment.

    A silent GPU does not count towards that number, so another stands in until it answers. It may only be waiting
    for a compiler or for a curve's training.
    """

    def __init__(self) -> None:
        self._in_use = 1
        self._since_s: float | None = None  # when the window began. The first waits for a result, and so for compiling.
        self._busy_s = 0.0
        self._heard_s: dict[Crew, float] = {}  # when each GPU last returned a task, or had none

    def working(self, crews: list[Crew], loaded: Collection[Crew] = ()) -> list[Crew]:
        """Return the crews without those in reserve. The `loaded` ones have tasks under way."""
        if not any(crew.takes_tasks and not crew.is_gpu for crew in crews):  # the user has asked for the GPUs alone
            return crews
        now_s = time.monotonic()
        answering = []
        for gpu in filter(_is_fed_from_here, crews):
            if gpu not in loaded or gpu not in self._heard_s:
                self._heard_s[gpu] = now_s
            if now_s - self._heard_s[gpu] <= _SILENT_S:
                answering.append(gpu)
        in_reserve = answering[self._in_use :]
        return [crew for crew in crews if crew not in in_reserve]

    def observe(self, crew: Crew, seconds: float) -> None:
        """Take note of a task that has landed, and of the time that it took one of the crew's queues."""
        if not _is_fed_from_here(crew):
            return
        now_s = time.monotonic()
        self._heard_s[crew] = now_s
        if self._since_s is None:
            self._since_s = now_s - seconds
        self._busy_s += seconds / crew.side_by_side
        elapsed_s = now_s - self._since_s
        if elapsed_s >= _WINDOW_S:
            if self._busy_s >= _BUSY_SHARE * self._in_use * elapsed_s:
                self._in_use *= 2
            self._since_s, self._busy_s = now_s, 0.0


def _is_fed_from_here(crew: Crew) -> bool:
    return crew.is_gpu and not crew.address
