"""Whole chains against the reference counts, closed forms, the literal chain and each other."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from linksim.config import make_settings
from linksim.engines import EngineChoice, open_engine
from linksim.reference.chain import block_errors
from tests.support import (
    assert_mean,
    assert_same_rate,
    blocks_for,
    csv_rows,
    is_cpu,
    mrc_bit_error_rate,
    shared_file,
    trial_of,
    uncoded_error_rates,
)

pytestmark = pytest.mark.slow

STILL = {"speed_kmh": 0, "max_cfo_hz": 0}
# The rows that the TensorFlow engine runs too: each shape costs it a compilation.
TENSORFLOW_ROWS = {("504", "8", "average"), ("504", "24", "lmmse"), ("144", "4", "ideal")}


def test_reference_counts(engine):
    rows = csv_rows(shared_file("paper/reference_bler.csv"))
    if not is_cpu(engine):
        rows = [row for row in rows if (row["tbs"], row["repetitions"], row["estimator"]) in TENSORFLOW_ROWS]
    for seed, row in enumerate(rows):
        keys = {key: row[key] for key in ("tbs", "repetitions", "estimator", "speed_kmh", "max_cfo_hz")}
        profile = "awgn" if row["fading"] == "none" else "ntn-tdl-a"
        trial = trial_of(float(row["snr_db"]), blocks_for(engine, 20_000, 3072), seed, profile=profile, **keys)
        if profile == "awgn":  # steep, so a tenth of a dB is the tolerance
            low, high = (engine.run(replace(trial, snr_db=trial.snr_db + step)).bler for step in (0.1, -0.1))
            assert low < float(row["bler"]) < high
        else:
            assert_same_rate(engine.run(trial).errors, trial.blocks, int(row["errors"]), int(row["blocks"]))


@pytest.mark.parametrize(
    ("engine", "antennas"),
    [("cpu", 1), ("cpu", 2), ("cpu", 4), pytest.param("tensorflow", 2, marks=pytest.mark.thorough)],
    indirect=["engine"],
)
def test_uncoded_mrc_matches_the_closed_form(engine, antennas):
    snr_db = 6 - 2 * antennas
    observed = engine.observe(trial_of(snr_db, 20_000, tbs=144, repetitions=1, estimator="ideal", antennas=antennas))
    assert_mean(uncoded_error_rates(observed), mrc_bit_error_rate(10 ** (snr_db / 10) / 2, antennas))


def test_importance_sampling_matches_the_closed_form_at_one_in_a_million(engine):
    expected = mrc_bit_error_rate(10**2.94 / 2, 2)
    trial = trial_of(29.4, 20_000, importance=True, tbs=144, repetitions=1, estimator="ideal")
    rates = uncoded_error_rates(engine.observe(trial))
    assert expected == pytest.approx(1e-6, rel=0.02)
    assert rates.std() / np.sqrt(len(rates)) < 0.03 * expected
    assert_mean(rates / expected, 1)


def test_uncoded_16qam_matches_the_closed_form(cpu):
    trial = trial_of(
        10, 2000, tbs=408, repetitions=1, modulation="16qam", profile="awgn", estimator="ideal", antennas=1
    )
    tail = stats.norm.sf(np.sqrt(10 / 5) * np.array([1, 3, 5]))
    assert_mean(uncoded_error_rates(cpu.observe(trial)), tail @ [3, 2, -1] / 4)


def test_single_tone_bpsk_matches_the_closed_form(cpu):
    link = {"channel": "npusch", "tones": 1, "modulation": "bpsk", "tbs": 32, "resource_units": 1}
    observed = cpu.observe(trial_of(0, 20_000, repetitions=1, estimator="ideal", **link))
    assert_mean(uncoded_error_rates(observed), mrc_bit_error_rate(1, 2))


def test_products_of_modes_give_the_soft_bits_of_plain_mrc(cpu, monkeypatch):
    keys = {"profile": "ntn-tdla100", "estimator": "lmmse", "timing_drift_us_per_s": 48, "antennas": 4}
    by_products = cpu.observe(trial_of(0, 64, **keys)).soft_bits
    monkeypatch.setattr("linksim.kernels.arrangement._products_pay", lambda *_: False)
    by_antennas = cpu.observe(trial_of(0, 64, **keys)).soft_bits
    assert (by_products != by_antennas).any()
    np.testing.assert_allclose(by_products, by_antennas, atol=1e-5 * np.abs(by_antennas).max())


@pytest.mark.parametrize("repetitions", [32, 2048])
def test_no_numerical_breakdown(engine, repetitions):
    variants = [{"estimator": "lmmse"}, {"estimator": "ideal"}, {"profile": "etu"}, {"modulation": "16qam"}]
    for keys in [{}, *variants * is_cpu(engine)]:
        low, high = (engine.run(trial_of(snr_db, 64, repetitions=repetitions, **keys)) for snr_db in (-40, 40))
        assert (low.errors, high.errors, low.undetected_errors, high.bit_errors) == (64, 0, 0, 0)
        assert low.bit_errors / (64 * 504) > 0.25


def test_504_bits_never_decode_from_one_subframe(cpu):
    assert cpu.run(trial_of(30, 256, repetitions=1)).errors == 256


SELECTIVE = {"profile": "etu", "tbs": 144, "repetitions": 4, "prbs": 2, "hop_interval_subframes": 2}
SUMMED = {"profile": "etu", "tbs": 144, "repetitions": 12, "rv_period": 4, "speed_kmh": 40}
LITERAL_CASES = {
    "flat": (-1, {"tbs": 144, "repetitions": 6, "max_cfo_hz": 150}),
    "selective": (-5, SELECTIVE | {"estimator": "lmmse", "modulation": "16qam", "timing_drift_us_per_s": 200}),
    "prb means": (-7, SELECTIVE | {"cfo_drift_hz_per_s": 9000, "segment_ms": 2, "segment_gap": "slot"}),
    "ricean": (-8, {"tbs": 144, "repetitions": 4, "profile": "ntn-tdl-d", "delay_spread_ns": 400}),
    "summed rows": (-7, SUMMED | {"timing_drift_us_per_s": 200, "max_cfo_hz": 80}),
    "summed rows, lmmse": (-8, SUMMED | {"estimator": "lmmse", "antennas": 1}),
    "mistimed": (-3, {"tbs": 144, "repetitions": 4, "timing_us": 1, "max_timing_us": 2}),
    "mistimed, lmmse": (-6, SELECTIVE | {"estimator": "lmmse", "max_timing_us": 1.3}),
    "timing found": (-12, SUMMED | {"prbs": 2, "max_timing_us": 4, "timing_correction": True}),
    "timing found, 16QAM": (
        3,
        {"tbs": 256, "repetitions": 1, "modulation": "16qam", "max_timing_us": 3, "timing_correction": True},
    ),
    "single tone": (-4, {"channel": "npusch", "tones": 1, "modulation": "bpsk", "tbs": 32, "repetitions": 2}),
}
ON_TENSORFLOW = ("selective", "single tone", "timing found")


@cache
def literal_errors(name):
    snr_db, keys = LITERAL_CASES[name]
    return block_errors(make_settings(**keys), [snr_db], 5000, seed=3)["grid"].sum()


@pytest.mark.parametrize(
    ("engine", "name"),
    [("cpu", name) for name in LITERAL_CASES]
    + [pytest.param("tensorflow", name, marks=pytest.mark.thorough) for name in ON_TENSORFLOW],
    indirect=["engine"],
)
def test_shortcuts_agree_with_the_literal_chain(engine, name):
    snr_db, keys = LITERAL_CASES[name]
    counts = engine.run(trial_of(snr_db, blocks_for(engine, 50_000, 5120), **keys))
    assert 0.03 < counts.bler < 0.8
    assert_same_rate(counts.errors, counts.blocks, literal_errors(name), 5000)


@pytest.mark.thorough
def test_engines_agree_on_selective_fading_with_harq_and_offset_tracking():
    keys = {"profile": "eva", "prbs": 2, "tbs": 144, "repetitions": 8, "rv_period": 4, "max_transmissions": 3}
    keys |= {"max_cfo_hz": 300, "cfo_correction": True, "cfo_window_subframes": 4, "harq_rtt_ms": 5}
    keys |= {"max_timing_us": 1.3, "timing_correction": True}
    cpu = open_engine(EngineChoice("cpu")).run(trial_of(-12, 30_000, **keys))
    tensorflow = open_engine(EngineChoice("tensorflow")).run(trial_of(-12, 3072, seed=2, **keys))
    assert cpu.errors_after[0] > 2 * cpu.errors_after[2] > 0
    for ours, theirs in zip(cpu.errors_after, tensorflow.errors_after, strict=True):
        assert_same_rate(ours, cpu.blocks, theirs, tensorflow.blocks)


def test_counts_do_not_depend_on_how_blocks_are_batched(engine):
    trial = trial_of(-3, 700, repetitions=8)
    parts = engine.run(replace(trial, blocks=333)) + engine.run(replace(trial, first_block=333, blocks=367))
    assert parts == engine.run(trial)
    assert parts != engine.run(replace(trial, first_block=2**32))


def test_harq_with_no_gap_equals_one_longer_transmission(cpu):
    keys = {"tbs": 144, "rv_period": 4, "estimator": "ideal"}
    harq = cpu.run(trial_of(-12, 30_000, repetitions=16, max_transmissions=2, harq_rtt_ms=0, **keys))
    for number, repetitions in enumerate((16, 32)):
        single = cpu.run(trial_of(-12, 30_000, seed=2, repetitions=repetitions, **keys))
        assert_same_rate(harq.errors_after[number], 30_000, single.errors, 30_000)
    assert harq.transmissions == 30_000 + harq.errors_after[0] - harq.undetected_errors


def test_a_harq_gap_brings_time_diversity(cpu):
    keys = {"tbs": 144, "repetitions": 2, "max_transmissions": 2}
    at_once, later = (cpu.run(trial_of(0, 30_000, harq_rtt_ms=gap_ms, **keys)) for gap_ms in (0, 14))
    assert_same_rate(at_once.errors_after[0], 30_000, later.errors_after[0], 30_000)
    assert later.errors < at_once.errors / 2


def test_offset_tracking_recovers_the_loss(cpu):
    def bler(**keys):
        return cpu.run(trial_of(-9.5, 10_000, tbs=144, repetitions=32, **keys)).bler

    clean = bler(max_cfo_hz=0)
    assert bler(max_cfo_hz=300) > 10 * clean
    assert bler(max_cfo_hz=300, cfo_correction=True) < 2 * clean


@pytest.mark.parametrize("drift", [{"cfo_drift_hz_per_s": 3000}, {"timing_drift_us_per_s": 200}])
def test_segments_bound_the_drift(cpu, drift):
    def bler(**keys):
        return cpu.run(
            trial_of(-16.2, 1000, tbs=144, repetitions=128, profile="awgn", antennas=1, **STILL, **keys)
        ).bler

    assert bler(**drift) > 0.9
    assert bler(**drift, segment_ms=8, segment_gap="symbol") < 0.5


def test_hopping_brings_frequency_diversity(cpu):
    keys = {"tbs": 144, "repetitions": 8, "profile": "etu", **STILL}
    fixed = cpu.run(trial_of(-1, 20_000, **keys))
    assert cpu.run(trial_of(-1, 20_000, hop_interval_subframes=4, **keys)).errors < fixed.errors / 2
