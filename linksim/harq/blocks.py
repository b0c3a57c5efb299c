"""How many blocks a cycle should carry."""

from functools import lru_cache

from linksim.harq import formulas
from linksim.harq.timeline import fixed_schedule, variable_schedule
from linksim.harq.timing import Timing

BEST, PAPER = "best", "paper"
BLOCK_RULES = (BEST, PAPER)


def best_blocks(timing: Timing, length: int, rtt_ms: float) -> int:
    """The count with the highest rate on the timeline, for blocks of `length` subframes."""
    return _best_blocks(timing, length, _rounded_up_ms(timing, rtt_ms))


def paper_blocks(timing: Timing, length: int, rtt_ms: float) -> int:
    """The most that the paper's rule allows. Where that is none, a stall is certain: take the best count."""
    return formulas.most_blocks(timing, length, rtt_ms) or best_blocks(timing, length, rtt_ms)


def variable_cycle(timing: Timing, length: int, blocks: int, rtt_ms: float) -> int:
    """In subframes, with any stall."""
    return sum(_busy_and_stall(timing, length, blocks, _rounded_up_ms(timing, rtt_ms)))


def fixed_cycle(timing: Timing, length: int, rtt_ms: float) -> int:
    return _fixed_cycle(timing, length, _rounded_up_ms(timing, rtt_ms))


def _rounded_up_ms(timing: Timing, rtt_ms: float) -> float:
    """The longest round trip that gives the same cycles, so that the steps of a pass share their answers."""
    return timing.reuse_wait(rtt_ms) - timing.processing_ms


@lru_cache(maxsize=1 << 16)
def _best_blocks(timing: Timing, length: int, rtt_ms: float) -> int:
    """From the most downwards. Without a stall, fewer blocks share the overhead worse, so the search can end there.

    With bundling that holds only between counts a whole bundle apart, so it waits for as many in a row.
    """
    best, best_rate, unstalled = 1, 0.0, 0
    for blocks in range(timing.processes, 0, -1):
        busy, stall = _busy_and_stall(timing, length, blocks, rtt_ms)
        if blocks / (busy + stall) >= best_rate:
            best, best_rate = blocks, blocks / (busy + stall)
        unstalled = 0 if stall else unstalled + 1
        if unstalled == timing.ack_bundle:
            break
    return best


@lru_cache(maxsize=1 << 16)
def _busy_and_stall(timing: Timing, length: int, blocks: int, rtt_ms: float) -> tuple[int, int]:
    schedule = variable_schedule(timing, [length] * blocks, rtt_ms)
    return schedule.busy, schedule.stall


@lru_cache(maxsize=1 << 16)
def _fixed_cycle(timing: Timing, length: int, rtt_ms: float) -> int:
    return fixed_schedule(timing, [length], rtt_ms).cycle
