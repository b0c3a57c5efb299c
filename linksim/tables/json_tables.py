"""Tables in JSON: a list of rows as `export` writes, arrays by name, or such arrays nested under their settings."""

import json
from collections.abc import Iterator

from linksim.errors import InputError
from linksim.tables.csv_cells import MAX_TABLE_POINTS, Row, Sheet
from linksim.text import encodable, plain

Record = dict[str, object]


def json_sheet(text: str) -> Sheet:
    records: list[Record] = []
    try:
        for record in _records(json.loads(text), {}, {}):
            records.append(record)
            if len(records) > MAX_TABLE_POINTS:
                break  # its reader refuses that many
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = [Row(number, [_cell(record.get(name)) for name in names]) for number, record in enumerate(records, 1)]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("not valid JSON: it has too deep a nesting, or too long a number") from None
    return Sheet([encodable(name) for name in names], rows, row_word="point")


def _records(node: object, labels: Record, arrays: dict[str, list[object]]) -> Iterator[Record]:
    """`labels` and `arrays` come from the levels above, where Sionna keeps the SNRs of several curves."""
    if isinstance(node, list):
        for item in node:
            if _is_row(item):
                yield labels | item
            else:
                yield from _records(item, labels, arrays)
        return
    if not isinstance(node, dict):
        return
    labels, arrays, children = dict(labels), dict(arrays), {}
    for name, value in node.items():
        if (array := _array(value)) is not None:
            arrays[name] = array
        elif isinstance(value, dict | list):
            children[name] = value
        elif not name.startswith("_"):
            labels[name] = value
    for name, child in children.items():
        if isinstance(child, dict) and child and all(isinstance(value, dict) for value in child.values()):
            for key, value in child.items():  # as in {"MCS": {"3": ..., "4": ...}}
                yield from _records(value, labels | {name: key}, arrays)
        else:
            yield from _records(child, labels | ({"curve": name} if len(children) > 1 else {}), arrays)
    if not children and len(arrays) > 1:
        if len({len(array) for array in arrays.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
            raise InputError(f"its arrays must be equally long, but {encodable(lengths)}")
        yield from (labels | dict(zip(arrays, values)) for values in zip(*arrays.values()))


def _is_row(item: object) -> bool:
    """A row may hold lists of tables, such as its taps, but no array of numbers and no level below it."""
    if not isinstance(item, dict):
        return False
    nested = {name: value for name, value in item.items() if isinstance(value, dict | list) and value}
    return nested.keys() <= {"taps", "thresholds"}


def _array(value: object) -> list[object] | None:
    """A list of plain values; or such values by row number, as pandas writes a column."""
    if isinstance(value, dict) and value and all(map(str.isdecimal, value)):
        value = list(value.values())
    is_array = isinstance(value, list) and value and not any(isinstance(item, dict | list) for item in value)
    return value if is_array and isinstance(value, list) else None


def _cell(value: object) -> str:
    if value is None:
        return ""
    return encodable(plain(value).strip()) if isinstance(value, str) else json.dumps(value)
