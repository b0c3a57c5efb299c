"""The records of an element file in KVN, CSV, JSON or XML.

Each record holds the keys of an OMM, or the lines of a TLE.
"""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from xml.etree import ElementTree

from linksim.errors import InputError
from linksim.orbits.tle_lines import has_tle_line
from linksim.tables.text_tables import TextTable
from linksim.text import key_name

_KVN_LINE = re.compile(r"([A-Za-z][A-Za-z0-9_]*)\s*=(.*)")
# These units are dropped from a value. Any other stays, and is refused.
_KVN_UNIT = re.compile(r"\s*\[(deg|rev/day|1/ER)\]$", re.IGNORECASE)
_DELIMITERS = ",;\t|"
_NAME_KEYS = (
    "OBJECT_NAME",
    "NAME",
    "SATNAME",
    "SAT_NAME",
    "SATELLITE_NAME",
    "TLE0",
    "TLE_LINE0",
    "LINE0",
    "SATELLITE",
)

Field = tuple[str, str]  # a key as the file spells it, and its text


@dataclass(frozen=True)
class Record:
    """The fields of one entry in an element file."""

    place: str  # what messages call it
    fields: list[Field]
    outer_name: str = ""  # the name of whatever the record is nested in

    @cached_property
    def values(self) -> dict[str, str]:
        """The fields by their keys in capitals, as an OMM has them."""
        return {_omm_key(key): text.strip() for key, text in self.fields}

    @property
    def name(self) -> str:
        """The satellite's name, from a field or else from what the record is nested in."""
        names = [self.values[key] for key in _NAME_KEYS if self.values.get(key)]
        return names[0] if names else self.outer_name

    @property
    def has_tle(self) -> bool:
        return any(has_tle_line(text) for _, text in self.fields)

    @property
    def has_omm(self) -> bool:
        return "MEAN_MOTION" in self.values


@dataclass
class _Node:
    """An object or list of JSON, or an element of XML."""

    label: str  # the key that it stands under, where that may be a satellite's name
    fields: list[Field] = field(default_factory=list)
    children: list["_Node"] = field(default_factory=list)
    is_list: bool = False


def kvn_records(text: str) -> list[Record]:
    """Read OMM's own text form, of `KEY = value` lines.

    A key that comes again starts the next record.
    """
    records: list[Record] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.upper().startswith(("COMMENT", "#")):
            continue
        match = _KVN_LINE.fullmatch(line)
        if not match:
            raise InputError(f"line {number}: {line[:40]!r} must be KEY = value, or start with COMMENT")
        key = match[1].upper()
        if not records or key == "CCSDS_OMM_VERS" or key in dict(records[-1].fields):
            records.append(Record(f"the record from line {number}", []))
        records[-1].fields.append((key, _KVN_UNIT.sub("", match[2].strip())))
    return records


def omm_table_records(text: str) -> list[Record]:
    """Read the rows under a header that has the keys of an OMM."""

    def is_header(cells: list[str]) -> bool:
        return {"epoch", "mean_motion"} <= set(map(key_name, cells))

    sheet = TextTable(text).under(is_header)
    if sheet is None:
        return []
    rows = [row for row in sheet.rows if not is_header(row.cells)]
    return [Record(f"line {row.line}", list(zip(sheet.header, row.cells))) for row in rows]


def tle_table_records(text: str) -> list[Record]:
    """Read a table that has a TLE in each row, with or without a header.

    Plain TLE text gives no records.
    """
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter)
        whole = next((cells for _, cells in rows if _holds_two_lines(cells)), None)
        if whole is None:
            continue
        first = next(index for index, (_, cells) in enumerate(rows) if any(map(has_tle_line, cells)))
        # A title above the header has fewer cells, or empty ones. The first heading may be an
        # index's, and empty.
        for index, (_, header) in enumerate(rows[:first]):
            if len(header) != len(whole):
                continue
            if all(heading for heading, cell in zip(header[1:], whole[1:]) if cell):
                return [_row_record(line, header, cells) for line, cells in rows[index:] if cells != header]
        return [_row_record(line, [], cells) for line, cells in rows[first:]]
    return []


def json_records(text: str) -> list[Record]:
    """Read whatever objects hold an orbit, at any depth of the JSON."""
    try:
        return _tree_records(_json_node("", json.loads(text)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None


def xml_records(text: str) -> list[Record]:
    """Read the segments of an OMM, or failing that whatever elements hold an orbit."""
    try:
        root = ElementTree.fromstring(text.strip())
        segments = [element for element in root.iter() if _tag(element) == "segment"]
        if not segments:
            return _tree_records(_xml_node(root))
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"is not valid XML: {error}") from None
    records = []
    for number, segment in enumerate(segments, 1):
        fields = [(_tag(element), element.text) for element in segment.iter() if element.text]
        records.append(Record(f"record {number}", fields))
    return records


@lru_cache(maxsize=1000)
def _omm_key(key: str) -> str:
    """Spell a key as an OMM does. A catalogue repeats the same few keys in thousands of records."""
    return key_name(key).upper()


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return each row that is no comment and not empty, with its line.

    Text that is no such table has no rows.
    """
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            if "".join(cells).strip() and not cells[0].startswith("#"):
                rows.append((reader.line_num, cells))
    except csv.Error:
        return []
    return rows


def _holds_two_lines(cells: list[str]) -> bool:
    return sum(map(has_tle_line, "\n".join(cells).split("\n"))) >= 2


def _row_record(line: int, header: list[str], cells: list[str]) -> Record:
    """Make a record of a row. If no heading marks the name, it is the first cell with a letter."""
    keys = header + [f"column {number + 1}" for number in range(len(header), len(cells))]
    words = [cell for cell in cells if re.search(r"[^\W\d]", cell) and not has_tle_line(cell)]
    return Record(f"line {line}", list(zip(keys, cells)), words[0] if words else "")


def _json_node(label: str, value: object) -> _Node:
    node = _Node(label, is_list=isinstance(value, list))
    entries: list[tuple[str, object]] = []
    if isinstance(value, dict):
        entries = list(value.items())
    elif isinstance(value, list):
        entries = [("", entry) for entry in value]
    if node.is_list and all(isinstance(entry, str) for _, entry in entries):
        return _Node(label, [(label, "\n".join(str(entry) for _, entry in entries))])
    for key, entry in entries:
        if isinstance(entry, dict | list):
            node.children.append(_json_node(key, entry))
        elif entry is not None:
            node.fields.append((key, str(entry)))
    return node


def _xml_node(element: ElementTree.Element) -> _Node:
    """Make a node of an XML element.

    A child that holds only text becomes a field of the node, unless that text is a whole TLE.
    """
    node = _Node("", list(element.attrib.items()))
    if element.text and element.text.strip():
        node.fields.append(("", element.text))
    for child in element:
        text = (child.text or "").strip()
        if len(child) == 0 and text and not _holds_two_lines([text]):
            node.fields.append((_tag(child), text))
        else:
            node.children.append(_xml_node(child))
    return node


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]  # without its namespace


def _tree_records(root: _Node) -> list[Record]:
    found = _orbits_in(root, "")
    records = []
    for number, orbit in enumerate(found, 1):
        records.append(Record(f"record {number}", orbit.fields, orbit.outer_name))
    return records


def _orbits_in(node: _Node, outer_name: str) -> Iterator[Record]:
    """Find the nodes that hold an orbit, at any depth.

    In a list of orbits, an entry that holds none is also given, so that it is refused and not
    passed over.
    """
    own = Record("", node.fields, outer_name)
    holders = [child for child in node.children if _holds_orbit(child)]
    # A tracker may keep the name beside the lines, in an object of its own.
    beside = [Record("", child.fields).name for child in node.children if not _holds_orbit(child)]
    candidates = [Record("", node.fields).name, *beside, outer_name]
    name = next((candidate for candidate in candidates if candidate), "")
    if own.has_tle or own.has_omm:
        yield Record("", node.fields, name)
    for child in node.children:
        if _holds_orbit(child):
            yield from _orbits_in(child, name if len(holders) == 1 else child.label)
        elif node.is_list and holders:
            yield Record("", child.fields)


def _holds_orbit(node: _Node) -> bool:
    is_own = any(has_tle_line(text) or _omm_key(key) == "MEAN_MOTION" for key, text in node.fields)
    return is_own or any(map(_holds_orbit, node.children))
