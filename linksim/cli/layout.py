"""Tables of text laid out within a width, by folding words and by splitting the table, but never by cutting."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from linksim.cli.wrapping import width_of, wrapped

Cells = Mapping[str, str]  # a row of a table, by heading

_GAP = "  "
_NARROWEST_TEXT = 22  # a column of words is not folded to less
_NUMBER = re.compile(r"([<>]= )?[-+]?\d[\d,.e+-]*( \(.*\)| to \S+| x \d+| or \w+|( \d*\s?(d|h|min|s|%))+)?")
_BLANKS = ("", "-")


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    is_numeric: bool
    least: int  # the width to which it may be folded
    most: int  # the width at which no cell is folded


def table_lines(rows: Sequence[Cells], width: int, keys: int = 1, sections: Sequence[str] = ()) -> list[str]:
    """Lay out the rows, without the columns that are blank throughout.

    A table that is too wide is split into several, which each repeat the first `keys` columns. If `sections` gives a
    title for each row, that is written wherever it changes.
    """
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    naming = _columns(rows, headings[:keys])
    parts = [list(naming)]
    for column in _columns(rows, headings[keys:]):
        if _least_width([*parts[-1], column]) > width and len(parts[-1]) > len(naming):
            parts.append(list(naming))
        parts[-1].append(column)
    if any(_least_width(part) > width for part in parts):
        return _transposed(rows, width, sections)
    lines: list[str] = []
    for part in parts:
        lines += ["", *_part_lines(part, width, sections)]
    return lines[1:]


def fact_lines(facts: Cells, width: int) -> list[str]:
    """Lay out labels with their values beside them. A value that cannot be folded to fit goes below its label."""
    stated = {label: value for label, value in facts.items() if value not in _BLANKS}
    label_width = min(max(map(width_of, stated), default=0), width * 3 // 5)
    indent = " " * label_width + _GAP
    lines = []
    for label, value in stated.items():
        folded = wrapped(value, width - len(indent))
        if width_of(label) > label_width or len(indent) + max(map(width_of, folded)) > width:
            lines += wrapped(f"{label}: {value}", width, "  ")
        else:
            lines.append(label + " " * (label_width - width_of(label)) + _GAP + folded[0])
            lines += [indent + line for line in folded[1:]]
    return lines


def _columns(rows: Sequence[Cells], headings: Sequence[str]) -> list[_Column]:
    columns = []
    for heading in headings:
        cells = [row.get(heading, "") for row in rows]
        filled = {text for text in cells if text not in _BLANKS}
        if not filled:
            continue
        is_numeric = any(_NUMBER.fullmatch(text) for text in filled) and all(
            _NUMBER.fullmatch(text) or width_of(text) < _NARROWEST_TEXT for text in filled
        )
        most = max(map(width_of, [*filled, *wrapped(heading, 1)]))
        least = most
        if not is_numeric:
            folded = [line for text in filled for line in wrapped(text, _NARROWEST_TEXT)]
            least = max(map(width_of, [*folded, *wrapped(heading, 1)]))
        columns.append(_Column(heading, cells, is_numeric, least, most))
    return columns


def _least_width(columns: Sequence[_Column]) -> int:
    return sum(column.least for column in columns) + len(_GAP) * (len(columns) - 1)


def _widths(columns: Sequence[_Column], width: int) -> list[int]:
    """Share out the spare room: first to unfold cells, then to keep headings on two lines."""
    widths = [column.least for column in columns]
    spare = width - _least_width(columns)
    for index in sorted(range(len(columns)), key=lambda index: columns[index].most - columns[index].least):
        added = min(spare, columns[index].most - widths[index])
        widths[index] += added
        spare -= added
    for index, column in enumerate(columns):
        wanted = widths[index]
        while len(wrapped(column.heading, wanted)) > 2:
            wanted += 1
        if wanted - widths[index] <= spare:
            spare -= wanted - widths[index]
            widths[index] = wanted
    return widths


def _part_lines(columns: Sequence[_Column], width: int, sections: Sequence[str]) -> list[str]:
    if not columns:
        return []
    widths = _widths(columns, width)
    headings = [wrapped(column.heading, room) for column, room in zip(columns, widths)]
    height = max(map(len, headings))
    lines = _row_lines(columns, widths, [[""] * (height - len(folded)) + folded for folded in headings])
    lines.append(_GAP.join("-" * room for room in widths))
    for index in range(len(columns[0].cells)):
        if sections and (index == 0 or sections[index] != sections[index - 1]):
            lines += wrapped(f"{sections[index]}:", width, "  ")
        folded_cells = [wrapped(column.cells[index], room) for column, room in zip(columns, widths)]
        lines += _row_lines(columns, widths, folded_cells)
    return lines


def _row_lines(columns: Sequence[_Column], widths: Sequence[int], cells: Sequence[list[str]]) -> list[str]:
    lines = []
    for level in range(max(map(len, cells))):
        texts = []
        for column, room, folded in zip(columns, widths, cells):
            text = folded[level] if level < len(folded) else ""
            padding = " " * (room - width_of(text))
            texts.append(padding + text if column.is_numeric else text + padding)
        lines.append(_GAP.join(texts).rstrip())
    return lines


def _transposed(rows: Sequence[Cells], width: int, sections: Sequence[str]) -> list[str]:
    """Give each row as a list of its own, for cells too wide for any table."""
    lines: list[str] = []
    for index, row in enumerate(rows):
        lines.append("")
        if sections:
            lines += wrapped(f"{sections[index]}:", width, "  ")
        lines += fact_lines(row, width)
    return lines[1:]
