"""The warnings and assumptions that gather while a report is made."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from linksim.notes import Notes, notes_in, sorted_notes, with_lead


class NoteTaker(logging.Handler):
    """It keeps each note once, under the first command that gave it. It also keeps the warnings that are logged."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._notes: dict[str, str] = {}  # each note as it was given, and with its command

    def emit(self, record: logging.LogRecord) -> None:
        self.add([record.getMessage()])

    def add(self, notes: Iterable[str], command: str = "") -> None:
        lead = f"{command.strip()}: " if command else ""
        for note in notes:
            self._notes.setdefault(note, with_lead(lead, note))

    def add_result(self, result: Notes, command: str) -> None:
        self.add(notes_in(result), command)

    def sorted(self) -> Notes:
        return sorted_notes(self._notes.values())


@contextmanager
def taking_notes() -> Iterator[NoteTaker]:
    """Listen to linksim's log until the block ends."""
    taker, logger = NoteTaker(), logging.getLogger("linksim")
    logger.addHandler(taker)
    try:
        yield taker
    finally:
        logger.removeHandler(taker)
