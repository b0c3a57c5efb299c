"""Results in short, as text and as HTML. What is left out is counted, and users' text stays text."""

import textwrap
from collections.abc import Iterable, Mapping
from html import escape
from typing import NamedTuple

from linksim.records.tables_out import Rows, readable
from linksim.records.text_table import BOUNDS, cell, shown_columns, table, tables_in, value_names, values_text

_MOST_ROWS = 24
_MOST_COLUMNS = 14  # past them, those with one value throughout move under the table
_MOST_NOTES = 3
_NOTE = "note"


class _Short(NamedTuple):
    rows: Rows
    columns: list[str]
    remarks: list[str]


def rows_text(rows: Rows) -> str:
    short = _shortened(rows)
    kept = [{name: row.get(name) for name in (*short.columns, *BOUNDS.values())} for row in short.rows]
    blocks = [table(kept)] if short.columns else []
    blocks += [textwrap.fill(text, 120, break_on_hyphens=False) for text in short.remarks]
    return "\n".join(blocks)


def rows_html(rows: Rows) -> str:
    short = _shortened(rows)
    body = "".join(_html_row("td", (cell(row, name) for name in short.columns)) for row in short.rows)
    return _html(f"<table><thead>{_html_row('th', short.columns)}</thead><tbody>{body}</tbody></table>", short.remarks)


def record_text(values: Mapping[str, object]) -> str:
    tables = [f"{name}:\n{rows_text(rows)}" for name, rows in tables_in(values).items()]
    return "\n\n".join(filter(None, [values_text(values), *tables, *_notes(values)]))


def record_html(values: Mapping[str, object]) -> str:
    """The tables within it are folded away."""
    body = "".join(_html_row("td", (name, cell(values, name))) for name in value_names(values))
    tables = "".join(
        f"<details><summary>{escape(name)} ({len(rows)})</summary>{rows_html(rows)}</details>"
        for name, rows in tables_in(values).items()
    )
    return _html(f"<table><tbody>{body}</tbody></table>{tables}", _notes(values))


def _shortened(rows: Rows) -> _Short:
    columns, remarks = [name for name in shown_columns(rows) if name != _NOTE], []
    if len(columns) > _MOST_COLUMNS and len(rows) > 1:
        constant = [name for name in columns if len({repr(row.get(name)) for row in rows}) == 1]
        columns = [name for name in columns if name not in constant]
        if constant:
            remarks.append("In every row: " + ", ".join(f"{name} = {cell(rows[0], name)}" for name in constant) + ".")
    notes = list(dict.fromkeys(readable(row[_NOTE]) for row in rows if row.get(_NOTE)))
    remarks += [f"Note: {note}." for note in notes[:_MOST_NOTES]]
    if len(notes) > _MOST_NOTES:
        remarks.append(f"{len(notes) - _MOST_NOTES} more notes are in the column {_NOTE}.")
    if len(rows) > _MOST_ROWS:
        remarks.insert(0, f"The first {_MOST_ROWS} of {len(rows):,} rows.")
    return _Short(rows[:_MOST_ROWS], columns, remarks if rows else ["No rows."])


def _notes(values: Mapping[str, object]) -> list[str]:
    notes, warnings = values.get("notes"), values.get("warnings")
    if not isinstance(notes, list):
        return []
    if not isinstance(warnings, list):
        warnings = []
    return [f"{'Warning' if note in warnings else 'Note'}: {readable(note)}." for note in notes]


def _html_row(tag: str, texts: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"


def _html(content: str, remarks: list[str]) -> str:
    """The classes keep Jupyter from reading text between dollar signs as mathematics."""
    paragraphs = "".join(f"<p>{escape(text)}</p>" for text in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}{paragraphs}</div>'
