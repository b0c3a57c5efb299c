"""A pass that delivers nothing is no service, a gap that is cut short says so, and advice says what it costs."""

import json
import re

import numpy as np
import pytest

import linksim
from tests.sky.orbits import GEOSTATIONARY, START, omm, saved
from tests.sky.test_coverage import CURVES, SITE, seconds
from tests.support import run_cli
from tests.tables import INPUTS

ONE_LEO, ONE_CURVE = INPUTS / "one-leo.tle", INPUTS / "one-curve.csv"


def covered(site=SITE, **options):
    return linksim.coverage(ONE_LEO, site, **{"start": START, "hours": 48, "curves": ONE_CURVE} | options)


def test_passes_that_deliver_nothing_do_not_end_a_gap_in_service():
    result = covered()
    assert (len(result["gaps"]), len(result["service_gaps"])) == (8, 5)
    assert result["longest_gap_s"] == pytest.approx(41_821.3, abs=0.1)
    assert result["longest_service_gap_s"] == pytest.approx(47_762, abs=3)
    assert not result["longest_gap_is_cut"] and not result["longest_service_gap_is_cut"]
    served_s = sum(row["duration_s"] - row["outage_s"] - row["no_data_s"] for row in result["passes"])
    assert sum(day["service_s"] for day in result["days"]) == pytest.approx(served_s)
    assert result["service_percent"] == pytest.approx(100 * served_s / (48 * 3600))
    assert "nothing is delivered in 3 of 7" in " ".join(result["notes"])


def test_service_starts_and_ends_where_the_budget_crosses_the_curve():
    """The curve needs 0 dB, and the SNR falls with the square of the range."""
    overhead = linksim.budget(600, 90)
    reach_km = overhead.slant_range_km * 10 ** (overhead.snr_db / 20)
    result = covered(step_s=0.5)
    near_s = np.array([seconds(step["time_utc"]) for step in result["steps"] if step["range_km"] <= reach_km])
    runs_s = np.split(near_s, np.flatnonzero(np.diff(near_s) > 1) + 1)
    edges_s = [seconds(gap[key]) for gap in result["service_gaps"] for key in ("start_utc", "end_utc")]
    assert edges_s[1:-1] == pytest.approx([run_s[end] for run_s in runs_s for end in (0, -1)], abs=1.5, rel=0)


def test_a_link_that_never_closes_or_never_fails(tmp_path):
    weak = covered(eirp_dbm=10)
    assert (weak["service_percent"], weak["longest_service_gap_s"], weak["mean_service_gap_s"]) == (0, 172_800, None)
    assert "gap in service is cut short by the start and end of the search" in " ".join(weak["notes"])
    path = saved(tmp_path, omm(motion=GEOSTATIONARY, inclination=3, node=0, anomaly=0))
    steady = linksim.coverage(path, SITE, start=START, curves=CURVES, satellite="set1-geo", eirp_dbm=33)
    assert (steady["service_percent"], steady["service_gaps"], steady["longest_service_gap_s"]) == (100, [], 0)


@pytest.mark.parametrize(("hours", "end"), [(3, "start"), (12, "end")])
def test_a_longest_gap_that_is_cut_short_says_so(hours, end):
    result = covered(hours=hours, curves=None)
    assert result["longest_gap_is_cut"] and "service_gaps" not in result
    assert result["notes"][0].startswith(f"the longest gap is cut short by the {end} of the search")
    assert "or more (cut short" in linksim.plot_coverage(result).get_suptitle()


def test_the_command_and_the_figure_give_the_gaps_in_service():
    done = run_cli("coverage", ONE_LEO, "--site=41.39,2.17", "--start", START, "--hours=15", "--curves", ONE_CURVE)
    assert re.search(r"the longest gap in service is [\d hmin]+ or more", done.stdout)
    assert "longest gap 11 h 37 min," in done.stdout
    figure = linksim.plot_coverage(json.loads(json.dumps(covered())))
    assert "In service 0.5 % of the time, longest gap 796 min" in figure.get_suptitle()
    assert len(figure.axes[0].collections[1].get_paths()) == 4


@pytest.mark.filterwarnings("error:constrained_layout")
def test_a_search_with_no_pass_is_drawn(tmp_path):
    figure = linksim.plot_coverage(covered(hours=1), tmp_path / "none.png")
    assert "In service 0.0 % of the time, longest gap 60 min or more" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("latitude_deg", "link", "effect"),
    [
        (63.43, {}, "12.0 dB, which costs 9.8 dB more"),
        (-63.43, {"scintillation_db": 0}, "12.0 dB, which costs 12.0 dB more"),
        (41.39, {}, "0.0 dB, which gains 2.2 dB"),
        (5, {}, "2.2 dB, which costs the same"),
        (5, {"carrier_ghz": 1.6}, "3.1 dB, which costs 0.9 dB more"),
    ],
)
def test_the_advice_on_latitude_says_what_it_costs(latitude_deg, link, effect):
    (note,) = [note for note in covered((latitude_deg, 10.4), **link)["notes"] if "--latitude-deg" in note]
    assert note.endswith(effect)
