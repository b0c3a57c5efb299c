"""The notes under an answer. A warning says that the answer may be wrong, and an assumption says what it rests on."""

from collections.abc import Iterable

from typing_extensions import TypedDict


class Assumption(str):
    """A note that asks for no action. Any other note is a warning, so that none is played down by mistake."""


class Notes(TypedDict):
    notes: list[str]  # both kinds
    warnings: list[str]
    assumptions: list[str]


def sorted_notes(notes: Iterable[str]) -> Notes:
    """The three keys under which a result holds its notes. Each note stands once."""
    distinct = list(dict.fromkeys(notes))
    return {
        "notes": [str(note) for note in distinct],
        "warnings": [note for note in distinct if not isinstance(note, Assumption)],
        "assumptions": [str(note) for note in distinct if isinstance(note, Assumption)],
    }


def with_lead(lead: str, note: str) -> str:
    """The note with some words in front of it. An assumption stays one."""
    return Assumption(lead + note) if isinstance(note, Assumption) else lead + note


def notes_in(result: Notes) -> list[str]:
    """A result's notes with their kinds again, so that more can be added to them."""
    return [Assumption(note) if note in result["assumptions"] else note for note in result["notes"]]
