"""Tables and JSON on stdout."""

from collections.abc import Mapping, Sequence

from linksim.records.tables_out import Rows, readable, to_json
from linksim.records.text_table import cell, tables_in, values_text
from linksim.records.text_table import table as table


def show(result: Mapping[str, object] | Rows, as_json: bool, hidden: Sequence[str] = ()) -> None:
    """Rows as a table. A mapping as a list of its values, then its tables, then its notes."""
    if as_json:
        print(to_json(result), end="")
    elif not isinstance(result, Mapping):
        print(table(result, hidden))
    else:
        print(values_text(result, hidden))
        for rows in tables_in(result).values():
            print("\n" + table(rows, hidden))
        show_notes(notes if isinstance(notes := result.get("notes"), list) else ())


def with_intervals(row: Mapping[str, object]) -> dict[str, object]:
    """`goodput_low_kbps` and `goodput_high_kbps` go in brackets after `goodput_kbps`, and so on."""
    merged = dict(row)
    for low in (name for name in row if "_low" in name):
        name, high = low.replace("_low", ""), low.replace("_low", "_high")
        if row[name] is not None:
            merged[name] = (
                f"{cell(row, name)} ({cell(row, low)} to {cell(row, high) if row[high] is not None else 'any'})"
            )
        del merged[low], merged[high]
    return merged


def show_notes(notes: Sequence[str], most: int | None = None) -> None:
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:most]:
        print(f"\nNote: {readable(note)}.")
    if most and len(distinct) > most:
        print(f"\nNote: {len(distinct) - most} more like these are in --json, and in a table written with -o.")
