"""Warnings, errors and remarks on stderr, within the terminal's width."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from linksim.cli.wrapping import terminal_width, wrapped


def tell(text: str) -> None:
    """Write a message on stderr."""
    width = terminal_width()
    lines = [line for paragraph in text.split("\n") for line in wrapped(paragraph, width, "  ")]
    print("\n".join(lines), file=sys.stderr, flush=True)


class Messages(logging.Handler):
    """The handler that shows what the library logs. It can hold messages back until the answer is printed."""

    def __init__(self) -> None:
        super().__init__()
        self._is_holding = False
        self._held: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            text = f"Warning: {text}"
        if self._is_holding:
            self._held.append(text)
        else:
            tell(text)

    @contextmanager
    def after_the_answer(self) -> Iterator[None]:
        """Hold messages back until the block ends, even if it ends in an error."""
        self._is_holding = True
        try:
            yield
        finally:
            held, self._held, self._is_holding = self._held, [], False
            with suppress(OSError):  # `main` flushes again, and reports it
                sys.stdout.flush()
            if held and sys.stderr.isatty():
                tell("")
            for text in dict.fromkeys(held):
                tell(text)

    def forget(self, words: str) -> None:
        """Drop the held messages that contain these words, because the answer has said them."""
        self._held = [text for text in self._held if words not in text]


MESSAGES = Messages()
