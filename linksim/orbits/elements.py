"""One satellite's mean elements, checked and made ready for SGP4: from two lines, or from the fields of an OMM."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from sgp4.api import WGS72, Satrec
from sgp4.io import compute_checksum

from linksim.errors import InputError
from linksim.orbits.times import DAY_S, UNIX_EPOCH_JD, parse_utc

_LINE_LENGTH = 69
_ANGLE, _POWER = r"[ \d]{3}\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
# Each field that SGP4 reads, by line: its name, first column (from 1), last column and form.
_TLE_FIELDS = {
    1: (
        ("catalogue number", 3, 7, r"[ \dA-Z][ \d]{3}\d"),
        ("epoch", 19, 32, r"\d\d[ 0-3][ \d]\d\.\d{8}"),
        ("mean motion's derivative", 34, 43, r"[ +0-]\.\d{8}"),
        ("mean motion's second derivative", 45, 52, _POWER),
        ("drag term", 54, 61, _POWER),
        ("ephemeris type", 63, 63, "[ 023]"),  # 4 is SGP4-XP, another theory
    ),
    2: (
        ("inclination", 9, 16, _ANGLE),
        ("ascending node", 18, 25, _ANGLE),
        ("eccentricity", 27, 33, r"[ \d]{7}"),
        ("argument of perigee", 35, 42, _ANGLE),
        ("mean anomaly", 44, 51, _ANGLE),
        ("mean motion", 53, 63, r"[ \d]\d\.\d{8}"),
    ),
}
_OMM_RANGES = {
    "BSTAR": (-100, 100),
    "ECCENTRICITY": (0, 0.9999),
    "ARG_OF_PERICENTER": (-360, 360),
    "INCLINATION": (0, 180),
    "MEAN_ANOMALY": (-360, 360),
    "MEAN_MOTION": (0.01, 20),  # revolutions a day
    "RA_OF_ASC_NODE": (-360, 360),
}
_OMM_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "3"),
}
_SGP4_EPOCH_S = datetime(1949, 12, 31, tzinfo=UTC).timestamp()


class Line(NamedTuple):
    place: str  # in its file, as messages name it
    text: str


@dataclass(frozen=True, eq=False)
class Elements:
    name: str
    number: int | None  # in the satellite catalogue
    model: Satrec
    doubts: tuple[str, ...] = ()  # what was guessed in reading it, and what its file may have lost

    @property
    def epoch_s(self) -> float:
        return float((self.model.jdsatepoch - UNIX_EPOCH_JD + self.model.jdsatepochF) * DAY_S)

    @property
    def identity(self) -> int | str:
        """The sets of one satellite share this: its catalogue number, or its name if it has no number."""
        if self.number is None or self.number == 0:
            return self.name
        return self.number

    @property
    def period_s(self) -> float:
        if self.model.no_kozai <= 0:
            return math.inf
        return float(60 * 2 * math.pi / self.model.no_kozai)

    @property
    def altitude_km(self) -> float:
        """The mean, over the equator."""
        return float((self.model.a - 1) * self.model.radiusearthkm)


def from_lines(name: str, first: Line, second: Line) -> Elements:
    """Check the lines of a TLE and read them. The library would read a damaged line without a word."""
    name = name or first.text[2:7].strip()
    for which, line in enumerate((first, second), 1):
        fault = _fault(which, line.text)
        if fault:
            raise InputError(f"{line.place}, of {name}: {fault}")
    if first.text[2:7] != second.text[2:7]:
        raise InputError(f"{second.place}, of {name}: is of satellite {second.text[2:7]}, not of {first.text[2:7]}")
    model = Satrec.twoline2rv(first.text, second.text, WGS72)
    return Elements(name, model.satnum, model)


def from_omm(fields: Mapping[str, str]) -> Elements:
    """By the keywords of CCSDS 502.0-B."""
    number = fields.get("NORAD_CAT_ID", "").removesuffix(".0")
    name = fields.get("OBJECT_NAME") or number or fields.get("OBJECT_ID") or "unnamed"
    try:
        model = _omm_model(fields)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Elements(" ".join(name.split()), int(number) if re.fullmatch(r"\d{1,9}", number) else None, model)


def _fault(which: int, line: str) -> str:
    if len(line) != _LINE_LENGTH:
        return f"has {len(line)} characters, but a TLE line has {_LINE_LENGTH}, with its spaces kept"
    if not line.isascii():
        return "has a character that is not ASCII"
    if line[-1] != str(checksum := compute_checksum(line)):
        return f"its checksum is {line[-1]}, but its digits give {checksum}; the line is damaged, so download it again"
    for field, first, last, form in _TLE_FIELDS[which]:
        if not re.fullmatch(form, text := line[first - 1 : last]):
            return f"{text!r}, in columns {first} to {last}, is no {field} for SGP4"
    return ""


def _omm_model(fields: Mapping[str, str]) -> Satrec:
    if missing := [key for key in ("EPOCH", *_OMM_RANGES) if not fields.get(key)]:
        raise InputError(f"lacks {', '.join(missing)}")
    for key, allowed in _OMM_CONVENTIONS.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(f"{key} = {fields[key]!r}: must be {allowed[0]}, as SGP4 needs")
    if not re.search(r"\d:\d\d:\d\d", fields["EPOCH"]):  # a spreadsheet may have cut it to the minute: 200 km
        raise InputError(
            f"EPOCH = {fields['EPOCH']!r}: must have its seconds, hour and date, as in 2026-09-13T10:52:54.83; if a "
            "spreadsheet cut it, use the file as it was downloaded"
        )
    days = (parse_utc("EPOCH", fields["EPOCH"]) - _SGP4_EPOCH_S) / DAY_S
    drag, eccentricity, perigee, inclination, anomaly, motion, node = (_number(fields, key) for key in _OMM_RANGES)
    angles = map(math.radians, (perigee, inclination, anomaly))
    radians_per_minute = motion * 2 * math.pi / 1440
    model = Satrec()  # SGP4 uses neither the catalogue number nor the mean motion's derivatives
    model.sgp4init(WGS72, "i", 0, days, drag, 0.0, 0.0, eccentricity, *angles, radians_per_minute, math.radians(node))
    return model


def _number(fields: Mapping[str, str], key: str) -> float:
    """No element reaches 1000, so a comma can only be a decimal mark."""
    low, high = _OMM_RANGES[key]
    try:
        value = float(fields[key].replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{key} = {fields[key][:40]!r}: must be a number from {low:g} to {high:g}")
    return value
