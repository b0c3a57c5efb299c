"""Files of orbital elements: TLE or OMM, as text, CSV, JSON or XML.

The content tells which.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from linksim.errors import InputError
from linksim.orbits.element_records import (
    Record,
    json_records,
    kvn_records,
    omm_table_records,
    tle_table_records,
    xml_records,
)
from linksim.orbits.elements import Elements, Line, from_omm
from linksim.orbits.rounding import rounding_doubts
from linksim.orbits.spreadsheet_dates import EpochColumn
from linksim.orbits.tle_lines import has_tle_line, line_kind, tle_sets
from linksim.text import HDF5_SIGNATURE, has_signature, read_text

_MAX_BYTES = 128 << 20
_JSON_START = re.compile(r'\s*(\{|\[\s*[{\["\]])')
_KVN_KEY = re.compile(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", re.IGNORECASE | re.MULTILINE)


def read_elements(path: Path) -> list[Elements]:
    """Read every element set in a file. A file that holds none is refused."""
    if has_signature(path, HDF5_SIGNATURE):
        raise InputError(f"{path}: is a result file, not orbital elements; give it with its own --curves")
    text = read_text(path, _MAX_BYTES)
    try:
        found = _elements_in(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not found:
        start = f"; it starts {text.strip()[:40]!r}" if text.strip() else ""
        raise InputError(f"{path}: holds no orbital elements as TLE or OMM, in text, CSV, JSON or XML{start}")
    elements = []
    for entry in found:
        doubts = tuple(f"{path}: {doubt}" for doubt in entry.doubts)
        elements.append(replace(entry, doubts=doubts))
    return elements


def _elements_in(text: str) -> list[Elements]:
    if _JSON_START.match(text):
        return _from_records(json_records(text), [])
    if text.lstrip().startswith("<"):
        return _from_records(xml_records(text), [])
    if _KVN_KEY.search(text):
        return _from_records(kvn_records(text), [])
    if re.search(r"mean.motion", text, re.IGNORECASE):
        records = omm_table_records(text)
        if records:
            return _from_records(records, rounding_doubts([record.values for record in records]))
    records = tle_table_records(text)
    if records:
        return _from_records(records, [])
    return list(tle_sets(_plain_lines(text)))


def _plain_lines(text: str) -> Iterator[Line]:
    """Yield the lines that are not comments.

    They lose the quotes and the empty cells that a spreadsheet adds.
    """
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.strip(' \t,;"')
        if bare and not bare.startswith("#"):
            yield Line(f"line {number}", bare)


def _from_records(records: list[Record], doubts: list[str]) -> list[Elements]:
    """Read each record. `doubts` are those about the file's OMM fields."""
    epochs = EpochColumn(record.values.get("EPOCH", "") for record in records)
    return [entry for record in records for entry in _from_record(record, epochs, doubts)]


def _from_record(record: Record, epochs: EpochColumn, doubts: list[str]) -> list[Elements]:
    """Read the element sets of one record.

    A record may have both forms. The OMM has more digits, but only the TLE comes whole out of a
    spreadsheet.
    """
    if not record.has_tle:
        return [_from_fields(record, epochs, doubts)]
    if record.has_omm and not doubts:
        with suppress(InputError):
            return [_from_fields(record, epochs, doubts)]
    return list(tle_sets(_record_lines(record)))


def _from_fields(record: Record, epochs: EpochColumn, doubts: list[str]) -> Elements:
    if not record.has_omm and "EPOCH" not in record.values:
        place = f"{record.place}, {record.name}" if record.name else record.place
        raise InputError(f"{place}: must have the two lines of a TLE, or the keys of an OMM, such as EPOCH")
    epoch = record.values.get("EPOCH", "")
    try:
        elements = from_omm(record.values | {"EPOCH": epochs.in_iso(epoch)})
    except InputError as error:
        raise InputError(f"{record.place}, {error}") from None
    guess = epochs.guess(epoch)
    if guess:
        doubts = [guess, *doubts]
    return replace(elements, doubts=tuple(doubts))


def _record_lines(record: Record) -> list[Line]:
    """Return the record's TLE lines in order, each pair under the best name that it has."""
    texts = [(key, text) for key, text in record.fields if has_tle_line(text)]
    groups = []
    for _, text in texts:
        groups.append([line.strip() for line in text.splitlines() if line.strip()])
    kinds = [line_kind(line) for group in groups for line in group]
    if kinds == [2, 1]:
        groups.reverse()
    lines = []
    for (key, _), group in zip(texts, groups):
        if line_kind(group[0]) == 1:
            # Several satellites in one record can only be named by their keys.
            lines.append(record.name if kinds.count(1) == 1 else key)
        lines += group
    return [Line(record.place, line) for line in lines]
