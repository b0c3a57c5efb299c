"""A result file's record of its study, and warnings about units."""

import json
from pathlib import Path

import pytest

import linksim
from linksim import InputError, load_config
from linksim.config.identity import curve_key
from linksim.config.reader import bundled_configs
from linksim.store.hdf5 import write_ledger
from linksim.store.ledger import CurveRecord, Ledger
from tests.support import run_cli

FORMAT_1 = Path(__file__).parent.parent / "store/format-1.h5"
TAPS = [{"delay_ns": 0, "power_db": 0}, {"delay_ns": 90, "power_db": -8}]
STUDIES = [
    *bundled_configs(),
    {"link": {"channel": "npusch", "tbs": [88, 256, 408], "tones": [1, 12]}},
    {"link": {"mcs": [4, 15], "prbs": [1, 2], "repetitions": 4}},
    {"link": {"channel": ["pusch", "npusch"], "max_transmissions": [1, 2], "repetitions": 2}},
    {"channel": {"doppler_hz": [1, 5], "profile": ["etu", "ntn-tdl-a"]}, "receiver": {"cfo_correction": [True, False]}},
    {"channel": {"taps": [TAPS, TAPS[:1]], "speed_kmh": [3, 30], "carrier_ghz": [0.9, 2]}},
]


@pytest.mark.parametrize("study", STUDIES)
def test_a_record_gives_back_its_curves(study, tmp_path, caplog):
    config = load_config(study)
    record = json.loads(json.dumps(config.as_sections()))
    assert load_config(record) == config
    if "formats" in config.given or any(curve.ports for curve in config.curves):
        return  # such records have always had "given"
    del record["given"], record["link"]["uplink_gaps"]  # as the first release wrote it
    assert set(load_config(record).curves) == set(config.curves) or "does not say which keys" in caplog.text
    caplog.clear()
    stored = {curve_key(curve): CurveRecord(1, curve.model_dump(mode="json"), {}) for curve in config.curves}
    write_ledger(Ledger(stored, runs=[{"config": record}]), tmp_path / "old.h5")
    assert (set(load_config(tmp_path / "old.h5").curves), caplog.text) == (set(config.curves), "")


def test_a_record_can_be_edited_or_overridden():
    record = load_config({"link": {"mcs": 4, "repetitions": 2}}).as_sections()
    assert load_config(record, ["channel.doppler_hz=5"]).curves[0].doppler_hz == 5
    record["link"]["tbs"], record["channel"]["speed_kmh"] = 144, 3
    assert load_config(record).curves == (linksim.make_settings(tbs=144, repetitions=2, speed_kmh=3),)
    with pytest.raises(InputError, match="speed_kmh or doppler_hz, not both"):
        load_config({"channel": {"speed_kmh": 3, "doppler_hz": 5}})


def test_the_first_releases_records_load_and_its_curves_pool_with_new_ones():
    results = linksim.load(FORMAT_1)
    recorded = {
        json.dumps(s.model_dump(mode="json")) for run in results.runs for s in load_config(run["config"]).curves
    }
    stored = {
        json.dumps({name: curve.settings[name] for name in linksim.Settings.model_fields}) for curve in results.curves
    }
    assert recorded == stored


def test_a_result_file_runs_its_study_again(tmp_path):
    study = {"link": {"mcs": 4, "repetitions": [1, 2]}, "sweep": {"snr_db": [-4, 0], "min_errors": 20, "seed": 5}}
    first = linksim.sweep(study, path := tmp_path / "first.h5", engine="cpu")
    assert linksim.sweep(linksim.load(path).runs[-1]["config"], engine="cpu").rows() == first.rows()
    assert run_cli("sweep", path, "--engine=cpu", "--set=sweep.snr_db=[-4,-2,0]").returncode == 0
    assert (
        [row for row in linksim.load(path).rows() if row["snr_db"] != -2] == first.rows() != linksim.load(path).rows()
    )
    found = linksim.threshold(study, path := tmp_path / "search.h5", target_bler=0.3, precision_db=1, engine="cpu")
    assert linksim.threshold(path, engine="cpu") == found


@pytest.mark.parametrize(
    ("use", "name"),
    [
        (lambda: load_config({"channel": {"delay_spread_ns": 100e-9}}), "delay_spread_ns = 1e-07"),
        (lambda: load_config({"channel": {"taps": [{"delay_ns": 1e-6, "power_db": 0}]}}), "delay_ns = 1e-06"),
        (lambda: load_config({"channel": {"taps": [{"delay_ns": 0, "power_db": p} for p in (0.8, 0.2)]}}), "power_db"),
        (lambda: load_config({"channel": {"max_cfo_hz": 0.1}}), "max_cfo_hz = 0.1"),
        (lambda: load_config({"link": {"max_transmissions": 2, "harq_rtt_ms": 0.54}}), "harq_rtt_ms = 0.54"),
        (lambda: linksim.budget(600, 0.52), "elevation_deg = 0.52"),
        (lambda: linksim.budget(600, eirp_dbm=200), "eirp_dbm = 200"),
        (lambda: linksim.budget(600, bandwidth_hz=180), "bandwidth_hz = 180"),
        (lambda: linksim.throughput(tbs=504, repetitions=12, rtt_ms=0.02), "rtt_ms = 0.02"),
    ],
)
def test_a_value_in_the_wrong_unit_gets_one_warning(use, name, caplog):
    use()
    (message,) = caplog.messages
    assert name in message
    assert "check the unit" in message


def test_usual_values_get_none(caplog):
    for name in bundled_configs():
        load_config(name)
    linksim.budget(satellite="set1-geo", iot_conditions=True, bandwidth_hz=3750, direction="downlink", eirp_dbm=100)
    assert caplog.messages == []
