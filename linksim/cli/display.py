"""Tables and JSON on stdout."""

from collections.abc import Mapping, Sequence
from typing import Any

from linksim.store.tables_out import Rows, columns_of, readable, to_json

_BOUND = "bler_is_bound"  # shown as a sign before the BLER


def show(result: Mapping[str, Any] | Rows, as_json: bool, hidden: Sequence[str] = ()) -> None:
    """Rows as a table. A mapping as a list of its values, then its tables, then its notes."""
    if as_json:
        print(to_json(result), end="")
    elif not isinstance(result, Mapping):
        print(table(result, hidden))
    else:
        tables = [
            name for name, value in result.items() if value and isinstance(value, list) and isinstance(value[0], dict)
        ]
        values = {name: value for name, value in result.items() if name not in (*tables, "notes", _BOUND, *hidden)}
        width = max(map(len, values))
        for name in values:
            print(f"{name:<{width}}  {_cell(result, name) or '-'}")
        for name in tables:
            print("\n" + table(result[name], hidden))
        show_notes(result.get("notes", ()))


def show_notes(notes: Sequence[str], most: int | None = None) -> None:
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:most]:
        print(f"\nNote: {readable(note)}.")
    if most and len(distinct) > most:
        print(f"\nNote: {len(distinct) - most} more like these are in --json, and in a table written with -o.")


def table(rows: Rows, hidden: Sequence[str] = ()) -> str:
    """Never cut to the terminal's width, which would hide digits. Long headings fold instead."""
    columns = []
    for name in (name for name in columns_of(rows) if name not in (_BOUND, *hidden)):
        values = [row.get(name) for row in rows]
        if all(value in (None, "") for value in values):
            continue
        cells = [_cell(row, name) for row in rows]
        heading = _folded(name, max(map(len, cells)))
        width = max(map(len, [*cells, *heading]))
        align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        columns.append([align(text, width) for text in (*heading, "-" * width, *cells)])
    height = max(map(len, columns))
    padded = [[" " * len(column[0])] * (height - len(column)) + column for column in columns]
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded))


def _cell(row: Mapping[str, object], name: str) -> str:
    value = row.get(name)
    if name == "bler" and row.get(_BOUND):
        return f"<= {readable(value)}"
    if isinstance(value, float) and name.endswith(("_db", "_dbhz", "_kbps", "_deg", "rtt_ms", "_ppm")):
        return f"{value:.2f}"
    return "-" if value is None else readable(value)


def _folded(name: str, width: int) -> list[str]:
    lines = [""]
    for word in name.split("_"):
        if lines[-1] and len(lines[-1]) + 1 + len(word) > max(width, 8):
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return lines
