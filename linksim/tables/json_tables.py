"""Tables in JSON.

A table may be a list of rows as `export` writes, arrays by name, or such arrays nested under their
settings.
"""

import json
from collections.abc import Iterator

from linksim.errors import InputError
from linksim.tables.csv_cells import MAX_TABLE_POINTS, Row, Sheet
from linksim.text import encodable, plain

Record = dict[str, object]


def json_sheet(text: str) -> Sheet:
    """Read JSON text as a sheet, with a row for each point."""
    records: list[Record] = []
    try:
        for record in _records(json.loads(text), {}, {}):
            records.append(record)
            if len(records) > MAX_TABLE_POINTS:
                break  # its reader refuses that many
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = []
        for number, record in enumerate(records, 1):
            rows.append(Row(number, [_cell(record.get(name)) for name in names]))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("not valid JSON: it has too deep a nesting, or too long a number") from None
    return Sheet([encodable(name) for name in names], rows, row_word="point")


def _records(node: object, labels: Record, arrays: dict[str, list[object]]) -> Iterator[Record]:
    """Yield a record for each point at or below this node.

    `labels` and `arrays` come from the levels above, where Sionna keeps the SNRs of several curves.
    """
    if isinstance(node, list):
        for item in node:
            if _is_row(item):
                yield labels | item
            else:
                yield from _records(item, labels, arrays)
        return
    if not isinstance(node, dict):
        return
    labels = dict(labels)
    arrays = dict(arrays)
    children = {}
    for name, value in node.items():
        array = _array(value)
        if array is not None:
            arrays[name] = array
        elif isinstance(value, dict | list):
            children[name] = value
        elif not name.startswith("_"):
            labels[name] = value
    for name, child in children.items():
        if isinstance(child, dict) and child and all(isinstance(value, dict) for value in child.values()):
            for key, value in child.items():  # as in {"MCS": {"3": ..., "4": ...}}
                yield from _records(value, labels | {name: key}, arrays)
        elif len(children) > 1:
            yield from _records(child, labels | {"curve": name}, arrays)
        else:
            yield from _records(child, labels, arrays)
    if not children and len(arrays) > 1:
        if len({len(array) for array in arrays.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
            raise InputError(f"its arrays must be equally long, but {encodable(lengths)}")
        for values in zip(*arrays.values()):
            yield labels | dict(zip(arrays, values))


def _is_row(item: object) -> bool:
    """Tell whether an item of a list is one point.

    A point may hold lists of tables, such as its taps, but no array of numbers and no level below
    it.
    """
    if not isinstance(item, dict):
        return False
    nested = {name: value for name, value in item.items() if isinstance(value, dict | list) and value}
    return nested.keys() <= {"taps", "thresholds"}


def _array(value: object) -> list[object] | None:
    """Return the value as a list of plain values, or None if it is no such list.

    Values keyed by row number count as a list, since pandas writes a column so.
    """
    if isinstance(value, dict) and value and all(map(str.isdecimal, value)):
        value = list(value.values())
    if not isinstance(value, list) or not value:
        return None
    if any(isinstance(item, dict | list) for item in value):
        return None
    return value


def _cell(value: object) -> str:
    if value is None:
        return ""
    return encodable(plain(value).strip()) if isinstance(value, str) else json.dumps(value)
