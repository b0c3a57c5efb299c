"""How far a simulation has come, and showing that in a log or a notebook."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

_LOG_INTERVAL_S = 10.0
_MOST_HOURS = 100  # a longer time is given in days


class Status(NamedTuple):
    fraction_done: float
    seconds_left: float | None
    blocks: int  # simulated in this run


Report = Callable[[Status], None]


def reporter(wanted: Report | bool | None) -> Report | None:
    """What the option `progress` asks for."""
    if wanted is False or callable(wanted):
        return wanted or None
    if _is_in_notebook():
        return _notebook_bar()
    return log_lines() if wanted else None


def clock(seconds: float) -> str:
    """Give a time in its two largest units, such as '9 h 51 min' or '4 min 12 s'."""
    if 0 < seconds < 0.95:
        return f"{seconds:.1g} s"
    whole = round(min(seconds, 1e13))
    if whole < 60:
        return f"{whole} s"
    if whole < 3600:
        return _in_two_units(whole, 60, "min", "s")
    if whole < _MOST_HOURS * 3600:
        return _in_two_units(round(whole / 60), 60, "h", "min")
    return _in_two_units(round(whole / 3600), 24, "d", "h")


def _in_two_units(count: int, ratio: int, large_unit: str, small_unit: str) -> str:
    large, small = divmod(count, ratio)
    if small == 0:
        return f"{large} {large_unit}"
    return f"{large} {large_unit} {small} {small_unit}"


def detail(status: Status) -> str:
    if not status.blocks and status.fraction_done < 0.99:
        return "starting (a first run compiles the engine)"
    if status.seconds_left is None or status.seconds_left < 1:
        return f"{status.blocks:,} blocks"
    return f"{status.blocks:,} blocks, about {clock(status.seconds_left)} left"


def log_lines() -> Report:
    """A line on stderr now and then, and one at the end."""
    due = time.monotonic() + _LOG_INTERVAL_S / 5

    def report(status: Status) -> None:
        nonlocal due
        if time.monotonic() >= due or status.fraction_done > 1 - 1e-9:
            due = time.monotonic() + _LOG_INTERVAL_S
            print(f"{status.fraction_done:4.0%}  {detail(status)}", file=sys.stderr, flush=True)

    return report


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _notebook_bar() -> Report:
    """One output of the cell, rewritten in place. It needs no widgets."""
    from IPython.display import DisplayHandle

    handle, is_shown = DisplayHandle(), False

    def report(status: Status) -> None:
        nonlocal is_shown
        text = f"{status.fraction_done:.0%}, {detail(status)}"
        bar = {"text/plain": text, "text/html": f'<progress value="{status.fraction_done:.3f}"></progress> {text}'}
        (handle.update if is_shown else handle.display)(bar, raw=True)
        is_shown = True

    return report
