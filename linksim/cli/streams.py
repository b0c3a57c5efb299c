"""Standard streams that may be closed, full, or unable to show a character."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO


class _Forgiving(io.FileIO):
    """Progress that nobody reads any longer must not end a run."""

    def write(self, data: bytes) -> int:  # type: ignore[override]
        with suppress(OSError):
            if (written := super().write(data)) is not None:
                return written
        return len(data)


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115  it lasts as long as the process
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    is_windows_console = os.name == "nt" and sys.stderr.isatty()  # which is no plain file
    is_original = sys.stderr is sys.__stderr__
    if is_original and not is_windows_console:
        raw = _Forgiving(sys.stderr.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(
            io.BufferedWriter(raw), sys.stderr.encoding, "backslashreplace", line_buffering=True
        )


def discard(stream: TextIO) -> None:
    """Send what is left in a broken stream nowhere, or Python would fail on it again as it exits."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
