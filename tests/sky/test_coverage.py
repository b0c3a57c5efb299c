"""Real satellites: the files, the geometry, and what the passes deliver."""

import json
import math
import re
from datetime import datetime
from itertools import groupby

import numpy as np
import pytest

import linksim
from linksim import InputError
from linksim.orbits.element_files import read_elements
from linksim.orbits.site import Site
from linksim.questions.course import Course
from linksim.scheduler.situation import resolve
from linksim.sky.orbit import Sight
from tests.sky.orbits import GEOSTATIONARY, START, csv_text, omm, saved, tle, xml_text
from tests.support import csv_rows, run_cli, shared_file
from tests.tables import ideal_curve, results_of, written

SITE = (41.39, 2.17)
CURVES = results_of(*(ideal_curve(8 - 3 * n, tbs=504, repetitions=2**n) for n in range(1, 5)))


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def site_of(row):
    return [float(row[name]) for name in ("latitude_deg", "longitude_deg", "height_m")]


def test_looks_match_pyorbital_and_ephem():
    for row in csv_rows(shared_file("sky/orbits/reference_look.csv")):
        path = shared_file(f"sky/orbits/{row['file']}")
        search = {"start": row["time_utc"], "hours": 0.01, "min_elevation_deg": 0, "step_s": 60}
        (step,) = linksim.coverage(path, site_of(row), name=row["satellite"], **search)["steps"]
        for name, tolerance in (("elevation_deg", 0.01), ("azimuth_deg", 0.01), ("range_km", 0.3)):
            assert step[name] == pytest.approx(float(row[name]), abs=tolerance), row
        assert step["doppler_hz"] == pytest.approx(-float(row["range_rate_km_s"]) / 299_792.458 * 2e9, abs=1)


def test_passes_match_pyorbital():
    rows = csv_rows(shared_file("sky/orbits/reference_passes.csv"))
    for (file, name), group in groupby(rows, lambda row: (row["file"], row["satellite"])):
        wanted = list(group)
        path, start = shared_file(f"sky/orbits/{file}"), wanted[0]["search_from_utc"]
        found = linksim.coverage(path, site_of(wanted[0]), name=name, start=start)["passes"]
        for ours, theirs in zip([row for row in found if not row["is_cut"]], wanted, strict=True):
            assert all(abs(seconds(ours[key]) - seconds(theirs[key])) < 1 for key in ("rise_utc", "set_utc"))
            # pyorbital's search may stop seconds from a sharp peak, so its elevation is compared at its own time.
            there = linksim.coverage(path, site_of(theirs), name=name, start=theirs["peak_utc"], hours=0.01, step_s=60)
            elevation_deg = there["steps"][0]["elevation_deg"]
            assert elevation_deg == pytest.approx(float(theirs["peak_elevation_deg"]), abs=0.01)
            assert -1e-4 < ours["peak_elevation_deg"] - elevation_deg < (0.01 if elevation_deg < 80 else 0.2)


@pytest.mark.parametrize(
    ("orbit", "lowest_deg"),
    [
        ({}, 10),
        ({"motion": 16.0, "inclination": 45}, 35),
        ({"motion": 2.006, "inclination": 63.4, "ECCENTRICITY": 0.7}, 10),
    ],
)
def test_no_pass_is_missed_against_a_look_at_every_second(tmp_path, orbit, lowest_deg):
    path = saved(tmp_path, omm(**orbit))
    result = linksim.coverage(path, SITE, start=START, hours=48, min_elevation_deg=lowest_deg)
    times_s = seconds(START) + np.arange(48 * 3600 + 1)
    elevations_deg = Site(*SITE).looks(read_elements(path)[0], times_s).elevation_deg
    is_up = elevations_deg >= lowest_deg
    assert -1e-4 < max(row["peak_elevation_deg"] for row in result["passes"]) - elevations_deg.max() < 0.05
    edges_s = seconds(START) + np.flatnonzero(np.diff(is_up, prepend=False, append=False))
    ours_s = [seconds(row[key]) for row in result["passes"] for key in ("rise_utc", "set_utc")]
    assert len(ours_s) >= 4 and ours_s == pytest.approx(edges_s, abs=1.1, rel=0)
    assert sum(row["duration_s"] for row in (*result["passes"], *result["gaps"])) == pytest.approx(48 * 3600)
    assert sum(day["visible_s"] for day in result["days"]) == pytest.approx(is_up.sum(), abs=len(ours_s))


def test_a_pass_of_a_few_seconds_is_found(tmp_path):
    path = saved(tmp_path, omm())
    highest = max(row["peak_elevation_deg"] for row in linksim.coverage(path, SITE, start=START)["passes"])
    (grazing,) = linksim.coverage(path, SITE, start=START, min_elevation_deg=highest - 0.01)["passes"]
    assert grazing["duration_s"] < 10


def test_an_equatorial_orbit_passes_and_delivers_as_the_circular_one_does(tmp_path):
    result = linksim.coverage(saved(tmp_path, omm(inclination=0)), (0, 0), start=START, curves=CURVES)
    real = result["passes"][3]
    circular = linksim.satellite_pass(CURVES, real["min_range_km"], earth_rotation="prograde")
    assert real["peak_elevation_deg"] > 89.9
    assert real["max_doppler_hz"] == pytest.approx(circular["max_doppler_ppm"] * 2e3, rel=0.005)
    for name in ("duration_s", "fixed_kilobytes", "variable_kilobytes"):
        assert real[name] == pytest.approx(circular[name], rel=0.01)


def test_a_geostationary_satellite_is_one_long_pass(tmp_path):
    path = saved(tmp_path, omm(motion=GEOSTATIONARY, inclination=3, node=0, anomaly=0))
    result = linksim.coverage(path, SITE, start=START, hours=48, curves=CURVES, satellite="set1-geo", eirp_dbm=33)
    (only,) = result["passes"]
    assert (only["duration_s"], only["is_cut"], result["gaps"], result["visible_percent"]) == (172_800, True, [], 100)
    # It swings 3 degrees north and south, so its range changes by R sin(latitude) r / d for each radian.
    swing_km_s = 6378 * math.sin(math.radians(SITE[0])) * 42164 / 37600 * math.radians(3) * 7.292e-5
    assert only["max_doppler_hz"] == pytest.approx(swing_km_s / 299_792 * 2e9, rel=0.05)
    assert sum(day["variable_kilobytes"] for day in result["days"]) == pytest.approx(only["variable_kilobytes"])
    assert only["variable_kilobytes"] > 0


def test_shared_decisions_give_what_a_decision_at_every_second_gives(tmp_path):
    at = [
        curve.with_settings({"elevation_deg": made_deg})
        for made_deg, gain_db in ((15, 0), (50, 4))
        for curve in (ideal_curve(8 - 3 * n - gain_db, tbs=504, repetitions=2**n) for n in range(1, 5))
    ]
    link = {"curves": results_of(*at), "environment": "rural", "availability": 0.8}
    result = linksim.coverage(saved(tmp_path, omm()), SITE, start=START, step_s=1, **link)
    course = Course(resolve({**link, "altitude_km": 600, "elevation_deg": 90}))
    sights = [Sight(step["elevation_deg"], step["range_km"], 0, 0) for step in result["steps"]]
    kbps = [course.moment(course.world.radio_link, sight, 0).row["variable_goodput_kbps"] for sight in sights]
    assert result["variable_kilobytes"] == pytest.approx(sum(kbps) / 8, rel=0.005)


def test_a_terminal_uses_one_satellite_at_a_time_whatever_their_order(tmp_path):
    fleet = [omm(), omm("TWIN", 90002), omm("NEXT", 90003, anomaly=0)]

    def run(*satellites, **link):
        return linksim.coverage(saved(tmp_path, *satellites), SITE, start=START, curves=CURVES, **link)

    one, twins, three = run(fleet[0]), run(*fleet[:2]), run(*fleet)
    assert twins["variable_kilobytes"] == pytest.approx(one["variable_kilobytes"]) and twins["gaps"] == one["gaps"]
    assert one["variable_kilobytes"] < three["variable_kilobytes"] < 2 * one["variable_kilobytes"]
    assert run(*fleet[::-1]) == three
    assert run(*fleet, eirp_dbm=20)["variable_kilobytes"] < three["variable_kilobytes"]


def test_too_short_a_k_offset_is_refused_with_one_that_serves_every_pass(tmp_path):
    path, link = saved(tmp_path, omm(), omm("HIGH", 90002, motion=13)), {"start": START, "curves": CURVES}
    with pytest.raises(InputError, match="must cover the round trip") as refusal:
        linksim.coverage(path, SITE, k_offset=10, **link)
    longest_ms = float(re.search(r"trip of ([\d.]+) ms", str(refusal.value))[1])
    assert linksim.coverage(path, SITE, k_offset=math.ceil(longest_ms), **link)["variable_kilobytes"] > 0


def test_a_radio_or_curves_that_do_not_suit_a_low_orbit_get_a_note(tmp_path):
    def notes(satellite, drift_hz_per_s):
        drifts = {"cfo_drift_hz_per_s": drift_hz_per_s, "timing_drift_us_per_s": 0.0}
        link = {"curves": results_of(*(each.with_settings(drifts) for each in CURVES.curves)), "satellite": satellite}
        return " ".join(linksim.coverage(saved(tmp_path, omm()), SITE, start=START, **link)["notes"])

    unsuited, suited = notes("set1-geo", 0.0), notes("set1-leo600", 540.0)
    assert all(text in unsuited and text not in suited for text in ("another kind of orbit", "no drift"))


FORMS = {
    "three lines": tle(omm()),
    "with a zero, in UTF-16": ("0 " + tle(omm())).replace("\n", "\r\n").encode("utf-16"),
    "CSV": csv_text(omm()),
    "CSV of a spreadsheet": "My satellites\n" + csv_text(omm(EPOCH="2026-09-13 06:00:00"), ";").replace(".", ","),
    "JSON of strings": json.dumps({key.lower(): str(value) for key, value in omm(EPOCH="2026-256T06:00:00Z").items()}),
    "XML": xml_text(omm()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_file_gives_the_same_passes(tmp_path, form):
    expected = linksim.coverage(saved(tmp_path, omm()), SITE, start=START)["passes"]
    found = linksim.coverage(written(tmp_path, FORMS[form], "gp.php"), "41.39N, 2.17E", start=START)["passes"]
    assert expected and found == [pytest.approx(row, abs=0.01) for row in expected]


def test_names_pick_by_whole_words_patterns_and_numbers(tmp_path):
    names = ("SAT_1", "SAT_10", "SAT_1 DEB", "OTHER (SAT)", "LATE")
    path = saved(tmp_path, *(omm(name, 10**n) for n, name in enumerate(names, 2)))

    def picked(name):
        return {row["satellite"] for row in linksim.coverage(path, SITE, start=START, name=name)["passes"]}

    assert picked("sat 1") == {"SAT_1"} and picked("sat") == set(names[:4]) and picked("SAT_1*") == set(names[:3])
    assert picked([1_000_000, "other"]) == picked("late,other") == {"LATE", "OTHER (SAT)"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (tle(omm()).replace("97.7", "97.8"), {}, "line 3, of TEST 1: its checksum"),
        (tle(omm()).replace("  ", " "), {}, "line 2, of TEST 1: has 64 characters"),
        (tle(omm())[:-70], {}, "line 2: is the first line of a TLE"),
        ("No GP data found", {}, "holds no orbital elements .* 'No GP data found'"),
        (csv_text(omm(motion=16.3, BSTAR=0.01)), {"hours": 240}, r"TEST 1 \(by 2026-09-1\d\) has decayed"),
        (csv_text(omm(EPOCH="2026-09-13 06:00")), {}, "line 2, TEST 1: EPOCH = .* must have its seconds"),
        (xml_text(omm(MEAN_ELEMENT_THEORY="DSST")), {}, "MEAN_ELEMENT_THEORY = 'DSST'"),
        (json.dumps(omm(ECCENTRICITY=1.2)), {}, "record 1, TEST 1: ECCENTRICITY = '1.2'"),
        (tle(omm()), {"start": "2028-01-01"}, r"TEST 1 \(epoch 2026-09-13, 476 days away\)"),
        (tle(omm()), {"start": "13/09/2026"}, "start = '13/09/2026'"),
        (tle(omm()), {"name": "TEXT 1"}, "name = 'TEXT 1'.* did you mean 'TEST 1'"),
        (tle(omm()), {"site": "95,2"}, "latitude = 95: must be from -90 to 90"),
        (tle(omm()), {"site": "41,39,2,17"}, "must be LAT,LON"),
        (tle(omm()), {"eirp_dbm": 20}, "eirp_dbm applies only with curves"),
    ],
)
def test_bad_input_is_named(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        linksim.coverage(written(tmp_path, text), **{"site": SITE, "start": START} | options)


def test_stale_fallen_and_repeated_sets_are_named_and_the_rest_are_followed(tmp_path):
    fleet = [
        omm(),
        omm(EPOCH="2026-09-01T00:00:00"),
        omm("OLD", 2, EPOCH="2026-08-20T00:00:00"),
        omm("FALLEN", 3, motion=16.3, BSTAR=0.01, EPOCH="2026-09-01T00:00:00"),
    ]
    result = linksim.coverage(saved(tmp_path, *fleet), SITE, start=START)
    alone = linksim.coverage(saved(tmp_path, fleet[0]), SITE, start=START)
    assert [row for row in result["passes"] if row["satellite"] != "OLD"] == alone["passes"] and not alone["notes"]
    fallen, stale, repeated = result["notes"]
    assert "FALLEN" in fallen and "OLD (epoch 2026-08-20, 25 days away)" in stale and repeated.startswith("1 more")


def test_the_command_writes_a_table_and_a_plot_in_which_names_stay_text(tmp_path):
    path, outputs = saved(tmp_path, omm("=$x^$")), ["-o", tmp_path / "a.csv", "-o", tmp_path / "a.svg"]
    curves = written(tmp_path, "tbs,repetitions,snr_db,bler\n504,8,-9,0.5\n504,8,-5,0.01\n504,8,15,0.0001\n")
    more = written(tmp_path, "tbs,repetitions,snr_db,bler\n504,4,-6,0.5\n504,4,-2,0.01\n504,4,15,0.0001\n", "more.csv")
    place = ["--site", "-33.9,151.2", "--start", START]
    done = run_cli("coverage", path, *place, "--curves", curves, more, "--json", *outputs)
    passes = json.loads(done.stdout)["passes"]
    assert passes and all(row["variable_kilobytes"] > 0 for row in passes)
    assert [row["satellite"] for row in csv_rows(tmp_path / "a.csv")] == ["'=$x^$"] * len(passes)
    assert "Each day (kB)" in (tmp_path / "a.svg").read_text()
