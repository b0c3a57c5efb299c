"""An estimator of the user's own gets the whole campaign, and its counts never mix with another's."""

import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import linksim
from linksim import CustomEstimator, InputError
from linksim.engines import EngineChoice, open_engine
from tests.support import ROOT, assert_mean, assert_same_rate, run_cli, trial_of

pytestmark = pytest.mark.slow

LINK = {"tbs": 144, "repetitions": 2}
CONFIG = {"link": LINK, "sweep": {"snr_db": [-2, 2, 6], "min_errors": 100, "max_blocks": 1000}}


@cache
def window_weights(grid):
    width = grid.settings.window_subframes
    weights = np.zeros((len(grid.data_ms), len(grid.pilot_ms)), np.float32)
    for symbol, (time_ms, run) in enumerate(zip(grid.data_ms, grid.data_run)):
        subframes = np.where(grid.pilot_run == run, grid.pilot_ms // 1, np.nan)
        first = max(np.nanmin(subframes), min(time_ms // 1 - (width - 1) // 2, np.nanmax(subframes) - width + 1))
        inside = (first <= subframes) & (subframes < first + width)
        weights[symbol] = inside / inside.sum()
    return weights


def window_mean(pilots, grid):
    """`average`, from the manual's words."""
    weights = window_weights(grid)
    by_prb = np.reshape(pilots, (*pilots.shape[:3], -1, min(12, pilots.shape[3]))).mean(axis=-1)
    return np.repeat(weights @ by_prb, pilots.shape[3] // by_prb.shape[3], axis=-1)


MINE = CustomEstimator("Window_Mean", window_mean)
TRACKED = {"max_transmissions": 2, "cfo_correction": True, "max_cfo_hz": 200, "timing_drift_us_per_s": 100}
HOPPING = {"repetitions": 4, "prbs": 2, "profile": "epa", "hop_interval_subframes": 2, "window_subframes": 1}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("snr_db", "keys"),
    [
        (-10, HOPPING | TRACKED),
        (-4, {"channel": "npusch", "tones": 1, "modulation": "bpsk", "tbs": 32}),
        (-1, {"max_timing_us": 3, "timing_correction": True}),
    ],
)
def test_average_written_again_agrees_with_ours(cpu, snr_db, keys):
    keys = LINK | keys
    ours = cpu.run(trial_of(snr_db, 40_000, **keys))
    trial = replace(trial_of(snr_db, 2048, estimator=MINE.setting, **keys), estimator=MINE)
    theirs = open_engine(EngineChoice("tensorflow", "cpu")).run(trial)
    assert 0.05 < ours.bler < 0.7
    for errors, their_errors in zip(ours.errors_after, theirs.errors_after, strict=True):
        assert_same_rate(errors, ours.blocks, their_errors, theirs.blocks)


@pytest.mark.thorough
def test_it_gets_the_whole_campaign_under_its_own_name(tmp_path):
    path, reports = tmp_path / "out.h5", []
    linksim.sweep(CONFIG, path, engine="cpu")
    linksim.sweep(CONFIG, path, overrides=["sweep.max_blocks=300"], estimator=MINE)
    results = linksim.sweep(CONFIG, path, estimator=MINE)
    assert [curve.settings["estimator"] for curve in results.curves] == ["average", "custom:window-mean"]
    assert results.where(estimator=MINE.setting).rows() == linksim.sweep(CONFIG, estimator=MINE).rows()
    linksim.sweep(path, path, estimator=MINE, progress=reports.append)
    assert reports[-1].blocks == 0

    (found,) = linksim.threshold(CONFIG, path, precision_db=0.5, estimator=MINE)
    ours, theirs = linksim.lut(path)
    assert theirs["estimator"] == MINE.setting
    assert found["required_snr_low_db"] < ours["required_snr_high_db"]
    assert ours["required_snr_low_db"] < found["required_snr_high_db"]
    with pytest.raises(InputError, match="differ in estimator"):
        linksim.throughput(curves=path, snr_db=5, rtt_ms=20)
    assert "runs only from Python" in run_cli("sweep", path).stderr


def test_a_changed_estimator_cannot_add_to_the_old_ones_counts(tmp_path):
    changed = CustomEstimator(MINE.name, lambda pilots, grid: 0.99 * window_mean(pilots, grid))
    before = linksim.sweep(CONFIG, tmp_path / "a.h5", estimator=MINE).rows()
    linksim.sweep(CONFIG, tmp_path / "b.h5", overrides=["sweep.seed=2", "sweep.snr_db=0"], estimator=changed)
    with pytest.raises(InputError, match="another estimator named 'custom:window-mean'"):
        linksim.sweep(CONFIG, tmp_path / "a.h5", overrides=["sweep.seed=2"], estimator=changed)
    with pytest.raises(InputError, match="another estimator"):
        linksim.sweep(CONFIG, tmp_path / "a.h5", overrides=["channel.speed_kmh=3"], estimator=changed)
    at_low_snr = CustomEstimator(
        MINE.name, lambda pilots, grid, noise_power: window_mean(pilots, grid) * (1 if noise_power < 50 else -1)
    )
    with pytest.raises(InputError, match="another estimator"):
        linksim.sweep(CONFIG, tmp_path / "a.h5", estimator=at_low_snr)
    with pytest.raises(InputError, match="another estimator"):
        linksim.merge([tmp_path / "b.h5"], tmp_path / "a.h5")
    assert linksim.load(tmp_path / "a.h5").rows() == before


def test_a_sionna_block_gets_the_noise_power_by_name():
    import tensorflow as tf
    from sionna.phy import Block

    seen = set()

    class Mean(Block):
        def call(self, pilots, noise_power):
            seen.add(round(float(noise_power), 3))
            return tf.reduce_mean(pilots, axis=[2, 3], keepdims=True)

    (row,) = linksim.sweep(CONFIG, overrides=["sweep.snr_db=3"], estimator=CustomEstimator("mean", Mean())).rows()
    (ours,) = linksim.sweep(CONFIG, overrides=["sweep.snr_db=3"], engine="cpu").rows()
    assert 0.501 in seen
    assert_same_rate(row["errors"], row["blocks"], ours["errors"], ours["blocks"])


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda pilots: pilots, {}, r"shape \(2, 2, 4, 12\); it must return .* = \(2, 2, 24, 12\)"),
        (lambda pilots: np.abs(pilots[:, :, :1]), {}, "returned float32"),
        (lambda pilots: np.nan * pilots[:, :, :1].numpy(), {}, "NaN"),
        (lambda pilots: (pilots, 0.1), {}, "returned a tuple"),
        (window_mean, {"engine": "cpu"}, "runs on the tensorflow engine"),
    ],
)
def test_mistakes_are_named(function, options, message):
    with pytest.raises(InputError, match=message):
        linksim.sweep(CONFIG, estimator=CustomEstimator("mine", function), **options)


@pytest.mark.thorough
def test_training_pilots_are_the_channel_plus_noise():
    settings = linksim.make_settings(**LINK, speed_kmh=0, max_cfo_hz=0, cfo_hz=100, profile="etu")
    pilots, channel, noise_power, grid = linksim.training_data(settings, 3, 2000)
    turn = np.exp(2j * np.pi * 0.1 * (grid.pilot_ms - grid.data_ms[0]))
    errors = pilots - channel[:, :, :1] * turn[:, None]
    assert (pilots.shape, channel.shape) == ((2000, 2, 4, 12), (2000, 2, 24, 12))
    assert_mean(np.mean(np.abs(errors) ** 2, axis=(1, 2, 3)), noise_power)
    assert_mean(np.mean(np.abs(channel) ** 2, axis=(1, 2, 3)), 1)


@pytest.mark.thorough
def test_the_keras_example_learns_to_beat_the_plain_mean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(str(ROOT / "examples/keras_estimator.py"))["main"]()
    needed = {row["estimator"]: row for row in linksim.lut(results, 0.1)}
    assert needed["custom:keras"]["required_snr_high_db"] < needed["average"]["required_snr_low_db"]
    assert needed["custom:keras"]["required_snr_high_db"] > needed["lmmse"]["required_snr_low_db"]
    assert (tmp_path / "estimators.png").stat().st_size
