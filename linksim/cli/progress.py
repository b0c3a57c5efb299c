"""A running campaign on stderr: a bar on a terminal, and a line now and then in a log."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from linksim.campaign.options import Status

_LOG_INTERVAL_S = 10.0


@contextmanager
def running(is_saved: bool = True) -> Iterator[Callable[["Status"], None]]:
    """The progress callback. An interruption ends the process at once, without waiting for workers."""
    try:
        with _bar() if sys.stderr.isatty() else _log_lines() as report:
            yield report
    except KeyboardInterrupt as interruption:
        print(
            "interrupted" + "; the counts are saved, and the same command resumes" * is_saved,
            file=sys.stderr,
            flush=True,
        )
        os._exit(128 + getattr(interruption, "signal_number", signal.SIGINT))


def clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e13))))


def _detail(status: "Status") -> str:
    if not status.blocks and status.fraction_done < 1:
        return "starting (a first run compiles the engine)"
    time_left = "" if status.seconds_left is None else f", about {clock(status.seconds_left)} left"
    return f"{status.blocks:,} blocks{time_left}"


@contextmanager
def _bar() -> Iterator[Callable[["Status"], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=1.000001)  # never quite done, as a command may run several campaigns
        yield lambda status: bar.update(task, completed=status.fraction_done, description=_detail(status))


@contextmanager
def _log_lines() -> Iterator[Callable[["Status"], None]]:
    due = time.monotonic() + _LOG_INTERVAL_S / 5

    def report(status: "Status") -> None:
        nonlocal due
        if time.monotonic() >= due or status.fraction_done > 1 - 1e-9:
            due = time.monotonic() + _LOG_INTERVAL_S
            print(f"{status.fraction_done:4.0%}  {_detail(status)}", file=sys.stderr, flush=True)

    yield report
