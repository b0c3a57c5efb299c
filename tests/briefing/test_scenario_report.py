"""The report on a scenario says what the commands say, and refuses early what it cannot answer."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import linksim
from linksim.briefing.checks import checked_config
from linksim.briefing.panels import panels_of
from linksim.briefing.study import Study
from linksim.briefing.words import milliseconds, three_figures
from linksim.records.tables_out import to_json
from linksim.scenario.keys import KEYS
from tests.support import LINKSIM, run_cli

NAME = "<b>R&D $x^$"
SWEEP = {"snr_db": {"start": -18, "stop": 18, "step": 3}, "min_errors": 20, "max_blocks": 300, "bler_floor": 0.005}
LOOP = """
[satellite]
preset = "set1-leo600"
iot_conditions = true
[link]
channel = ["pusch", "mpdcch"]
tbs = { pusch = [144, 504] }
repetitions = [4, 8]
[channel]
profile = "awgn"
[receiver]
antennas = 1
[sweep]
snr_db = { start = -18, stop = 12, step = 1 }
min_errors = 20
max_blocks = 2000
bler_floor = 0.005
"""


def tiny(**sections):
    usual = {
        "satellite": {"preset": "set1-leo600", "iot_conditions": True},
        "link": {"tbs": 144, "repetitions": 8},
        "receiver": {"antennas": 1},
        "sweep": SWEEP,
    }
    return usual | sections


def page_of(folder):
    return " ".join(re.sub(r'src="data:[^"]*"', "", (folder / "report.html").read_text()).split())


def value_of(summary, key):
    return next((row["value"], row["origin"]) for row in summary["values"] if row["key"] == key)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A scenario with grants, in which no grant can ask for the fastest format."""
    root = tmp_path_factory.mktemp("report")
    scenario = root / f"{NAME}.toml"
    scenario.write_text(LOOP)
    return scenario, root / "out", linksim.scenario_report(scenario, root / "out", engine="cpu")


@pytest.mark.slow
def test_each_figure_is_the_commands_own(made, tmp_path):
    scenario, folder, summary = made
    asked = {"curves": folder / "curves.h5", "scenario": scenario}
    assert summary["budgets"][0] == linksim.budget(scenario=scenario).as_dict()
    assert summary["throughput"] == linksim.throughput(**asked)
    assert summary["goodput"] == linksim.goodput(**asked)
    assert summary["satellite_pass"] == linksim.satellite_pass(**asked)
    assert summary["plain_pass"] == linksim.satellite_pass(**asked, where={"signallable": True})
    for name in ("lut.csv", "lut.h"):
        assert summary["lookup_table"] == linksim.lut(asked["curves"], output=tmp_path / name, scenario=scenario)
        assert (folder / name).read_text() == (tmp_path / name).read_text()
    assert (folder / "summary.json").read_text() == to_json(summary)
    assert {path.name for path in folder.glob("[!.]*")} == set(summary["files"])
    page = page_of(folder)
    assert all(f"<strong>{three_figures(row['goodput_kbps'])}</strong>" in page for row in summary["schemes"])
    assert f"<td>{three_figures(summary['plain_pass']['fixed_kilobytes'])}</td>" in page
    assert "closes" in str(summary)


@pytest.mark.slow
def test_the_standards_rate_has_a_format_that_a_grant_can_ask_for(made):
    scenario, folder, summary = made
    standard = linksim.goodput(curves=folder / "curves.h5", scenario=scenario, where={"signallable": True})
    assert (summary["goodput"]["tbs"], standard["tbs"]) == (504, 144)
    assert summary["plain_kbps"] == standard["schemes"][1]["goodput_kbps"]
    assert f"{three_figures(summary['plain_kbps'])} kbit/s with no optional feature" in summary["answer"][0]
    assert {row["tbs"] for row in summary["schemes"] if row["is_standard"]} == {144}
    needs = {row["scheme"]: row["needs"] for row in summary["schemes"] if row["is_standard"]}
    assert (needs["fixed delays"], needs["multi-block"]) == ([], ["multi-block grants"])
    assert "variable delays" not in needs


@pytest.mark.slow
def test_each_panel_marks_the_snr_of_its_own_direction(made):
    scenario, folder, summary = made
    study = Study.of(*checked_config(scenario, ()), linksim.load(folder / "curves.h5"))
    marks = {panel.signal: panel.snr_db for panel in panels_of(study, summary).chosen}
    rates = summary["throughput"]
    assert marks == {"Uplink data (PUSCH)": rates["snr_db"], "Downlink grants (MPDCCH)": rates["grant_snr_db"]}


@pytest.mark.slow
def test_the_page_stands_alone_and_lists_every_assumption(made):
    _, folder, summary = made
    raw, page = (folder / "report.html").read_text(), page_of(folder)
    assert raw.count("src=") == raw.count('<img src="data:image/svg+xml') > 0
    assert not re.search("href=|url\\(|<script|<b>", page)
    text = html.unescape(page)
    assert NAME in text
    assert re.search(r"pass: for \d min \d+ s the format cannot be signalled", text)
    assert all(note in text for note in summary["notes"])
    assert all(note in text for note in summary["goodput"]["assumptions"])
    assert {row["key"] for row in summary["values"]} >= {*KEYS, "channel.profile", "receiver.estimator", "sweep.seed"}
    assert value_of(summary, "satellite.preset") == ("set1-leo600", "stated")
    assert value_of(summary, "terminal.processes") == ("8", "default")
    assert value_of(summary, "cell.grant_repetitions") == ("chosen from the curves", "derived")


@pytest.mark.slow
def test_a_second_run_simulates_nothing_and_an_edit_leaves_old_curves_out(made, tmp_path):
    scenario, folder, summary = made
    shutil.copy(folder / "curves.h5", tmp_path)
    statuses = []
    edits = ["link.repetitions=8", "terminal.eirp_dbm=26"]
    edited = linksim.scenario_report(scenario, tmp_path, overrides=edits, progress=statuses.append, engine="cpu")
    assert {status.blocks for status in statuses} == {0}
    assert (edited["closes"], edited["other_curves"]) == (True, 3)
    assert {row["repetitions"] for row in (*edited["schemes"], *edited["lookup_table"])} == {8}
    assert {curve.repetitions for curve in linksim.load(tmp_path / "curves.csv").curves} == {8}
    assert edited["budgets"][0]["snr_db"] == pytest.approx(summary["budgets"][0]["snr_db"] + 3)


@pytest.mark.slow
def test_the_command_leads_with_the_answer_within_80_columns(made, tmp_path):
    scenario, folder, summary = made
    shutil.copy(folder / "curves.h5", tmp_path)
    command = [*LINKSIM, "report", scenario, "-o", ".", "--engine=cpu"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"COLUMNS": "80"}, capture_output=True, text=True)
    lines = done.stdout.splitlines()
    assert " ".join(lines).startswith(summary["answer"][0]), done.stderr
    assert len(lines) <= 25
    assert all(len(line) <= 80 for line in lines)
    assert json.loads((tmp_path / "summary.json").read_text()) == json.loads(to_json(summary))


@pytest.mark.slow
def test_the_search_for_a_format_takes_the_chosen_grant_and_resumes(made, tmp_path):
    scenario, folder, _ = made
    shutil.copy(folder / "curves.h5", tmp_path)
    edits = ["traffic.message_bytes=2", "terminal.eirp_dbm=40", "terminal.max_tbs=144"]
    summary = linksim.scenario_report(scenario, tmp_path, overrides=edits, engine="cpu")
    subframes, statuses = summary["throughput"]["grant_subframes"], []
    asked = {"scenario": scenario, "overrides": edits, "engine": "cpu", "progress": statuses.append}
    assert subframes > 1
    assert summary["design"] == linksim.design(None, tmp_path / "design.h5", grant_repetitions=subframes, **asked)
    assert {status.blocks for status in statuses} == {0}
    assert "searches every uplink format" in page_of(tmp_path)


@pytest.mark.slow
def test_nb_iot_without_optional_features_has_one_process_and_the_standards_timing(tmp_path):
    scenario = tiny(
        satellite={"preset": "set1-geo"},
        terminal={"eirp_dbm": 40},
        link={"channel": "npusch", "mcs": 4, "tones": 12, "resource_units": 2, "repetitions": 2},
    )
    summary = linksim.scenario_report(scenario, tmp_path)
    alone = linksim.goodput(curves=tmp_path / "curves.h5", scenario=scenario, system="nb-iot-3gpp", processes=1)
    assert summary["plain_kbps"] == alone["schemes"][1]["goodput_kbps"] < 0.6 * summary["standard_kbps"]
    assert {row["processes"] for row in summary["schemes"] if row["is_standard"]} <= {None, 1, 2}
    assert "With two HARQ processes" in summary["answer"][1]
    assert summary["satellite_pass"] is None
    assert "makes no pass" in page_of(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sections", "closes", "words"),
    [
        ({"terminal": {"eirp_dbm": 10}}, False, "dB more"),
        ({"sweep": SWEEP | {"snr_db": [-18, -15]}}, None, "cannot tell whether the uplink closes"),
        ({"traffic": {"direction": "downlink", "message_bytes": 20}}, True, "searches every downlink format"),
        ({"link": {"tbs": 144, "repetitions": 16, "max_transmissions": 2}}, True, "up to 2 transmissions"),
        ({"link": {"tbs": 504, "repetitions": 32}}, True, "only with formats that no grant can ask for"),
        (
            {"site": {"environment": "rural", "availability": 0.5}, "channel": {"elevation_deg": [30, 70]}},
            True,
            "The rows of other elevations",
        ),
    ],
)
def test_an_unusual_scenario_has_a_page(sections, closes, words, tmp_path):
    summary = linksim.scenario_report(tiny(**sections), tmp_path)
    assert summary["closes"] is closes
    assert (summary["goodput"] is not None) == (closes is True)
    assert words in page_of(tmp_path)
    assert {path.name for path in tmp_path.glob("[!.]*")} == set(summary["files"])


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("paper", "paper: is no scenario.*linksim init"),
        ({"terminal": {"eirp_dbm": 20}}, "needs a satellite"),
        (tiny(receiver={"antennas": [1, 2]}), "differ in antennas.*--set receiver.antennas=1"),
        (tiny(link={"channel": "mpdcch"}), "carries no data in the uplink"),
        (tiny(link={"channel": "pusch"}, traffic={"direction": "downlink"}), "carries no data in the downlink"),
        (tiny(terminal={"max_tbs": 100}), "max_tbs"),
        (tiny(cell={"blocks": 9}), "HARQ processes"),
    ],
)
def test_what_cannot_be_answered_is_refused_before_anything_is_written(scenario, words, tmp_path):
    with pytest.raises(linksim.InputError, match=words):
        linksim.scenario_report(scenario, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_table_and_the_rates_of_harq_curves_share_one_basis(tmp_path):
    scenario = {
        "satellite": {"preset": "set2-leo600"},
        "link": {"tbs": 144, "repetitions": 16, "max_transmissions": 2},
        "sweep": {"snr_db": [-16, -12, -8, -4, 0], "max_blocks": 400},
    }
    summary = linksim.scenario_report(scenario, tmp_path)
    (row,) = summary["lookup_table"]
    assert row["basis"] == "first transmission"
    assert row["scenario_margin_db"] == pytest.approx(summary["throughput"]["margin_db"], abs=0.002)
    assert "need more SNR than this" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_satellite_alone_is_a_scenario():
    config, scenario = checked_config(linksim.load_scenario({"satellite": {"altitude_km": 600}}), ["link.tbs=144"])
    assert {settings.tbs for settings in config.curves} == {144}
    assert scenario.get("satellite.altitude_km") == 600


def test_times_are_in_units_that_suit_them():
    times_ms = (8, 72.06, 100, 2350, 35_467_000)
    assert list(map(milliseconds, times_ms)) == ["8 ms", "72.1 ms", "100 ms", "2.35 s", "9 h 51 min"]


def test_init_prints_a_scenario_or_says_what_to_run_next(tmp_path):
    assert run_cli("init", "geo-sensor").stdout == linksim.init("geo-sensor")
    done = run_cli("init", "geo-sensor", "-o", "my link.toml", cwd=tmp_path)
    assert "linksim report 'my link.toml' -o 'my link-report'" in done.stdout
    assert (tmp_path / "my link.toml").read_text() == linksim.init("geo-sensor")
