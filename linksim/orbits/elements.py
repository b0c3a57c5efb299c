"""One satellite's mean elements, checked and made ready for SGP4.

They come from the two lines of a TLE, or from the fields of an OMM.
"""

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
_ANGLE = r"[ \d]{3}\.\d{4}"
_POWER = r"[ +-][ \d]{5}[ +-]\d"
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
    """A line of text from an element file."""

    place: str  # what messages call it, such as "line 3"
    text: str


@dataclass(frozen=True, eq=False)
class Elements:
    """One element set of one satellite."""

    name: str
    number: int | None  # its number in the satellite catalogue
    model: Satrec
    doubts: tuple[str, ...] = ()  # what was guessed in reading it, and what its file may have lost

    @property
    def epoch_s(self) -> float:
        """The time at which the elements hold, in seconds since 1970."""
        return float((self.model.jdsatepoch - UNIX_EPOCH_JD + self.model.jdsatepochF) * DAY_S)

    @property
    def identity(self) -> int | str:
        """What all sets of one satellite share: its catalogue number, or else its name."""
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
        """The mean altitude above the equator."""
        return float((self.model.a - 1) * self.model.radiusearthkm)


def from_lines(name: str, first: Line, second: Line) -> Elements:
    """Check the lines of a TLE and read them.

    The library would read a damaged line without a word.
    """
    name = name or first.text[2:7].strip()
    for which, line in enumerate((first, second), 1):
        fault = _fault(which, line.text)
        if fault:
            raise InputError(f"{line.place}, of {name}: {fault}")
    first_number = first.text[2:7]
    second_number = second.text[2:7]
    if first_number != second_number:
        raise InputError(f"{second.place}, of {name}: is of satellite {second_number}, not of {first_number}")
    model = Satrec.twoline2rv(first.text, second.text, WGS72)
    return Elements(name, model.satnum, model)


def from_omm(fields: Mapping[str, str]) -> Elements:
    """Check the fields of an OMM and read them. Their keys are the keywords of CCSDS 502.0-B."""
    number = fields.get("NORAD_CAT_ID", "").removesuffix(".0")
    name = fields.get("OBJECT_NAME") or number or fields.get("OBJECT_ID") or "unnamed"
    try:
        model = _omm_model(fields)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    catalogue_number = int(number) if re.fullmatch(r"\d{1,9}", number) else None
    return Elements(" ".join(name.split()), catalogue_number, model)


def _fault(which: int, line: str) -> str:
    """Say what is wrong with line 1 or 2 of a TLE, or return "" if nothing is."""
    if len(line) != _LINE_LENGTH:
        return f"has {len(line)} characters, but a TLE line has {_LINE_LENGTH}, with its spaces kept"
    if not line.isascii():
        return "has a character that is not ASCII"
    checksum = compute_checksum(line)
    if line[-1] != str(checksum):
        return f"its checksum is {line[-1]}, but its digits give {checksum}; the line is damaged, so download it again"
    for field, first, last, form in _TLE_FIELDS[which]:
        text = line[first - 1 : last]
        if not re.fullmatch(form, text):
            return f"{text!r}, in columns {first} to {last}, is no {field} for SGP4"
    return ""


def _omm_model(fields: Mapping[str, str]) -> Satrec:
    missing = [key for key in ("EPOCH", *_OMM_RANGES) if not fields.get(key)]
    if missing:
        raise InputError(f"lacks {', '.join(missing)}")
    for key, allowed in _OMM_CONVENTIONS.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(f"{key} = {fields[key]!r}: must be {allowed[0]}, as SGP4 needs")
    # A spreadsheet may have cut the epoch to the minute, which moves the satellite by 200 km.
    if not re.search(r"\d:\d\d:\d\d", fields["EPOCH"]):
        raise InputError(
            f"EPOCH = {fields['EPOCH']!r}: must have its seconds, hour and date, "
            "as in 2026-09-13T10:52:54.83; if a spreadsheet cut it, "
            "use the file as it was downloaded"
        )
    days = (parse_utc("EPOCH", fields["EPOCH"]) - _SGP4_EPOCH_S) / DAY_S
    numbers = {key: _number(fields, key) for key in _OMM_RANGES}
    radians_per_minute = numbers["MEAN_MOTION"] * 2 * math.pi / 1440
    model = Satrec()
    model.sgp4init(
        WGS72,
        "i",
        0,  # SGP4 does not use the catalogue number.
        days,
        numbers["BSTAR"],
        0.0,  # Nor does it use the two derivatives of the mean motion.
        0.0,
        numbers["ECCENTRICITY"],
        math.radians(numbers["ARG_OF_PERICENTER"]),
        math.radians(numbers["INCLINATION"]),
        math.radians(numbers["MEAN_ANOMALY"]),
        radians_per_minute,
        math.radians(numbers["RA_OF_ASC_NODE"]),
    )
    return model


def _number(fields: Mapping[str, str], key: str) -> float:
    """Read one element as a number. None reaches 1000, so a comma can only be a decimal mark."""
    low, high = _OMM_RANGES[key]
    try:
        value = float(fields[key].replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{key} = {fields[key][:40]!r}: must be a number from {low:g} to {high:g}")
    return value
