"""JSON on stdout, and a plain view of any result. Each command's own answer is in `linksim.cli.answers`."""

from collections.abc import Mapping, Sequence

from linksim.records.tables_out import Rows, to_json
from linksim.records.text_table import cell, shown_columns, tables_in
from linksim.records.text_table import table as table


def show_json(result: Mapping[str, object] | Rows) -> None:
    """Print the whole result as JSON."""
    print(to_json(result), end="")


def show(result: Mapping[str, object] | Rows, as_json: bool, hidden: Sequence[str] = ()) -> None:
    """Print rows as a table, and a mapping as its values, then its tables, then its notes."""
    if as_json:
        return show_json(result)
    from linksim.cli.page import Page

    page = Page(verbose=True)
    if isinstance(result, Mapping):
        page.more_values(result, hidden)
        for rows in tables_in(result).values():
            page.more_columns(rows, "", _first_of_several(rows, hidden), hidden)
        notes = result.get("notes")
        if "warnings" not in result and isinstance(notes, list):
            page.warnings(notes)
        page.notes(result)
    else:
        page.more_columns(result, "", _first_of_several(result, hidden), hidden)


def _first_of_several(rows: Rows, hidden: Sequence[str]) -> list[str]:
    """The first column names each row, unless it is the only one."""
    return shown_columns(rows, hidden)[:-1][:1]


def with_intervals(row: Mapping[str, object]) -> dict[str, object]:
    """Put `goodput_low_kbps` and `goodput_high_kbps` in brackets after `goodput_kbps`, and so on."""
    merged = dict(row)
    for low in (name for name in row if "_low" in name):
        name, high = low.replace("_low", ""), low.replace("_low", "_high")
        if row[name] is not None:
            end = "or more" if row[high] is None else f"to {cell(row, high)}"
            merged[name] = f"{cell(row, name)} ({cell(row, low)} {end})"
        del merged[low], merged[high]
    return merged


def show_notes(notes: Sequence[str], most: int | None = None) -> None:
    """Print the notes as warnings. Those after the first `most` are only counted."""
    from linksim.cli.page import Page

    distinct = list(dict.fromkeys(notes))
    shown = distinct[:most]
    if len(shown) < len(distinct):
        shown.append(f"{len(distinct) - len(shown)} more like these are in --json")
    Page().warnings(shown)
