"""`goodput` with the receiver in the loop."""

import math
from itertools import groupby

import numpy as np
import pytest
from scipy import special

import linksim
from linksim import InputError
from linksim.channel.long_fade import LongFade
from linksim.harq.turns import Timeline
from linksim.scheduler.building import given_link
from linksim.scheduler.situation import resolve
from linksim.studies.shared_fade import figures_of, run_schedule
from tests.support import csv_rows

pytestmark = pytest.mark.slow

LINK = {"tbs": 144, "repetitions": 4, "rtt_ms": 20}


def config(**channel):
    return {"link": {"tbs": 144, "repetitions": 4}, "channel": channel}


def in_one_fade(snr_db, cycles, seed=1, transmissions=4, timing=None, **keys):
    timeline = Timeline(given_link(resolve(LINK | (timing or {}))).variable())
    settings = linksim.make_settings(tbs=144, repetitions=4, **keys)
    return figures_of(run_schedule(timeline, settings, snr_db, transmissions, 0, cycles, seed), timeline, settings)


def swept(snr_db, blocks, **link):
    document = {
        "link": {"tbs": 144, "repetitions": 4} | link,
        "channel": {"doppler_hz": 5},
        "sweep": {"snr_db": [snr_db], "min_errors": 10**6, "max_blocks": blocks},
    }
    return linksim.sweep(document, engine="cpu").rows()[0]


def test_a_long_fade_has_the_jakes_correlation():
    lags_s = np.array([0, 0.01, 0.038, 0.06, 0.2])
    fade = LongFade(16, 10, 100, np.random.default_rng(1))
    gains = fade.at(np.arange(0, 99, 0.0731)[:, None] + lags_s)
    measured = np.mean(gains * gains[..., :1].conj(), axis=(0, 1))
    assert measured == pytest.approx(special.j0(2 * np.pi * 10 * lags_s), abs=0.04)


def test_it_agrees_with_the_engines_back_to_back_traffic():
    """With one process, a block of 4 ms goes every 28 ms. The two make their fading in different ways."""
    faded = in_one_fade(-6, 20_000, timing={"processes": 1}, doppler_hz=5)
    row = swept(-6, 40_000, max_transmissions=4, harq_rtt_ms=24, traffic="back-to-back")
    assert faded["goodput_kbps"] * 28 / 144 == pytest.approx(row["throughput_fraction"], abs=0.015)
    assert faded["residual_loss_low"] < row["bler_high"] and row["bler_low"] < faded["residual_loss_high"]


@pytest.mark.thorough
def test_one_transmission_has_the_sweeps_bler_and_its_intervals_cover_it():
    bler = swept(-3, 100_000)["bler"]
    rate_kbps = linksim.throughput(**LINK)["variable_kbps"] * (1 - bler)
    runs = [in_one_fade(-3, 1100, seed, transmissions=1, doppler_hz=5) for seed in range(40)]
    assert sum(run["residual_loss_low"] <= bler <= run["residual_loss_high"] for run in runs) >= 34  # 99.7 % sure
    assert sum(run["goodput_low_kbps"] <= rate_kbps <= run["goodput_high_kbps"] for run in runs) >= 34
    # Intervals for independent blocks would be far too narrow.
    blocks = runs[0]["delivered_blocks"] + runs[0]["lost_blocks"]
    assert np.std([run["residual_loss"] for run in runs]) > 1.3 * math.sqrt(bler * (1 - bler) / blocks)


def test_without_fading_blocks_are_independent():
    result = linksim.goodput(config=config(profile="awgn"), snr_db=-7, rtt_ms=20, cycles=1500)
    for row in result["shared_fade"]:
        if "interleaved" not in row["scheme"]:  # whose receiver has more pilots
            margin_kbps = row["goodput_high_kbps"] - row["goodput_low_kbps"]
            assert row["goodput_kbps"] == pytest.approx(row["independent_goodput_kbps"], abs=1.2 * margin_kbps)
    assert 0.1 < result["bler"] < 0.9
    assert result["shared_fade"][-1]["mean_loss_burst"] == pytest.approx(1 / (1 - result["bler"]), rel=0.06)


@pytest.mark.thorough
def test_a_slow_fade_loses_blocks_in_bursts_and_interleaving_helps_only_in_a_fast_one():
    def rows(speed_kmh):
        result = linksim.goodput(config=config(speed_kmh=speed_kmh), snr_db=-3, rtt_ms=20, cycles=300)
        return {row["scheme"]: row for row in result["shared_fade"]}, result

    (slow, result), (fast, _) = rows(0.2), rows(30)
    assert slow["no feedback"]["mean_loss_burst"] > 2 * result["baselines"][-1]["mean_loss_burst"]
    assert slow["variable delays"]["terminals"] > 1 and "too slowly" in result["notes"][-1]
    assert fast["multi-block, interleaved"]["bler"] < 0.7 * fast["multi-block"]["bler"]
    assert slow["multi-block, interleaved"]["bler"] == pytest.approx(slow["multi-block"]["bler"], abs=0.1)


def test_intervals_stay_open_where_the_blocks_cannot_close_them():
    dead, few = in_one_fade(-40, 20), in_one_fade(-3, 20)
    assert dead["goodput_kbps"] == 0 < dead["goodput_high_kbps"]
    assert few["latency_p99_high_ms"] is None and few["latency_p50_high_ms"] >= few["latency_p50_ms"]
    assert few["goodput_kbps"] == pytest.approx(144 * few["delivered_blocks"] / few["counted_ms"])


def test_back_to_back_harq_curves_serve_only_their_own_harq():
    link = {"tbs": 144, "repetitions": 4, "max_transmissions": 2, "harq_rtt_ms": 20, "traffic": "back-to-back"}
    curves = linksim.sweep({"link": link, "sweep": {"snr_db": [-4, 0], "max_blocks": 1000}}, engine="cpu")
    result = linksim.goodput(curves=curves, snr_db=0, rtt_ms=20, cycles=20)
    assert not [row for row in (*result["schemes"], *result["baselines"]) if "feedback" in row["scheme"]]
    with pytest.raises(InputError, match="hold only for their own 2"):
        linksim.goodput(curves=curves, snr_db=0, rtt_ms=20, max_transmissions=1)


def test_more_snr_never_hurts():
    assert np.all(np.diff([in_one_fade(snr_db, 100)["goodput_kbps"] for snr_db in (-9, -6, -3, 0, 6)]) > 0)


def test_it_chooses_the_papers_format():
    overrides = ["link.repetitions=[8, 12]", "link.tbs=504"]
    result = linksim.goodput(config="paper", overrides=overrides, altitude_km=600, blocks="paper", cycles=40)
    assert (result["tbs"], result["repetitions"], result["blocks_per_cycle"]) == (504, 12, 6)


@pytest.mark.parametrize(
    "source", [{"config": config(), "max_transmissions": 2, "snr_db": -11, "rtt_ms": 20}, {"bler": 0.7, **LINK}]
)
def test_the_trace_gives_the_figures(source, tmp_path):
    result = linksim.goodput(**source, cycles=400, trace=tmp_path / "t.csv", trace_scheme="multi-block")
    [figures] = (row for row in result.get("shared_fade", result["baselines"]) if row["scheme"] == "multi-block")
    rows = csv_rows(tmp_path / "t.csv")
    latencies_ms = [float(row["latency_ms"]) for row in rows if row["fate"] == "delivered"]
    bursts = [len(list(run)) for is_lost, run in groupby(row["fate"] != "delivered" for row in rows) if is_lost]
    assert (len(latencies_ms), sum(bursts)) == (figures["delivered_blocks"], figures["lost_blocks"])
    assert max(bursts) == figures["longest_loss_burst"] > 1
    assert np.percentile(latencies_ms, 95) == pytest.approx(figures["latency_p95_ms"])
    assert np.all(np.diff([int(row["sent_ms"]) for row in rows]) >= 4)
    for row in rows:
        assert int(row["ended_ms"]) - int(row["sent_ms"]) >= 4 + (int(row["transmissions"]) - 1) * (4 + 20)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"bler": 0.1}, "give config or bler, not both"),
        ({"cycles": 3}, "it must be from 20 to"),
        ({"max_transmissions": 9}, "max_transmissions"),
        ({"overrides": ["receiver.antennas=[1, 2]"]}, "the curves differ in antennas"),
        ({"overrides": ['receiver.estimator="custom:mine"']}, "only the built-in estimators"),
        ({"trace": "t.txt"}, r"must end in \.csv"),
        ({"trace": "t.csv", "trace_scheme": "selectable"}, "this link has variable, fixed"),
    ],
)
def test_bad_requests(given, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        linksim.goodput(config=config(), snr_db=0, rtt_ms=20, **given)
