"""A block's timing error and its correction, against a closed form, an independent model and the waveform."""

import numpy as np
import pytest

import linksim
from linksim.config import make_settings
from linksim.config.model_limits import model_warnings
from linksim.config.receiver_choices import timing_range_s
from linksim.reference.chain import block_errors
from tests.support import assert_same_rate, csv_rows, plan_of, shared_file, trial_of

pytestmark = pytest.mark.slow

BLOCK = {"channel": "npusch", "tbs": 408, "resource_units": 6}
STEADY = {"profile": "awgn", "max_cfo_hz": 0, "antennas": 1}


def required_snr_db(link, channel=None, receiver=None):
    config = {"link": link, "channel": channel or {}, "receiver": receiver or {}}
    return linksim.threshold(config, precision_db=0.05, progress=False)[0]["required_snr_db"] or np.inf


def test_the_losses_are_those_of_an_independent_model():
    """Of its two rows for one case the later holds, because the earlier sent a single payload."""
    rows = csv_rows(shared_file("published/impairments.csv"))
    losses_db = {
        (row["tones_x_repetitions"], row["variant"]): float(row["loss_db"]) for row in rows if "delay" in row["variant"]
    }
    assert len(losses_db) == 10
    for (shape, variant), loss_db in losses_db.items():
        tones, repetitions = map(int, shape.split("x"))
        link = BLOCK | {"tones": tones, "repetitions": repetitions}
        delayed_db = required_snr_db(
            link, {"timing_us": int(variant.split()[1])}, {"timing_correction": "estimated" in variant}
        )
        assert delayed_db - required_snr_db(link) == pytest.approx(loss_db, abs=0.3), (shape, variant)


@pytest.mark.parametrize("timing_us", [-3, 2])
def test_without_noise_an_ack_shrinks_by_the_mean_of_the_ramp(cpu, timing_us):
    """The estimate is that mean, and so is the sum over the data. Their product, over the estimate, is the mean."""
    turn = np.pi * 15e3 * timing_us * 1e-6
    mean = np.sin(12 * turn) / (12 * np.sin(turn))

    def statistic(**keys):
        return cpu.observe(trial_of(40, 64, channel="pucch", repetitions=1, **STEADY, **keys)).soft_bits[:, 0].mean()

    assert statistic(timing_us=timing_us) / statistic() == pytest.approx(mean, abs=1e-3)
    assert statistic(timing_us=timing_us, timing_correction=True) / statistic() == pytest.approx(1, abs=2e-3)


def test_a_drawn_error_is_a_uniform_mixture_of_fixed_ones(cpu):
    keys = {"tbs": 144, "repetitions": 4}
    middles_us = (np.arange(40) + 0.5) / 40 * 6 - 2
    fixed = sum(cpu.run(trial_of(-3, 1000, seed, timing_us=us, **keys)).errors for seed, us in enumerate(middles_us))
    drawn = cpu.run(trial_of(-3, 40_000, timing_us=1, max_timing_us=3, **keys))
    assert drawn.errors > 2 * cpu.run(trial_of(-3, 40_000, **keys)).errors
    assert_same_rate(drawn.errors, 40_000, fixed, 40_000)


@pytest.mark.parametrize(
    ("link", "least_loss_db"),
    [
        ({"channel": "pusch", "tbs": 504, "repetitions": 4, "prbs": 3}, 3),
        ({"channel": "npusch", "tones": 6, "tbs": 408, "repetitions": 4}, 0.9),
        ({"channel": "pdsch", "tbs": 504, "repetitions": 4, "ports": 2}, 3),
        ({"channel": "npdsch", "tbs": 256, "repetitions": 8}, 3),
        ({"channel": "npdcch", "repetitions": 8}, 2),
        ({"channel": "mpdcch", "repetitions": 4, "aggregation": 8}, 2),
        ({"channel": "pucch", "repetitions": 4}, 2),
    ],
    ids=lambda value: value["channel"] if isinstance(value, dict) else "",
)
def test_every_wide_channel_loses_to_the_error_and_wins_most_of_it_back(link, least_loss_db):
    on_time_db = required_snr_db(link)
    loss_db = required_snr_db(link, {"timing_us": -2.8}) - on_time_db
    left_db = required_snr_db(link, {"timing_us": -2.8}, {"timing_correction": True}) - on_time_db
    assert loss_db > least_loss_db
    assert -0.15 < left_db < loss_db / 3


@pytest.mark.parametrize("keys", [{"channel": "npusch", "tones": 1}, {"estimator": "ideal"}])
def test_a_single_tone_and_ideal_knowledge_meet_no_error(cpu, keys):
    keys = keys | {"tbs": 144, "repetitions": 2}
    mistimed = cpu.run(trial_of(-2, 2000, timing_us=3, timing_correction=True, **keys))
    assert mistimed == cpu.run(trial_of(-2, 2000, **keys))


def test_the_receiver_is_not_told_the_error():
    tables = [plan_of(**BLOCK, timing_us=us, timing_correction=True).timing for us in (0, -1, 3.1)]
    for other in tables[1:]:
        for name in ("candidates", "steering", "narrowing", "tracker_weight"):
            np.testing.assert_array_equal(getattr(other, name), getattr(tables[0], name))
    assert timing_range_s(make_settings(**BLOCK, timing_us=3.5)) == timing_range_s(make_settings(**BLOCK, timing_us=4))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("snr_db", "channel", "corrects"),
    [(-3, {"timing_us": -3.16}, True), (-3, {"max_timing_us": 3.16}, True), (1, {"timing_us": 2}, False)],
)
def test_the_waveform_loses_little_more_where_a_symbol_leaves_the_prefix(cpu, snr_db, channel, corrects):
    """The window lies in the middle of the prefix and never moves, so 3.16 us is 0.8 us outside it."""
    keys = {"channel": "npusch", "tbs": 120, "resource_units": 2, "repetitions": 1, "timing_correction": corrects}
    failed = block_errors(make_settings(**keys, **channel), [snr_db, snr_db + 0.3], 1500, seed=2, time_domain=True)
    counts = cpu.run(trial_of(snr_db, 30_000, **keys, **channel))
    assert 0.05 < counts.bler < 0.5
    assert_same_rate(counts.errors, counts.blocks, failed["grid"][0].sum(), 1500)
    assert failed["time"][1].sum() < failed["grid"][0].sum()
    assert failed["time"][0].sum() > failed["grid"][1].sum()


@pytest.mark.thorough
def test_far_outside_the_prefix_the_waveform_is_worse_and_a_warning_says_so():
    settings = make_settings(channel="npusch", tones=3, tbs=120, resource_units=1, repetitions=1, timing_us=-8)
    failed = block_errors(settings, [6], 1500, seed=2, time_domain=True)
    assert failed["time"].sum() > 1.3 * failed["grid"].sum() > 0
    assert "cyclic prefix" in model_warnings(settings, 6)[0]
    assert not model_warnings(settings.model_copy(update={"timing_us": 2}), 6)
