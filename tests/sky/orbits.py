"""Made-up satellites, in each form that `coverage` reads."""

import json

from sgp4.io import fix_checksum

START = "2026-09-13T00:00Z"
GEOSTATIONARY = 1.0027379  # revolutions a day


def omm(name="TEST 1", number=90001, motion=14.9, inclination=97.7, node=40.0, anomaly=10.0, **others):
    return {
        "OBJECT_NAME": name,
        "EPOCH": "2026-09-13T06:00:00.000000",
        "MEAN_MOTION": motion,
        "ECCENTRICITY": 0.0001,
        "INCLINATION": inclination,
        "RA_OF_ASC_NODE": node,
        "ARG_OF_PERICENTER": 90.0,
        "MEAN_ANOMALY": anomaly,
        "NORAD_CAT_ID": number,
        "BSTAR": 0.0001,
    } | others


def tle(fields):
    """For the epoch and the drag that `omm` gives by default."""
    number, eccentricity = fields["NORAD_CAT_ID"], f"{fields['ECCENTRICITY']:.7f}"[2:]
    angles = [f"{fields[key]:8.4f}" for key in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")]
    first = f"1 {number}U 26001A   26256.25000000  .00000000  00000+0  10000-3 0  999"
    second = (
        f"2 {number} {angles[0]} {angles[1]} {eccentricity} {angles[2]} {angles[3]} {fields['MEAN_MOTION']:11.8f}    1"
    )
    return f"{fields['OBJECT_NAME']:24}\n{fix_checksum(first)}\n{fix_checksum(second)}\n"


def csv_text(fields, delimiter=","):
    return f"{delimiter.join(fields)}\n{delimiter.join(map(str, fields.values()))}\n"


def xml_text(fields):
    inner = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f'<?xml version="1.0"?><ndm xmlns="urn:ccsds"><omm><body><segment>{inner}</segment></body></omm></ndm>'


def saved(folder, *satellites, name="elements.json"):
    (folder / name).write_text(json.dumps(satellites))
    return folder / name
