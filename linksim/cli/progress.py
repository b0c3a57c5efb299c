"""A running campaign on stderr: a bar on a terminal, and a line now and then in a log."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from linksim.cli.messages import tell
from linksim.progress import Report, detail, log_lines
from linksim.progress import clock as clock


@contextmanager
def running(is_saved: bool = True) -> Iterator[Report]:
    """The progress callback. An interruption ends the process at once, without waiting for workers."""
    try:
        with _bar() if sys.stderr.isatty() else nullcontext(log_lines()) as report:
            yield report
    except KeyboardInterrupt as interruption:
        tell("interrupted; the counts are saved, and the same command resumes" if is_saved else "interrupted")
        os._exit(128 + getattr(interruption, "signal_number", signal.SIGINT))


@contextmanager
def _bar() -> Iterator[Report]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = BarColumn(bar_width=16), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=1.000001)  # never quite done, as a command may run several campaigns
        yield lambda status: bar.update(task, completed=status.fraction_done, description=detail(status))
