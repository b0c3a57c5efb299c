"""Element files as catalogues, trackers and spreadsheets keep them."""

import json

import pytest

import linksim
from linksim import InputError
from linksim.orbits.element_files import read_elements
from tests.sky.orbits import START, csv_text, omm, tle
from tests.sky.test_coverage import SITE, seconds
from tests.tables import INPUTS, written

KVN = (INPUTS / "omm.kvn").read_text()
FLEET = [omm("ONE", 90001), omm("TWO", 90002, anomaly=50)]
SETS = [[line.strip() for line in tle(fields).splitlines()] for fields in FLEET]
FINE = {"motion": 14.90000123, "inclination": 97.7012, "node": 40.0123, "anomaly": 10.0123}
FINE |= {"ARG_OF_PERICENTER": 90.0123, "BSTAR": "1.41E-05"}


def joined(form):
    return "".join(form.format(*lines) for lines in SETS)


def table_of(*epochs, **others):
    rows = [omm(f"SAT {number}", number, EPOCH=epoch, **FINE | others) for number, epoch in enumerate(epochs, 1)]
    return csv_text(rows[0], ";") + "".join(csv_text(row, ";").split("\n", 1)[1] for row in rows[1:])


def notes_on(path):
    notes = linksim.coverage(path, SITE, start=START)["notes"]
    return " ".join(note for note in notes if note.startswith(str(path)))


@pytest.mark.parametrize("name", ["omm.kvn", "lines-in-json.json"])
def test_the_same_orbit_gives_the_same_passes(name):
    expected, found = (linksim.coverage(INPUTS / each, SITE, start=START) for each in ("one-leo.tle", name))
    assert found["passes"] == [pytest.approx(row, abs=0.01) for row in expected["passes"]]
    assert found["passes"][0]["rise_utc"] == "2026-09-13T02:26:47.9Z" and found["notes"] == expected["notes"]


FORMS = {
    "KVN with units and comments": "".join(
        "COMMENT mean motion = as given\n"
        + "".join(f"{key} = {value}{' [deg]' if key == 'INCLINATION' else ''}\n" for key, value in fields.items())
        for fields in FLEET
    ),
    "JSON in a wrapper": json.dumps(
        {"name": "Page 1", "member": [{"line2": b, "line1": a, "name": name} for name, a, b in SETS]}
    ),
    "JSON with one text": json.dumps([{"info": {"satname": name}, "tle": f"{a}\r\n{b}"} for name, a, b in SETS]),
    "JSON with nested lines": json.dumps([{"name": name, "tle": {"l1": a, "l2": b}} for name, a, b in SETS]),
    "JSON of lists by name": json.dumps({name: [a, b] for name, a, b in SETS}),
    "JSON of texts by name": json.dumps({name: f"{a}\n{b}" for name, a, b in SETS}),
    "JSON of lists": json.dumps(SETS),
    "JSON of lines": json.dumps(SETS[0] + SETS[1]),
    "JSON with some keys of an OMM": json.dumps(
        [{"OBJECT_NAME": name, "MEAN_MOTION": 14.9, "TLE_LINE1": a, "TLE_LINE2": b} for name, a, b in SETS]
    ),
    "OMM in a wrapper": json.dumps({"count": 2, "data": FLEET}),
    "CSV": "source,name,line1,line2\n" + joined("web,{},{},{}\n"),
    "CSV with no header": joined('"{}";"{}";"{}"\n'),
    "CSV with one cell": "id,tle\n" + joined('7,"{}\n{}\n{}"\n'),
    "a column of a spreadsheet": joined('{},,\n"{}",,\n{},,\n'),
    "XML": "<all>" + joined("<sat><name>{}</name><tle><line>{}</line><line>{}</line></tle></sat>") + "</all>",
    "XML with one text": "<all>" + joined('<tle name="{}">\n  {}\n  {}\n</tle>') + "</all>",
    "XML with attributes": "<all>" + joined('<sat name="{}" line1="{}" line2="{}"/>') + "</all>",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_satellite_is_found_with_its_name(tmp_path, form):
    found = read_elements(written(tmp_path, FORMS[form]))
    assert [(entry.name, entry.number) for entry in found] == [("ONE", 90001), ("TWO", 90002)]
    assert [entry.model.mo for entry in found] == pytest.approx([0.174533, 0.872665], abs=1e-6)


@pytest.mark.parametrize(
    "epoch",
    [
        "2026/08/22 13:21:14",
        "22.08.2026 13:21:14",
        "22.08.26 13:21:14",
        "22. 8. 2026 13:21:14",
        "22/08/2026 13:21:14,000",
        "22-08-2026 13:21:14",
        "8/22/2026 1:21:14 PM",
        "08/22/26 01:21:14 pm",
        "22-Aug-2026 13:21:14",
        "Aug 22, 2026 13:21:14",
        "2026-08-22 1:21:14 PM",
        "2026-08-22 15:21:14+02:00",
    ],
)
def test_an_epoch_with_one_reading_is_read(tmp_path, epoch):
    (entry,) = read_elements(written(tmp_path, table_of(epoch)))
    assert entry.epoch_s == pytest.approx(seconds("2026-08-22T13:21:14Z"), abs=1e-3, rel=0)
    assert "its dates are read" not in " ".join(entry.doubts) or epoch.startswith("22.08.26")


@pytest.mark.parametrize(
    ("epochs", "told"),
    [
        (["12/09/2026 12:21:14 AM", "13/09/2026 1:00:00 AM"], "day first, as the file's other dates show"),
        (["9/12/2026 0:21:14", "9/13/2026 1:00:00"], "month first, as the file's other dates show"),
        (["12.09.2026 00:21:14"], "day first, as is usual with dots"),
    ],
)
def test_a_guess_at_the_order_of_day_and_month_is_told(tmp_path, epochs, told):
    path = written(tmp_path, table_of(*epochs))
    assert read_elements(path)[0].epoch_s == pytest.approx(seconds("2026-09-12T00:21:14Z"), abs=1e-3, rel=0)
    assert told in notes_on(path) and "whole seconds" in notes_on(path)


def test_rounded_columns_are_named_unless_the_lines_are_there_too(tmp_path):
    assert not notes_on(written(tmp_path, table_of("2026-09-13T06:00:00.000000")))
    rounded = {"motion": 14.91, "ECCENTRICITY": "0.00"}
    assert "in MEAN_MOTION, ECCENTRICITY;" in notes_on(written(tmp_path, table_of("2026-09-13T06:00:00", **rounded)))
    path = written(tmp_path, table_of("9/12/2026 6:00", **rounded, TLE_LINE1=SETS[0][1], TLE_LINE2=SETS[0][2]))
    assert linksim.coverage(path, SITE, start=START)["passes"][0]["rise_utc"] == "2026-09-13T02:26:47.9Z"
    assert not notes_on(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table_of("05/08/2026 13:21:14"), "line 2, EPOCH = '05/08/2026 13:21:14': could be 2026-05-08 or 2026-08-05"),
        (table_of("22/08/26 13:21:14"), "could be 2022-08-26 or 2026-08-22"),
        (table_of("13/08/2026 13:21:14", "08/14/2026 13:21:14"), "not all in one order"),
        (table_of("22.08.2026 13:21"), "line 2, SAT 1: EPOCH = '22.08.2026 13:21': must have its seconds"),
        (table_of("21:14.7"), "if a spreadsheet cut it"),
        (table_of("46256.55642"), "if a spreadsheet cut it"),
        (table_of("31.02.2026 13:21:14"), "must be a time such as"),
        (table_of("2026/08/22 13:21:14", motion="1.434.217.750"), "MEAN_MOTION = '1.434.217.750'"),
        (KVN.replace("97.7000", "1.7 [rad]"), r"record from line 1, EXAMPLE: INCLINATION = '1.7 \[rad\]'"),
        (KVN.replace("BSTAR               =", "BSTAR"), "line 23: 'BSTAR 0.00010000' must be KEY = value"),
        (KVN + KVN.split("MEAN_ANOMALY")[0], "record from line 26, EXAMPLE: lacks BSTAR, MEAN_ANOMALY"),
        (FORMS["JSON of lists"].replace("50.0", "50.1"), "record 2, of TWO: its checksum"),
        (json.dumps([{"a": SETS[0][1], "b": SETS[0][2]}, {"name": "GONE", "a": None}]), "record 2, GONE: must have"),
        (FORMS["CSV"].replace(SETS[0][2], ""), "line 2: is the first line of a TLE, whose second is missing"),
        (FORMS["CSV"].replace("web", "web,GONE,,\nweb", 1), "line 2, GONE: must have the two lines"),
        ('{"error": "no such satellite"}', "holds no orbital elements .*no such satellite"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_elements(written(tmp_path, text))
