"""The times in which a site has no satellite in view, or no service."""

import statistics
from collections.abc import Iterable

from linksim.orbits.times import utc_text
from linksim.records.containers import Table
from linksim.records.coverage import Gap


def uncovered(
    covered_s: Iterable[tuple[float, float]],
    start_s: float,
    end_s: float,
) -> list[tuple[float, float]]:
    """Return the start and the end of each part of a search that none of the spans covers."""
    spans_s = []
    reached_s = start_s
    for first_s, last_s in sorted(covered_s):
        if first_s > reached_s:
            spans_s.append((reached_s, first_s))
        reached_s = max(reached_s, last_s)
    if end_s > reached_s:
        spans_s.append((reached_s, end_s))
    return spans_s


class Gaps:
    """The parts of a search that none of the given spans covers.

    Each span is a start and an end.
    """

    def __init__(
        self,
        covered_s: Iterable[tuple[float, float]],
        start_s: float,
        end_s: float,
    ) -> None:
        self._start_s = start_s
        self._end_s = end_s
        self._spans_s = uncovered(covered_s, start_s, end_s)
        self._longest_s = max(self._spans_s, key=lambda span_s: span_s[1] - span_s[0], default=None)

    def rows(self) -> Table[Gap]:
        """Return a row for each gap.

        `is_cut` marks one that the search's start or end cuts short.
        """
        return Table(
            {
                "start_utc": utc_text(first_s),
                "end_utc": utc_text(last_s),
                "duration_s": last_s - first_s,
                "is_cut": bool(self._cut_by(first_s, last_s)),
            }
            for first_s, last_s in self._spans_s
        )

    def covered_s(self, start_s: float, end_s: float) -> float:
        """Return how much of this time lies in no gap."""
        idle_s = 0.0
        for first_s, last_s in self._spans_s:
            overlap_s = min(last_s, end_s) - max(first_s, start_s)
            idle_s += max(0.0, overlap_s)
        return end_s - start_s - idle_s

    @property
    def covered_percent(self) -> float:
        return 100 * self.covered_s(self._start_s, self._end_s) / (self._end_s - self._start_s)

    @property
    def longest_s(self) -> float:
        if self._longest_s is None:
            return 0.0
        return self._longest_s[1] - self._longest_s[0]

    @property
    def longest_is_cut(self) -> bool:
        """Whether the start or the end of the search cuts the longest gap short."""
        return self._longest_s is not None and bool(self._cut_by(*self._longest_s))

    @property
    def mean_s(self) -> float | None:
        """The mean length of the gaps that are not cut short. It is None if there are none."""
        whole_s = [last_s - first_s for first_s, last_s in self._spans_s if not self._cut_by(first_s, last_s)]
        return statistics.fmean(whole_s) if whole_s else None

    def notes(self, noun: str) -> list[str]:
        """Say so if the longest gap is cut short. `noun` is what to call a gap."""
        if self._longest_s is None or not self.longest_is_cut:
            return []
        ends = " and ".join(self._cut_by(*self._longest_s))
        return [
            f"the longest {noun} is cut short by the {ends} of the search, so it lasts {int(self.longest_s)} s or more"
        ]

    def _cut_by(self, first_s: float, last_s: float) -> list[str]:
        ends = []
        if first_s == self._start_s:
            ends.append("start")
        if last_s == self._end_s:
            ends.append("end")
        return ends
