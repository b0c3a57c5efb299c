"""The subframes in which a grant may start (TS 36.213 9.1.5, 16.6).

A search space opens once in each period, for as many subframes as a grant has repetitions at most (Rmax). A grant of R
repetitions starts at a multiple of R within it.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import lru_cache

from linksim.errors import InputError

_LTE_M_FACTORS = (1, 1.5, 2, 2.5, 4, 5, 8, 10)  # G, the period over Rmax
_NB_IOT_FACTORS = (1.5, 2, 4, 8, 16, 32, 48, 64)
_MOST_LTE_M_REPETITIONS = 256
_MOST_NB_IOT_REPETITIONS = 2048
_SHARES_OF_THE_MOST = (8, 4, 2, 1)
_NB_IOT_DECODING_SUBFRAMES = 4  # a grant that leaves fewer before the next period need not be heard


@dataclass(frozen=True)
class SearchSpace:
    """Where the grants of one length may start. Subframe 0 is the first of a period."""

    period: int
    starts: tuple[int, ...]  # within a period, in order; the first is 0

    def allows(self, subframe: int) -> bool:
        return self.next_start(subframe) == subframe

    def next_start(self, subframe: int) -> int:
        """Return the first start that is not before this subframe."""
        periods, within = divmod(subframe, self.period)
        number = bisect_left(self.starts, within)
        if number == len(self.starts):
            return (periods + 1) * self.period
        return periods * self.period + self.starts[number]

    def previous_start(self, subframe: int) -> int:
        """Return the last start that is not after this subframe."""
        periods, within = divmod(subframe, self.period)
        return periods * self.period + self.starts[bisect_right(self.starts, within) - 1]

    def for_all(self, offsets: list[int]) -> "SearchSpace":
        """Return where a cycle may start whose grants lie at these offsets.

        A cycle that does not fit even at the start of a period still starts there, and the checker finds the fault.
        """
        fitting = [start for start in self.starts[1:] if all(self.allows(start + offset) for offset in offsets)]
        return SearchSpace(self.period, (0, *fitting))


EVERY_SUBFRAME = SearchSpace(period=1, starts=(0,))


def repetition_counts(max_repetitions: int) -> list[int]:
    """List the repetitions that a grant may have in a search space with this Rmax, from the fewest."""
    return [max_repetitions // share for share in _SHARES_OF_THE_MOST if share <= max_repetitions]


def check_search_space(period: int | None, max_repetitions: int | None, is_nb_iot: bool) -> None:
    """Refuse an Rmax, or a period for it, that a cell cannot signal."""
    if max_repetitions is None:
        return
    most = _MOST_NB_IOT_REPETITIONS if is_nb_iot else _MOST_LTE_M_REPETITIONS
    if max_repetitions.bit_count() != 1 or max_repetitions > most:
        raise InputError(f"max_grant_repetitions = {max_repetitions}: must be a power of two from 1 to {most}")
    factors = _NB_IOT_FACTORS if is_nb_iot else _LTE_M_FACTORS
    periods = [int(max_repetitions * factor) for factor in factors if max_repetitions * factor % 1 == 0]
    if period not in periods:
        subject = f"max_grant_repetitions = {max_repetitions}: needs grant_period, which"
        if period is not None:
            subject = f"grant_period = {period}: with max_grant_repetitions = {max_repetitions} it"
        raise InputError(f"{subject} may be {', '.join(map(str, periods))}")


@lru_cache(maxsize=1024)
def search_space(
    period: int, max_repetitions: int | None, repetitions: int, length: int, is_nb_iot: bool
) -> SearchSpace:
    """Return where a grant may start. One that has no place is refused.

    The grant's `length` exceeds its repetitions if it skips subframes, as on an anchor carrier. Without an Rmax, the
    search space holds just this one grant.
    """
    if max_repetitions is None:
        max_repetitions = repetitions
    if repetitions not in repetition_counts(max_repetitions):
        counts = ", ".join(map(str, repetition_counts(max_repetitions)))
        raise InputError(
            f"grant_repetitions = {repetitions}: with max_grant_repetitions = {max_repetitions} it may be {counts}"
        )
    needed = length + _NB_IOT_DECODING_SUBFRAMES if is_nb_iot else length
    starts = [number * length for number in range(max_repetitions // repetitions)]
    heard = tuple(start for start in starts if start + needed <= period)
    if not heard:
        raise InputError(
            f"grant_period = {period}: is too short for a grant of {repetitions} repetition(s), which needs {needed}"
        )
    return SearchSpace(period, heard)
