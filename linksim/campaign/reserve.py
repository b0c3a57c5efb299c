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
    """It starts with one GPU, and doubles their number whenever they have been busy for a moment."""

    def __init__(self) -> None:
        self._in_use = 1
        self._since_s: float | None = None  # when the window began. The first waits for a result, and so for compiling.
        self._busy_s = 0.0
        self._heard_s = time.monotonic()

    def working(self, crews: list[Crew], loaded: Collection[Crew] = ()) -> list[Crew]:
        """Return the crews without those in reserve. The `loaded` ones have tasks under way."""
        if not any(crew.takes_tasks and not crew.is_gpu for crew in crews):  # the user has asked for the GPUs alone
            return crews
        now_s = time.monotonic()
        if not any(map(_is_fed_from_here, loaded)):
            self._heard_s = now_s
        elif now_s - self._heard_s > _SILENT_S:
            self._in_use, self._heard_s = len(crews), now_s
        in_reserve = [crew for crew in crews if _is_fed_from_here(crew)][self._in_use :]
        return [crew for crew in crews if crew not in in_reserve]

    def observe(self, crew: Crew, seconds: float) -> None:
        """Take note of a task that has landed, and of the time that it took one of the crew's queues."""
        if not _is_fed_from_here(crew):
            return
        now_s = time.monotonic()
        self._heard_s = now_s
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
