"""Files of orbital elements as catalogues serve them: TLE, and OMM in CSV, JSON or XML. The content tells which."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

from linksim.errors import InputError
from linksim.sky.elements import Elements, from_lines, from_omm
from linksim.store.text_tables import TextTable
from linksim.text import HDF5_SIGNATURE, has_signature, key_name, read_text

_MAX_BYTES = 128 << 20
_TLE_LINE = re.compile(r"([12]) +[A-Z]?\d{1,5}[A-Z]? .{30,}")

Record = tuple[str, Iterable[tuple[str, object]]]  # where it is, and its fields


def read_elements(path: Path) -> list[Elements]:
    if has_signature(path, HDF5_SIGNATURE):
        raise InputError(f"{path}: is a result file, not orbital elements; give it with its own --curves")
    text = read_text(path, _MAX_BYTES)
    try:
        found = _elements_in(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not found:
        start = f"; it starts {text.strip()[:40]!r}" * bool(text.strip())
        raise InputError(f"{path}: holds no orbital elements as TLE, or as OMM in CSV, JSON or XML{start}")
    return found


def _elements_in(text: str) -> list[Elements]:
    if re.match(r"\s*(\{|\[\s*[{\]])", text):
        records = _json_records(text)
    elif text.lstrip().startswith("<"):
        records = _xml_records(text.strip())
    elif re.search(r"mean.motion", text, re.IGNORECASE):
        records = _csv_records(text)
    else:
        return list(_tle_sets(text))
    return [_from_record(*record) for record in records]


def _from_record(place: str, fields: Iterable[tuple[str, object]]) -> Elements:
    try:
        return from_omm({key_name(key).upper(): str(value).strip() for key, value in fields if value is not None})
    except InputError as error:
        raise InputError(f"{place}, {error}") from None


def _tle_sets(text: str) -> Iterator[Elements]:
    """The line before a pair is its name, if it has one."""
    name, first = "", None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        kind = match[1] if (match := _TLE_LINE.fullmatch(line)) else "name"
        if first and kind == "2":
            yield from_lines(name, first, (number, line))
            name, first = "", None
        elif first:
            raise InputError(f"line {number}: {line[:30]!r} must be the second line of the TLE above it")
        elif kind == "2":
            raise InputError(f"line {number}: is the second line of a TLE, whose first is missing or damaged")
        elif kind == "1":
            first = number, line
        else:
            name = " ".join(line.removeprefix("0 ").split())
    if first:
        raise InputError(f"line {first[0]}: is the first line of a TLE, and the file ends before its second")


def _csv_records(text: str) -> Iterator[Record]:
    def is_header(cells: list[str]) -> bool:
        return {"epoch", "mean_motion"} <= set(map(key_name, cells))

    if sheet := TextTable(text).under(is_header):
        for row in (row for row in sheet.rows if not is_header(row.cells)):
            yield f"line {row.line}", zip(sheet.header, row.cells)


def _json_records(text: str) -> Iterator[Record]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None
    for number, entry in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(entry, Mapping):
            raise InputError(f"record {number}: must be an object with the keys of an OMM, such as EPOCH")
        yield f"record {number}", entry.items()


def _xml_records(text: str) -> Iterator[Record]:
    def tag(node: ElementTree.Element) -> str:
        return node.tag.rpartition("}")[2]  # without its namespace

    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML: {error}") from None
    for number, segment in enumerate((node for node in root.iter() if tag(node) == "segment"), 1):
        yield f"record {number}", [(tag(node), node.text) for node in segment.iter()]
