"""`design`, against a search of every format and against sums done by hand."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

import linksim
from linksim import InputError
from linksim.harq.message import message_cost
from linksim.harq.timing import make_timing
from linksim.options.declaration import declarations
from linksim.options.design import DesignOptions
from linksim.questions.design_config import system_of
from linksim.studies.candidates import Candidate
from tests.support import assert_rate, run_cli

pytestmark = pytest.mark.slow

GEO = {"satellite": "set1-geo", "workers": 1, "precision_db": 0.3}
SMALL = {"tones": [1, 12], "resource_units": [1, 3], "repetitions": [1, 4], "mcs": [0, 6, 10]}
SMALL_LTE_M = {"prbs": [1, 2], "repetitions": [1, 4, 16], "mcs": [2, 5, 10]}


@pytest.mark.parametrize(("system", "channel", "where"), [("nb-iot", "npusch", SMALL), ("lte-m", "pusch", SMALL_LTE_M)])
def test_pruning_loses_none_of_the_best_that_searching_every_format_finds(system, channel, where):
    needs = []  # airtime, and C/N0
    for settings in linksim.load_config({"link": {"channel": channel, "formats": "all", **where}}).curves:
        blocks = math.ceil(80 / settings.tbs)
        target = 0.1 if blocks == 1 else -math.expm1(math.log1p(-0.1) / blocks)
        (row,) = linksim.threshold(
            linksim.Config((settings,), linksim.load_config({}).sweep), target_bler=target, precision_db=0.3, workers=1
        )
        if row["required_snr_db"] is not None:
            airtime_ms = blocks * settings.slots * settings.numerology.slot_ms
            needs.append((airtime_ms, row["required_snr_db"] + 10 * math.log10(settings.bandwidth_hz)))
    cn0_at_0_dbm = linksim.budget(satellite="set1-geo", eirp_dbm=0).cn0_dbhz
    lowest_dbm = min(cn0_dbhz for _, cn0_dbhz in needs) - cn0_at_0_dbm
    for eirp_dbm in lowest_dbm + np.array([0.05, 3, 6, 10, 15, 25]):
        result = linksim.design(10, system=system, where=where, eirp_dbm=eirp_dbm, top=1, **GEO)
        airtime_ms, cn0_dbhz = min(pair for pair in needs if pair[1] <= result["cn0_dbhz"])
        (best,) = result["formats"]
        assert (best["airtime_ms"], best["margin_db"]) == pytest.approx((airtime_ms, result["cn0_dbhz"] - cn0_dbhz))
    assert result["formats_simulated"] < result["formats_considered"]
    short = linksim.design(10, system=system, where=where, eirp_dbm=lowest_dbm - 7, **GEO)
    assert (short["closes"], short["formats"]) == (False, []) and short["shortfall_db"] == pytest.approx(7, abs=1)
    assert f"{short['shortfall_db']:g} dB more" in short["notes"][0]


def test_a_split_message_meets_the_target_as_a_whole():
    result = linksim.design(100, where={"tones": 3, "resource_units": 2}, eirp_dbm=26, top=1, **GEO)
    (best,) = result["formats"]
    assert best["blocks"] == math.ceil(800 / best["tbs"]) > 1
    assert best["airtime_ms"] == best["blocks"] * 2 * 4 * best["repetitions"]
    link = {name: best[name] for name in ("tbs", "modulation", "tones", "resource_units", "repetitions")}
    sweep = {"snr_db": best["required_snr_db"], "seed": 2, "min_errors": 10**6, "max_blocks": 3000}
    (point,) = linksim.sweep({"link": link | {"channel": "npusch"}, "sweep": sweep}, workers=1).curves[0].points
    assert_rate(point.errors, point.blocks, 1 - 0.9 ** (1 / best["blocks"]))


def test_the_information_bound_lies_below_what_ergodic_rayleigh_fading_needs():
    """Its capacity is an integral, and at a low rate the two meet."""
    settings = linksim.make_settings(tbs=504, repetitions=32, antennas=2)
    candidate = Candidate.of(settings, 400, 0, 0.001)
    snr = 10 ** (candidate.snr_db(candidate.floor_cn0_dbhz) / 10)
    capacity = integrate.quad(lambda gain: math.log2(1 + snr * gain) * stats.gamma.pdf(gain, 2), 0, 60)[0]
    assert 0.95 * 504 < 32 * 144 * capacity < 504


def test_latency_energy_and_battery_life_by_hand():
    """Three blocks on two processes: the third waits for feedback on the first."""
    power = {"send_mw": 500, "receive_mw": 100, "idle_mw": 10, "sleep_mw": 0.01, "wake_mj": 7, "battery_wh": 5}
    cost = message_cost(make_timing("nb-iot-3gpp"), 540, 3, 64, 3 * 64, power | {"messages_per_day": 24})
    block_ms = 1 + 8 + 64  # the grant, the delay and the data
    awake_ms = 2 * (block_ms + 540) + 1
    energy_mj = 7 + (3 * 64 * 500 + 3 * 8 * 10 + (awake_ms - 3 * 72) * 100) / 1000
    daily_j = 24 * energy_mj / 1000 + (86_400 - 24 * awake_ms / 1000) * 1e-5
    expected = {"latency_ms": 2 * (block_ms + 540), "energy_mj": energy_mj, "battery_years": 18_000 / daily_j / 365.25}
    assert cost == pytest.approx(expected)
    assert not message_cost(make_timing(), 540, 3, 64, 192, power | {"messages_per_day": 1e6})["battery_years"]


def test_it_resumes_and_its_file_serves_the_other_commands(tmp_path):
    path, asked = tmp_path / "design.h5", {"where": SMALL, "eirp_dbm": 20, "top": 2, **GEO}
    first = linksim.design(10, path, **asked)
    counted = linksim.load(path).rows()
    assert linksim.design(10, path, **asked | {"workers": 2}) == first and linksim.load(path).rows() == counted
    assert linksim.design(10, config=path, **asked)["formats"] == first["formats"]
    best = next(row for row in first["formats"] if row["blocks"] == 1)
    assert round(best["required_snr_db"], 3) in [row["required_snr_db"] for row in linksim.lut(path, by_cn0=True)]


def test_the_environment_sets_the_margin_and_the_fading_and_more_availability_never_helps():
    asked = {"where": SMALL, "environment": "rural", "altitude_km": 600, "top": 1, "workers": 1, "precision_db": 0.3}
    clear, blocked = (linksim.design(10, availability=share, **asked) for share in (0.8, 0.95))
    assert clear["formats"][0]["airtime_ms"] < blocked["formats"][0]["airtime_ms"]
    assert "NTN-TDL-D, delay_spread_ns = 3.47, K = 8.05 dB" in " ".join(clear["notes"])
    assert "NTN-TDL-A, delay_spread_ns = 8.91" in " ".join(blocked["notes"])


def test_of_a_config_only_the_uplinks_channel_and_receiver_count():
    link = {"channel": ["npusch", "npdsch"], "ports": 2, "tbs": 16, "max_transmissions": 2}
    whole = {"link": link, "receiver": {"antennas": {"npusch": 4, "others": [1, 2]}}}
    results = [
        linksim.design(10, config=config, where=SMALL, top=1, **GEO)
        for config in (whole, {"receiver": {"antennas": 4}})
    ]
    assert results[0]["formats"] == results[1]["formats"]
    assert "the config's ports, tbs, max_transmissions are not used" in " ".join(results[0]["notes"])


@pytest.mark.parametrize(
    ("link", "system"),
    [
        ({"segment_ms": 16}, "nb-iot"),
        ({"repetitions": 4}, "nb-iot"),
        ({"prbs": 2}, "lte-m"),
        ({"channel": "pusch"}, "lte-m"),
    ],
)
def test_only_a_key_of_lte_m_makes_that_the_system(link, system):
    assert system_of(None, linksim.load_config({"link": link})) == system


def test_a_terminal_without_options_gets_neither_12_nor_24_repetitions():
    asked = GEO | {"system": "lte-m", "satellite": "set1-leo600", "eirp_dbm": 10, "top": 2}
    where = {"prbs": 1, "ce_mode": "A", "mcs": 0, "repetitions": [12, 24, 32]}
    any_option, plain = (
        linksim.design(2, where=where | more, **asked)["formats"] for more in ({}, {"mcs_needs": "none"})
    )
    assert [row["repetitions"] for row in any_option] == [12, 24]
    assert [row["repetitions"] for row in plain] == [32]


def test_a_terminal_without_the_options_of_mode_a_gets_only_the_plain_table():
    asked = GEO | {"system": "lte-m", "satellite": "set1-leo600", "eirp_dbm": 45, "top": 3}
    where = {"prbs": 6, "repetitions": 1}
    any_option, plain = (
        linksim.design(1000, where=where | more, **asked)["formats"] for more in ({}, {"mcs_needs": "none"})
    )
    assert any_option[0]["mcs_needs"] and plain and not any(row["mcs_needs"] for row in plain)
    assert plain[0]["airtime_ms"] >= any_option[0]["airtime_ms"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"message_bytes": 0}, "message_bytes = 0"),
        ({"system": "nb-lot"}, "did you mean 'nb-iot'"),
        ({"rank_by": "money"}, "rank_by"),
        ({"where": {"antennas": 1}}, "--where antennas: is no key of a format"),
        ({"config": {"receiver": {"antennas": [1, 2]}}}, "--set receiver.antennas=VALUE"),
        ({"header_bytes": 30, "max_tbs": 100, "where": SMALL}, "header_bytes = 30: leaves no room"),
        ({"send_mw": -1}, "send_mw = -1"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        linksim.design(**{"message_bytes": 50} | GEO | options)


def test_the_command_lists_formats_in_json():
    arguments = "--system lte-m --message-bytes 50 --satellite set1-leo600 --where mcs=9 --messages-per-day 24 --json"
    formats = json.loads(run_cli("design", *arguments.split(), "--workers", 1, "--precision-db", 0.3).stdout)["formats"]
    wanted = {"tbs", "prbs", "repetitions", "airtime_ms", "margin_db", "latency_ms", "energy_mj", "battery_years"}
    assert len(formats) == 5 and all(row.keys() >= wanted and row["margin_db"] >= 0 for row in formats)
    assert formats == sorted(formats, key=lambda row: row["airtime_ms"])


def test_a_first_format_in_doubt_is_searched_twice_as_precisely_unless_a_precision_is_given():
    def first(eirp_dbm, **options):
        where = {"tones": 12, "resource_units": 1, "repetitions": 4, "mcs": 6}
        row = linksim.design(10, satellite="set1-geo", where=where, eirp_dbm=eirp_dbm, **options)["formats"][0]
        return row["margin_db"], (row["margin_high_db"] - row["margin_low_db"]) / 2

    usual_db = declarations(DesignOptions)["precision_db"].option.default
    margin_db, half_width_db = first(40)
    assert usual_db / 2 < half_width_db <= usual_db
    barely_dbm = 40 - margin_db + 0.9 * half_width_db
    assert first(barely_dbm, precision_db=usual_db)[1] == pytest.approx(half_width_db)
    assert first(barely_dbm)[1] <= usual_db / 2
