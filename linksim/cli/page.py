"""A command's printed answer: a sentence or two, the figures behind it, then warnings and assumptions."""

import re
import sys
from collections.abc import Collection, Mapping, Sequence

from rich.console import Console
from rich.text import Text

from linksim.cli.layout import Cells, fact_lines, table_lines
from linksim.cli.messages import MESSAGES
from linksim.cli.words import heading, in_words
from linksim.cli.wrapping import terminal_width, wrapped
from linksim.records.tables_out import Rows, readable
from linksim.records.text_table import shown_columns, value_names

_ASSUMPTION_LINES = 5  # without --verbose


class Page:
    """A page prints blocks on stdout, a blank line apart and within the terminal's width. No text is markup."""

    def __init__(self, verbose: bool = False) -> None:
        self.verbose = verbose
        self.width = terminal_width()
        self._console = Console(soft_wrap=True)
        self._is_empty = True

    def answer(self, *sentences: str) -> None:
        """Print the answer as one paragraph, which is bold on a terminal. Empty sentences are left out."""
        self._block(wrapped(_printable(" ".join(sentences)), self.width), style="bold")

    def text(self, *paragraphs: str) -> None:
        """Print each paragraph from a new line. Empty ones are left out."""
        self._block(self._paragraphs(paragraphs))

    def facts(self, facts: Cells, title: str = "") -> None:
        """Print labels with their values. Empty values are left out."""
        lines = fact_lines(_printable_cells(facts), self.width)
        if lines:
            self._block(self._paragraphs([title]) + lines)

    def table(
        self,
        rows: Sequence[Cells],
        title: str = "",
        keys: int = 1,
        sections: Sequence[str] = (),
        legend: Sequence[str] = (),
    ) -> None:
        """Print rows of text, given by heading, with any legend below. `table_lines` explains the other arguments."""
        if rows:
            cells = [_printable_cells(row) for row in rows]
            lines = table_lines(cells, self.width, keys, [_printable(section) for section in sections])
            self._block(self._paragraphs([title]) + lines + self._paragraphs(legend))

    def more_values(self, result: Mapping[str, object], said: Collection[str] = ()) -> None:
        """With --verbose, print a result's single values, apart from those whose keys are `said`."""
        if self.verbose:
            names = [name for name in value_names(result) if name not in said]
            self.facts({heading(name): in_words(result, name) for name in names}, "In detail:")

    def more_columns(self, rows: Rows, title: str, keys: Sequence[str], said: Collection[str] = ()) -> None:
        """With --verbose, print a result's table: the `keys` that name a row, and all columns not yet `said`."""
        if not self.verbose:
            return
        others = [name for name in shown_columns(rows) if name not in keys and name not in said]
        if others:
            cells = [{heading(name): in_words(row, name) for name in (*keys, *others)} for row in rows]
            self.table(cells, title, len(keys))

    def notes(self, result: Mapping[str, object], said: str | None = None) -> None:
        """Print a result's warnings and assumptions, apart from those that match the regular expression `said`."""
        self.warnings(_notes_in(result, "warnings", said))
        self.assumptions(_notes_in(result, "assumptions", said))

    def warnings(self, warnings: Sequence[str]) -> None:
        """Print every warning, once."""
        lines = []
        for warning in dict.fromkeys(warnings):
            MESSAGES.forget(warning)
            lines += self._paragraphs([f"Warning: {warning}."])
        self._block(lines, style="yellow")

    def assumptions(self, assumptions: Sequence[str]) -> None:
        """Print the assumptions that fit in a short block, and count the rest. With --verbose, print all."""
        distinct = list(dict.fromkeys(assumptions))
        lines: list[str] = []
        shown = 0
        for assumption in distinct:
            own = self._paragraphs([f"- {assumption}"])
            if lines and not self.verbose and len(lines) + len(own) > _ASSUMPTION_LINES:
                continue
            MESSAGES.forget(assumption)
            lines += own
            shown += 1
        title = "Assumptions:"
        if shown < len(distinct):
            title = f"Assumptions ({len(distinct) - shown} more with --verbose):"
        if lines:
            self._block([title, *lines])

    def _paragraphs(self, paragraphs: Sequence[str]) -> list[str]:
        return [line for text in paragraphs if text for line in wrapped(_printable(text), self.width, "  ")]

    def _block(self, lines: Sequence[str], style: str = "") -> None:
        if not lines:
            return
        if not self._is_empty:
            print()
        self._is_empty = False
        if style and self._console.is_terminal:
            self._console.print(Text("\n".join(lines), style))
        else:
            print("\n".join(lines))


def _notes_in(result: Mapping[str, object], key: str, said: str | None) -> list[str]:
    notes = result.get(key)
    if not isinstance(notes, list):
        return []
    return [note for note in notes if said is None or not re.search(said, note)]


def _printable(text: str) -> str:
    """Put the text on one line, as stdout will show it, so that its width is known."""
    encoding = sys.stdout.encoding or "utf-8"
    return readable(text).encode(encoding, "backslashreplace").decode(encoding)


def _printable_cells(cells: Cells) -> dict[str, str]:
    return {_printable(label): _printable(text) for label, text in cells.items()}
