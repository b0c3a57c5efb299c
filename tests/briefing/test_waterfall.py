"""The waterfall runs from the paper's link to the scenario's, and each step costs what the budget says."""

import pytest

import linksim

pytestmark = pytest.mark.slow

SCENARIO = {
    "satellite": {"preset": "set1-leo600", "iot_conditions": True},
    "terminal": {"category": "m1", "power_class": 3, "rlc_mode": "am"},
    "cell": {"system": "lte-m", "cir_db": 6, "grant_period": 32, "max_grant_repetitions": 8},
    "site": {"elevation_deg": 60},
    "traffic": {"message_bytes": 30},
    "link": {"mcs": 4, "repetitions": [4, 8]},
    "channel": {"max_timing_us": 1.33},
    "sweep": {"snr_db": {"start": -15, "stop": 9, "step": 3}, "min_errors": 20, "max_blocks": 300},
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("waterfall")
    return folder, linksim.scenario_report(SCENARIO, folder, engine="cpu", workers=1)


def steps_of(summary):
    return {step["effect"]: step for step in summary["waterfall"]["steps"]}


def test_only_the_scenarios_own_effects_have_a_step(made):
    assert list(steps_of(made[1])) == [
        "The paper's ideal link",
        "Polarisation, beam's edge",
        "Timing error",
        "Power reduction",
        "Interference",
        "One connection's formats",
        "Headers",
        "Search space",
    ]


def test_its_ends_are_the_designs_without_and_with_the_scenario(made):
    _, summary = made
    first, *_, last = summary["waterfall"]["steps"]
    ideal = linksim.design(30, system="lte-m", satellite="set1-leo600", elevation_deg=60, top=1, workers=1)
    assert first["airtime_ms"] == ideal["formats"][0]["airtime_ms"] < last["airtime_ms"]
    best = summary["design"]["formats"][0]
    assert (last["airtime_ms"], last["latency_ms"]) == (best["airtime_ms"], best["latency_ms"])
    assert last["margin_db"] == pytest.approx(best["margin_db"], abs=0.2)


def test_each_step_of_the_budget_costs_its_own_line(made):
    _, summary = made
    steps, best = steps_of(summary), summary["design"]["formats"][0]
    budget = linksim.budget(scenario=SCENARIO, bandwidth_hz=180e3 * best["prbs"])
    assert steps["Polarisation, beam's edge"]["cost_db"] == pytest.approx(6)
    assert steps["Power reduction"]["cost_db"] == pytest.approx(budget.power_reduction_db)
    assert steps["Interference"]["cost_db"] == pytest.approx(budget.interference_db)
    assert steps["Timing error"]["cost_db"] > 0.1
    assert steps["Search space"]["cost_db"] == 0
    assert summary["standard_kbps"] < summary["standard_kbps_without_search_space"]


def test_the_figure_is_on_the_page_and_goes_with_the_message(made):
    folder, summary = made
    assert "What each assumption costs" in (folder / "report.html").read_text()
    assert {path.name for path in folder.glob("[!.]*")} == set(summary["files"]) > {"waterfall.png"}
    silent = {section: keys for section, keys in SCENARIO.items() if section != "traffic"}
    assert linksim.scenario_report(silent, folder, engine="cpu", workers=1)["waterfall"] is None
    assert not (folder / "waterfall.png").exists()
