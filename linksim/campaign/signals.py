"""Ctrl-C, SIGTERM and a hang-up as requests to stop, so that a campaign can save first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupted(KeyboardInterrupt):
    """The campaign stopped on a signal, and its counts are saved."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collect the signals in a list while the block runs.

    Leaving the block raises `Interrupted` if one came.
    """
    received: list[int] = []
    numbers = _stop_signals() if threading.current_thread() is threading.main_thread() else []
    previous = {}
    for number in numbers:
        previous[number] = signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield received
    except KeyboardInterrupt:
        if not received:
            raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if received:
        raise Interrupted(received[0])


def _stop_signals() -> list[signal.Signals]:
    """List the signals that ask to stop. Windows has no hang-up, and under nohup it stays ignored."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    return numbers
