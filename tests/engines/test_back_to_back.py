"""Terminals that send block after block through one fade."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import linksim
from linksim.analysis.intervals import bler_interval, bler_variance, throughput_variance
from linksim.channel.long_fade import LongFade
from linksim.engines import EngineChoice, Outcomes, open_engine
from linksim.engines.back_to_back import tally_terminals
from linksim.plan.traffic import Traffic
from tests.support import SIGNIFICANCE, assert_mean, trial_of

pytestmark = pytest.mark.slow

LINK = {"tbs": 40, "repetitions": 1, "antennas": 1, "max_transmissions": 4, "harq_rtt_ms": 7}
SHARED = {"traffic": "back-to-back"}
Z = stats.norm.isf(SIGNIFICANCE / 2)


def assert_same_throughput(first, second):
    deviation = np.sqrt(throughput_variance(first) + throughput_variance(second))
    assert abs(first.throughput_fraction - second.throughput_fraction) < Z * deviation


def test_the_tally_follows_each_terminals_blocks():
    """Terminal 0 starts in turn 0 and terminal 1 in turn 1. A 1 is a pass, and a 2 one with wrong bits."""
    fates = np.array([[[0, 0, 1, 0, 1, 0], [1, 0, 1, 2, 1, 1]], [[1, 1, 0, 0, 1, 1], [1, 1, 1, 1, 1, 1]]])
    counts = tally_terminals(Outcomes(fates != 1, fates > 0, 3 * (fates != 1)), Traffic(2, 4), first_terminal=10)
    # Terminal 0 counts the blocks of turns 2, 3 and 5, and terminal 1 those of turns 3, 4 and 5.
    assert (counts.blocks, counts.transmissions, counts.errors_after, counts.undetected_errors) == (6, 8, (3, 2), 1)
    by_terminal = np.array([[3, 5, 2, 1], [3, 3, 1, 1]])
    assert (counts.terminals, counts.terminal_products) == (2, tuple((by_terminal.T @ by_terminal).ravel()))


@pytest.mark.parametrize("transmissions", [2, 4, 7])
def test_a_still_channel_gives_the_mean_of_each_fades_own_throughput(cpu, transmissions):
    keys = LINK | {"speed_kmh": 0, "max_cfo_hz": 0, "max_transmissions": transmissions}
    edges_db = np.arange(-24, 14.1, 0.5)
    steady = [cpu.run(trial_of(snr_db - 3, 512, profile="awgn", **keys)) for snr_db in edges_db[:-1] + 0.25]
    shares = np.diff(stats.expon.cdf(10 ** (edges_db / 10)))
    expected = shares @ [counts.throughput_fraction for counts in steady]
    counts = cpu.run(trial_of(-3, 12_000, **SHARED, **keys))
    variance = throughput_variance(counts) + shares**2 @ list(map(throughput_variance, steady))
    assert abs(counts.throughput_fraction - expected) < Z * np.sqrt(variance)
    assert cpu.run(trial_of(-3, 5000, **keys)).throughput_fraction < expected - 0.05


def test_fast_fading_gives_the_values_of_independent_blocks(cpu):
    """J0 is near 0 for one turn at this Doppler, and small for all."""
    keys = LINK | {"doppler_hz": 297}
    assert_same_throughput(cpu.run(trial_of(-3, 3000, **SHARED, **keys)), cpu.run(trial_of(-3, 40_000, **keys)))


def test_one_transmission_gives_the_bler_of_independent_blocks(cpu):
    keys = {"tbs": 40, "repetitions": 2, "profile": "ntn-tdl-d", "delay_spread_ns": 300}
    shared, alone = cpu.run(trial_of(-8, 6000, **SHARED, **keys)), cpu.run(trial_of(-8, 40_000, **keys))
    assert shared.blocks == 12 * shared.terminals > 1.2 * shared.effective_blocks()
    assert abs(shared.bler - alone.bler) < Z * np.sqrt(bler_variance(shared) + bler_variance(alone))


def test_the_engines_agree_and_batching_changes_nothing(cpu):
    trial = trial_of(-4, 384, doppler_hz=3, **SHARED, **LINK | {"max_transmissions": 2})
    assert_same_throughput(
        open_engine(EngineChoice("tensorflow", "cpu")).run(trial), cpu.run(replace(trial, blocks=8000))
    )
    assert cpu.run(replace(trial, blocks=101)) + cpu.run(replace(trial, first_block=101, blocks=283)) == cpu.run(trial)


@pytest.mark.parametrize(("snr_db", "terminals"), [(-4, 60), (6, 150)])
def test_intervals_cover_where_binomial_ones_would_not(cpu, snr_db, terminals):
    seeds, trial = 300, trial_of(snr_db, 300 * terminals, doppler_hz=1, **SHARED, **LINK)
    runs = cpu.run_batches(trial, [terminals] * seeds)
    whole = sum(runs[1:], runs[0])

    def covered(intervals, true):
        return sum(low <= true <= high for low, high in intervals)

    fewest = stats.binom.ppf(SIGNIFICANCE, seeds, 0.95)
    assert covered(map(bler_interval, runs), whole.bler) >= fewest
    assert covered((bler_interval(replace(run, terminals=0)) for run in runs), whole.bler) < fewest
    margins = [(run.throughput_fraction, 1.96 * np.sqrt(throughput_variance(run))) for run in runs]
    assert covered(((value - margin, value + margin) for value, margin in margins), whole.throughput_fraction) >= fewest


def test_it_resumes_merges_and_keeps_its_own_curve(tmp_path):
    config = {"link": {"tbs": 40, "repetitions": 1, "max_transmissions": 2, "traffic": ["sporadic", "back-to-back"]}}
    config["sweep"] = {"snr_db": [-8, -4], "min_errors": 500, "max_blocks": 20_000}
    linksim.sweep(config, tmp_path / "short.h5", overrides=["sweep.max_blocks=100"], engine="cpu")
    linksim.merge([tmp_path / "short.h5"], tmp_path / "out.h5")
    whole = linksim.sweep(config, tmp_path / "out.h5", engine="cpu", workers=3)
    assert whole.rows() == linksim.sweep(config, engine="cpu", workers=1).rows()
    assert whole.rows() == linksim.merge([tmp_path / "short.h5"], tmp_path / "out.h5").rows()
    for point in linksim.load(tmp_path / "out.h5", traffic="back-to-back").curves[0].points:
        assert point.blocks <= 20_000
        assert point.counts.effective_errors >= 500 or point.counts.terminals == 20_000 // 12


def test_a_long_fade_is_rayleigh_with_j0_and_ergodic():
    fade = LongFade(300, 27.8, 100.0, np.random.default_rng(0))
    lags_s = np.array([0, 0.0013, 0.007, 0.02, 0.11, 0.5, 3.1])
    gains = fade.at(np.arange(0, 96, 0.0371)[:, None] + lags_s)
    products = (gains * gains[:, :, :1].conj()).mean(axis=1)
    assert_mean(products.real, special.j0(2 * np.pi * 27.8 * lags_s))
    assert np.ptp(products[:, 0].real) < 0.2
    assert stats.kstest(np.abs(gains[:, ::100, 1].ravel()) ** 2, "expon").pvalue > SIGNIFICANCE
