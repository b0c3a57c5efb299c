"""The released calls whose modules and signatures have since changed."""

from importlib import import_module

import pytest

import linksim
from linksim.orbits.elements import from_omm
from linksim.orbits.site import Site
from linksim.orbits.times import DAY_S, parse_utc
from tests.sky.orbits import START, omm, saved, tle

START_S = parse_utc("start", START)
END_S = START_S + DAY_S


def elements_of(fields):
    return from_omm({key: str(value) for key, value in fields.items()})


def test_usable_keeps_the_set_nearest_in_time():
    near = elements_of(omm())
    far = elements_of(omm() | {"EPOCH": "2026-09-03T06:00:00"})
    kept, warnings = import_module("linksim.sky.catalogue").usable([near, far], START_S, END_S)
    assert kept == [near]
    assert "1 more set(s)" in warnings[0]


def test_visits_and_gaps_agree_with_coverage(tmp_path):
    visibility = import_module("linksim.sky.visibility")
    passes = visibility.visits(elements_of(omm()), Site(41, 2), START_S, END_S, 10)
    gaps = visibility.gaps(passes, START_S, END_S)
    result = linksim.coverage(saved(tmp_path, omm()), site=(41, 2), start=START, hours=24, min_elevation_deg=10)
    assert passes
    durations_s = [set_s - rise_s for _, rise_s, _, set_s, _ in passes]
    assert durations_s == pytest.approx([row["duration_s"] for row in result["passes"]])
    assert [end_s - start_s for start_s, end_s in gaps] == pytest.approx([row["duration_s"] for row in result["gaps"]])


def test_from_lines_takes_line_numbers():
    from_lines = import_module("linksim.sky.elements").from_lines
    _, first, second = tle(omm()).splitlines()
    assert from_lines("ours", (2, first), (3, second)).number == omm()["NORAD_CAT_ID"]
    with pytest.raises(linksim.InputError, match="line 3, of ours"):
        from_lines("ours", (2, first), (3, second[:-1]))


def test_read_sheet_is_under_its_old_name(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("a;b\n1;2\n")
    sheet = import_module("linksim.store.csv_cells").read_sheet(path, lambda cells: cells == ["a", "b"])
    assert sheet.rows[0].cells == ["1", "2"]
