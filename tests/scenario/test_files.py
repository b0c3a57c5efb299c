"""Scenario files: their keys, what follows from them for the curves, and how a result file remembers them."""

import logging
import tomllib

import pytest

import linksim
from linksim import InputError
from linksim.config.scenarios import bundled_scenarios
from linksim.options.declaration import declarations
from linksim.options.design import PowerOptions
from linksim.options.scheduling import LoopOptions, TimingOptions
from linksim.options.sky import PlaceOptions, RadioOptions
from linksim.scenario.keys import KEYS
from tests.support import ROOT

GEO = {"satellite": {"preset": "set1-geo"}}
TINY = {"link": {"tbs": 144, "repetitions": [4, 32]}, "sweep": {"snr_db": [-15, -10, -5, 0, 5], "max_blocks": 500}}


def test_every_option_of_the_world_has_a_key_and_the_manual_lists_it():
    groups = (PlaceOptions, RadioOptions, TimingOptions, LoopOptions, PowerOptions)
    assert {name for group in groups for name in declarations(group)} <= {key.option_name for key in KEYS.values()}
    manual = "".join(page.read_text() for page in (ROOT / "docs").rglob("scenario*.md"))
    assert not [path for path, key in KEYS.items() if f"`{key.name}`" not in manual]


@pytest.mark.parametrize("name", ["paper-leo600", "geo-sensor", "leo-sensor", "leo-tracker"])
def test_init_writes_the_same_study_with_a_comment_on_each_key(name, tmp_path, caplog):
    text = linksim.init(name, tmp_path / "mine.toml")
    copy, original = linksim.load_config(tmp_path / "mine.toml"), linksim.load_config(name)
    assert (copy, copy.scenario.values) == (original, original.scenario.values)
    lines = text.splitlines()
    assert all(above.startswith("# ") for above, line in zip(lines, lines[1:]) if line[:1].isalpha())
    assert all(f"\n{key.name} =" in text or f"\n#{key.name} =" in text for key in KEYS.values())
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    with pytest.raises(InputError, match="exists already"):
        linksim.init(name, tmp_path / "mine.toml")


def test_the_defaults_that_init_shows_are_the_defaults():
    lines = [line for line in linksim.init("paper-leo600").splitlines() if not line.endswith("=")]
    filled = tomllib.loads("\n".join(line[1:] if line[:1] == "#" and line[1:2].isalpha() else line for line in lines))
    asked = {"tbs": 504, "repetitions": 12}
    assert (
        linksim.throughput(scenario=filled, **asked)["baselines"]
        == linksim.throughput(scenario="paper-leo600", **asked)["baselines"]
    )


def test_the_iot_scenarios_have_one_antenna_and_the_standards_timing():
    for name in bundled_scenarios().keys() - {"paper-leo600"}:
        config = linksim.load_config(name)
        assert {settings.antennas for settings in config.curves} == {1}
        assert config.scenario.get("satellite.iot_conditions")
        assert config.scenario.get("cell.system") in ("nb-iot-3gpp", "lte-m")


def test_the_curves_follow_from_the_scenario():
    scenario = {
        "satellite": {"altitude_km": 1200},
        "cell": {"system": "nb-iot-3gpp", "carrier_ghz": 1.6, "downlink_carrier_ghz": 1.5},
        "site": {"environment": "rural", "elevation_deg": 43},
    }
    link = {"tbs": 256, "repetitions": 2, "max_transmissions": 2}
    (curve,) = linksim.load_config(scenario | {"link": link}).curves
    assert (curve.channel, curve.carrier_ghz, curve.environment, curve.elevation_deg) == ("npusch", 1.6, "rural", 43)
    assert curve.harq_rtt_ms == pytest.approx(linksim.budget(1200, 43).rtt_ms, abs=0.005)
    (curve,) = linksim.load_config(scenario | {"link": link}, ["traffic.direction=downlink"]).curves
    assert (curve.channel, curve.carrier_ghz) == ("npdsch", 1.5)


def test_the_papers_scenario_has_the_papers_curves():
    assert set(linksim.load_config("paper-leo600").curves) < set(linksim.load_config("paper").curves)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"channel": {"carrier_ghz": 1.6}}, "change cell.carrier_ghz"),
        ({"link": {"max_transmissions": 2, "harq_rtt_ms": 20}}, "harq_rtt_ms = 20: follows from the scenario"),
        ({"channel": {"environment": "rural", "elevation_deg": 50}}, "change site.elevation_deg"),
        ({"channel": {"environment": "rural"}, "site": {"environment": "urban"}}, "the site is urban"),
        ({"terminal": {"eirp": 20}}, "did you mean 'eirp_dbm'"),
        ({"terminal": {"eirp_dbm": "high"}}, "terminal.eirp_dbm = 'high': must be a number"),
        ({"terminal": {"eirp_dbm": True}}, "must be a number"),
        ({"terminal": {"eirp_dbm": [20, 23]}}, "must be one number"),
        ({"terminal": {"processes": 1.5}}, "must be a whole number"),
        ({"terminal": {"elevation_deg": 20}}, r"belongs in the section \[site\]"),
        ({"link": {"eirp_dbm": 20}}, "belongs in the section"),
        ({"site": {"elevation_deg": 200}}, "must be from 0 to 90"),
        ({"site": {"shadow_db": 1, "environment": "rural"}}, "not both"),
        ({"cell": {"k_offset": 20}}, "must cover the round trip"),
        ({"cell": {"system": "nbiot"}}, "did you mean 'nb-iot'"),
        ({"traffic": {"target_bler": 10}}, "strictly between 0 and 1"),
        ({"satelite": {"preset": "set1-geo"}}, "did you mean 'satellite'"),
    ],
)
def test_a_wrong_or_conflicting_key_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        linksim.load_config(GEO | sections)


def test_a_config_without_the_sections_is_no_scenario():
    with pytest.raises(InputError, match="none of a scenario's sections"):
        linksim.budget(scenario="paper")


@pytest.mark.slow
def test_a_result_file_remembers_its_latest_scenario(tmp_path):
    path, scenario = tmp_path / "curves.h5", {"satellite": {"altitude_km": 600}, "terminal": {"polarisation_db": 0}}
    linksim.sweep(scenario | TINY, path)
    remembered = linksim.throughput(curves=path)
    assert remembered["variable_kbps"] == linksim.throughput(curves=path, scenario=scenario)["variable_kbps"]
    assert remembered["snr_db"] == pytest.approx(-0.222, abs=0.001)
    assert linksim.throughput(curves=path, eirp_dbm=20)["snr_db"] == pytest.approx(-3.222, abs=0.001)
    assert linksim.lut(path) == linksim.lut(path, scenario=scenario)
    assert linksim.load_config(path) == linksim.load_config(scenario | TINY)

    linksim.sweep(path, path, overrides=["terminal.eirp_dbm=20"])  # which adds no counts
    edited = linksim.throughput(curves=path)
    assert edited["snr_db"] == pytest.approx(-3.222, abs=0.001)
    assert "2 different scenarios" in edited["warnings"][0]

    linksim.sweep(path, path, overrides=["cell.carrier_ghz=1"])  # which adds curves of their own
    assert linksim.throughput(curves=path)["snr_db"] == pytest.approx(-3.222 + 6.021, abs=0.001)


@pytest.mark.slow
def test_threshold_gives_grants_their_own_target(tmp_path):
    link = {"channel": ["npusch", "npdcch"], "tbs": 56, "repetitions": 8}
    scenario = {"satellite": {"preset": "set1-leo600"}, "traffic": {"target_bler": "20%"}, "link": link}
    rows = linksim.threshold(scenario | {"channel": {"profile": "awgn"}}, tmp_path / "t.h5", precision_db=0.3)
    assert [row["target_bler"] for row in rows] == [0.2, 0.01]
    assert linksim.throughput(curves=tmp_path / "t.h5")["target_bler"] == 0.2
