"""How many blocks a cycle should carry."""

from functools import lru_cache

from linksim.harq import formulas
from linksim.harq.timeline import fixed_schedule, variable_schedule
from linksim.harq.timing import Timing

BEST = "best"
PAPER = "paper"
BLOCK_RULES = (BEST, PAPER)


def best_blocks(timing: Timing, length: int, rtt_ms: float) -> int:
    """Return the count of blocks with the highest rate, for blocks of `length` subframes."""
    return _best_blocks(timing, length, _rounded_up_ms(timing, rtt_ms))


def paper_blocks(timing: Timing, length: int, rtt_ms: float) -> int:
    """Return the most blocks that the paper's rule allows.

    If it allows none, a stall is certain, and the best count is returned instead.
    """
    most = formulas.most_blocks(timing, length, rtt_ms)
    if most == 0:
        return best_blocks(timing, length, rtt_ms)
    return most


def variable_cycle(timing: Timing, length: int, blocks: int, rtt_ms: float) -> float:
    """Return the subframes of a cycle with variable delays, including any stall."""
    return _cycle_and_stall(timing, length, blocks, _rounded_up_ms(timing, rtt_ms))[0]


def fixed_cycle(timing: Timing, length: int, rtt_ms: float) -> float:
    """Return the subframes of a cycle of one block with fixed delays, including any stall."""
    return _fixed_cycle(timing, length, _rounded_up_ms(timing, rtt_ms))


def _rounded_up_ms(timing: Timing, rtt_ms: float) -> float:
    """Return the longest round trip that gives the same cycles.

    The steps of a pass can then share their cached answers.
    """
    return timing.reuse_wait(rtt_ms) - timing.processing_ms


@lru_cache(maxsize=1 << 16)
def _best_blocks(timing: Timing, length: int, rtt_ms: float) -> int:
    """Search the counts from the most downwards.

    Without a stall, fewer blocks share the overhead worse, so the search can end there.

    With bundling that holds only between counts a whole bundle apart, so it waits for as many in a
    row. With a search space it does not hold at all.
    """
    best = 1
    best_rate = 0.0
    unstalled = 0  # how many counts in a row had no stall
    for blocks in range(timing.processes, 0, -1):
        cycle, stall = _cycle_and_stall(timing, length, blocks, rtt_ms)
        rate = blocks / cycle
        if rate >= best_rate:
            best = blocks
            best_rate = rate
        unstalled = 0 if stall else unstalled + 1
        if unstalled == timing.ack_bundle and timing.grant_period is None:
            break
    return best


@lru_cache(maxsize=1 << 16)
def _cycle_and_stall(timing: Timing, length: int, blocks: int, rtt_ms: float) -> tuple[float, float]:
    schedule = variable_schedule(timing, [length] * blocks, rtt_ms)
    return schedule.cycle, schedule.stall


@lru_cache(maxsize=1 << 16)
def _fixed_cycle(timing: Timing, length: int, rtt_ms: float) -> float:
    return fixed_schedule(timing, [length], rtt_ms).cycle
