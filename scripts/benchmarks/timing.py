"""Timing rivals against each other on a machine whose speed may wander."""

import os
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager

Run = Callable[[], int]  # does some work, and returns how many blocks it was
Row = dict[str, object]


def ratio(measure: str, ours: float, theirs: float, target: float | None) -> Row:
    return {
        "measure": measure,
        "ours": round(ours),
        "against": round(theirs),
        "ratio": round(ours / theirs, 3),
        "target": target,
    }


def best_rates(rivals: Mapping[Hashable, Run], rounds: int = 7) -> dict[Hashable, float]:
    """Blocks per second. After a warm-up the rivals take turns, and each keeps its best turn."""
    rates = dict.fromkeys(rivals, 0.0)
    for turn in range(rounds + 1):
        for name, run in rivals.items():
            started = time.perf_counter()
            rate = run() / (time.perf_counter() - started)
            rates[name] = max(rates[name], rate) if turn else 0.0
    return rates


@contextmanager
def one_core() -> Iterator[None]:
    """Threads and processes started inside, TensorFlow's among them, stay on one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
