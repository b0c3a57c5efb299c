"""When the cycles of a schedule start, if each must wait for a search space as well as for its processes."""

from collections.abc import Mapping
from functools import lru_cache

from linksim.harq.search_space import SearchSpace


def cycle_starts(openings: SearchSpace, least_gaps: Mapping[int, int]) -> tuple[int, ...]:
    """Start each cycle as early as it may, until the pattern repeats.

    `least_gaps[n]` is the least time from the start of one cycle to that of the nth after it. The result has the starts
    of one round of the pattern, and then that of the next round.
    """
    binding = [(cycles, gap) for cycles, gap in least_gaps.items() if cycles == 1 or gap > cycles * least_gaps[1]]
    return _repeating_starts(openings, tuple(sorted(binding)))


@lru_cache(maxsize=1 << 14)
def _repeating_starts(openings: SearchSpace, least_gaps: tuple[tuple[int, int], ...]) -> tuple[int, ...]:
    memory = least_gaps[-1][0]  # how many earlier cycles bear on the next
    starts = [0]
    seen: dict[tuple[int, ...], int] = {}  # the number of the cycle at which each state was met
    while True:
        period_start = starts[-1] - starts[-1] % openings.period
        state = tuple(start - period_start for start in starts[-memory:])
        if state in seen:
            pattern = starts[seen[state] :]
            whole_periods = pattern[0] - pattern[0] % openings.period
            return tuple(start - whole_periods for start in pattern)
        seen[state] = len(starts) - 1
        earliest = max(starts[-cycles] + gap for cycles, gap in least_gaps if cycles <= len(starts))
        starts.append(openings.next_start(earliest))


def mean_length(starts: tuple[int, ...]) -> float:
    """Return the mean subframes from one start to the next. It is an `int` if it is whole."""
    total, cycles = starts[-1] - starts[0], len(starts) - 1
    return total / cycles if total % cycles else total // cycles
