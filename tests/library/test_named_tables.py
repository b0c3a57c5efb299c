"""`to_pandas` gives a result's tables by name, with real times."""

import json

import pytest

import linksim
from linksim import InputError
from tests.tables import INPUTS

pandas = pytest.importorskip("pandas")


def coverage(**options):
    return linksim.coverage(INPUTS / "one-leo.tle", (41.39, 2.17), start="2026-09-13", **options)


def test_a_named_table_has_real_times():
    result = coverage(curves=INPUTS / "one-curve.csv", step_s=60)
    passes = result.to_pandas("passes")
    assert passes["rise_utc"][0] == pandas.Timestamp("2026-09-13 02:26:47.9", tz="UTC")
    durations_s = (passes["set_utc"] - passes["rise_utc"]).dt.total_seconds()
    assert list(durations_s) == pytest.approx(list(passes["duration_s"]), abs=0.1)
    for table, column in (("gaps", "end_utc"), ("service_gaps", "start_utc"), ("steps", "time_utc"), ("days", "date")):
        assert str(result.to_pandas(table)[column].dt.tz) == "UTC"
    assert linksim.to_pandas(json.loads(json.dumps(result)), "passes").equals(passes)


def test_without_a_name_nothing_changes():
    result = coverage()
    assert len(result.to_pandas()) == 1
    assert result["passes"].to_pandas()["rise_utc"][0] == result["passes"][0]["rise_utc"] == "2026-09-13T02:26:47.9Z"


def test_the_formats_of_a_design():
    result = linksim.design(10, satellite="set1-leo600", top=2, engine="cpu")
    assert list(result.to_pandas("formats")["airtime_ms"]) == [row["airtime_ms"] for row in result["formats"]] != []


def test_an_empty_table_is_given_and_a_wrong_name_is_refused():
    assert coverage(hours=1).to_pandas("passes").empty
    with pytest.raises(InputError, match="did you mean 'passes'"):
        coverage().to_pandas("pases")
    with pytest.raises(InputError, match="it has none"):
        linksim.budget(600).to_pandas("passes")
    with pytest.raises(InputError, match="holds no tables"):
        linksim.to_pandas(coverage()["passes"], "passes")
