"""Several element sets of one satellite: each pass takes its nearest, and none is lost or counted twice."""

from datetime import UTC, datetime

import pytest

import linksim
from tests.sky.orbits import GEOSTATIONARY, START, omm, saved
from tests.sky.test_coverage import CURVES, SITE, seconds
from tests.tables import INPUTS, written

TWO_EPOCHS = INPUTS / "two-epochs.tle"


def passes_of(path, **search):
    return linksim.coverage(path, SITE, **{"start": START} | search)["passes"]


def times_of(passes):
    return [seconds(row[key]) for row in passes for key in ("rise_utc", "set_utc")]


def set_at(epoch_s, late_s):
    """The default orbit at another epoch, and so much behind. Its rates are SGP4's, in degrees a day."""
    days = (epoch_s - seconds("2026-09-13T06:00Z")) / 86_400
    return omm(
        EPOCH=datetime.fromtimestamp(epoch_s, UTC).isoformat(),
        node=(40 + 0.974055 * days) % 360,
        anomaly=(10 + 14.9 * 360 * (days - late_s / 86_400)) % 360,
        ARG_OF_PERICENTER=(90 - 3.31095 * days) % 360,
    )


@pytest.mark.parametrize("hours", [24, 504])
def test_the_first_pass_does_not_depend_on_the_length_of_the_search(hours):
    assert passes_of(TWO_EPOCHS, hours=hours)[0]["rise_utc"] == "2026-09-13T02:26:47.9Z"


def test_each_pass_is_that_of_its_nearest_set_in_any_order(tmp_path):
    lines = TWO_EPOCHS.read_text().splitlines(keepends=True)
    first, second = (
        written(tmp_path, "".join(part), name) for part, name in ((lines[:3], "a.tle"), (lines[3:], "b.tle"))
    )
    halfway = "2026-09-23T06:00"
    expected = [row for row in passes_of(first, hours=504) if row["peak_utc"] < halfway]
    expected += [row for row in passes_of(second, hours=504) if row["peak_utc"] > halfway]
    both = passes_of([first, second], hours=504)
    assert times_of(both) == pytest.approx(times_of(expected), abs=0.11, rel=0)
    assert both == passes_of([second, first], hours=504) == passes_of([second, first, second], hours=504)


@pytest.mark.parametrize("late_s", [-1200, -150, 150, 1200])
@pytest.mark.parametrize("past_peak_s", [-1500, -600, -100, 100, 600, 1500])
def test_a_pass_halfway_between_two_epochs_is_counted_once_and_whole(tmp_path, late_s, past_peak_s):
    search = {"start": "2026-09-14T02:00Z", "hours": 1.3}
    (early,) = passes_of(saved(tmp_path, omm()), **search)
    halfway_s = seconds(early["peak_utc"]) + past_peak_s
    later = set_at(2 * halfway_s - seconds("2026-09-13T06:00Z"), late_s)
    (late,) = passes_of(saved(tmp_path, later), **search)
    assert seconds(late["peak_utc"]) - seconds(early["peak_utc"]) == pytest.approx(late_s, rel=0.1)
    assert passes_of(saved(tmp_path, omm(), later), **search) == [early if past_peak_s > 0 else late]


def test_sets_that_are_minutes_apart_give_the_passes_of_one(tmp_path):
    history = [set_at(seconds(START) + 1000 * number, 0) for number in range(90)]
    expected = times_of(passes_of(saved(tmp_path, omm())))
    assert times_of(passes_of(saved(tmp_path, *history))) == pytest.approx(expected, abs=1, rel=0)


def test_a_satellite_that_never_sets_changes_sets_within_its_one_pass(tmp_path):
    orbit = {"motion": GEOSTATIONARY, "inclination": 3, "node": 0}
    sets = [omm(anomaly=0, **orbit), omm(anomaly=10, EPOCH="2026-09-15T06:00:00", **orbit)]
    search = {"start": START, "hours": 72, "step_s": 7000, "curves": CURVES, "satellite": "set1-geo", "eirp_dbm": 33}
    first, second, both = (
        linksim.coverage(saved(tmp_path, *own), SITE, **search) for own in (sets[:1], sets[1:], sets)
    )
    (only,) = both["passes"]
    assert (only["duration_s"], both["gaps"]) == (72 * 3600, [])
    assert only["peak_elevation_deg"] == pytest.approx(max(step["elevation_deg"] for step in both["steps"]), abs=0.1)
    halfway = "2026-09-14T06:00"
    expected = [step for step in first["steps"] if step["time_utc"] < halfway]
    expected += [step for step in second["steps"] if step["time_utc"] > halfway]
    assert both["steps"] == [pytest.approx(step) for step in expected]


def test_the_age_is_that_of_the_sets_that_serve():
    def notes(hours):
        return " ".join(linksim.coverage(TWO_EPOCHS, SITE, start=START, hours=hours)["notes"])

    assert "days away" not in notes(504)
    assert "EXAMPLE (epoch 2026-10-03, 20 days away)" in notes(40 * 24)


def test_a_renamed_satellite_keeps_all_its_sets_and_is_named_once(tmp_path):
    path = written(tmp_path, TWO_EPOCHS.read_text().replace("EXAMPLE", "OBJECT A", 1))
    result = linksim.coverage(path, SITE, start=START, hours=504, name="example", curves=CURVES)
    assert (result["passes"][0]["satellite"], result["passes"][0]["rise_utc"]) == ("EXAMPLE", "2026-09-13T02:26:47.9Z")
    assert " ".join(result["notes"]).count("EXAMPLE") == 1
