"""Rows of results as CSV, JSON or Markdown, in which text stays text."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence

Rows = Sequence[Mapping[str, object]]


def columns_of(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def to_csv(rows: Rows) -> str:
    text = io.StringIO()
    writer, columns = csv.writer(text, lineterminator="\n"), columns_of(rows)
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def to_json(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def to_markdown(rows: Rows) -> str:
    columns = columns_of(rows)
    lines = [[f"`{name}`" for name in columns], ["---"] * len(columns)]
    for row in rows:
        lines.append([re.sub(r"([\\|`*_<>\[\]&])", r"\\\1", readable(row.get(name))) for name in columns])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def readable(value: object) -> str:
    """A value on one line, to the precision that a reader wants."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 10 else f"{round(value, 2):.10g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(readable, value))
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", str(value)).split())


def _csv_cell(value: object) -> object:
    if isinstance(value, list | tuple | dict | bool):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value
