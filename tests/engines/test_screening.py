"""The fast method's kernels: the score against a closed form, and the tallies against a literal reckoning."""

import math
from dataclasses import replace

import numpy as np
import pytest

from linksim.campaign.fast.link import Link
from linksim.campaign.fast.sampler import Sampler
from linksim.engines.base import Engine, Trial
from linksim.plan.importance import make_tilt
from linksim.plan.sketch import make_sketch
from tests.support import assert_mean, plan_of, trial_of

pytestmark = pytest.mark.slow

SMALL = {"tbs": 144, "repetitions": 2}
CHAINS = [
    SMALL | {"max_transmissions": 3},
    SMALL | {"profile": "etu", "estimator": "lmmse"},
    SMALL | {"channel": "npdsch", "max_transmissions": 2},
]


@pytest.mark.parametrize("first_block", [0, 2**32 + 77])
@pytest.mark.parametrize("keys", CHAINS)
def test_chosen_blocks_end_as_they_do_among_all(cpu, keys, first_block):
    trial = replace(trial_of(-2, 300, **keys), first_block=first_block)
    chosen = np.random.default_rng(1).permutation(300)[:70]
    every, _ = cpu.simulate(trial)
    some, _ = cpu.simulate(replace(trial, blocks=70, chosen=chosen))
    assert 0 < some.is_wrong[0].sum() < 70
    np.testing.assert_array_equal(some.reached(), every.of(chosen).reached())


def test_in_a_still_flat_fade_the_score_is_the_snr_after_combining(cpu):
    """With 3 x 168 + 12 coded bits in 43 x 288 places, every bit has 24 copies."""
    plan = plan_of(tbs=144, repetitions=43, doppler_hz=0, estimator="ideal")
    link = Link(plan, make_sketch(plan), -9.0, make_tilt(plan))
    trial = Trial(plan, -9.0, (3, 4), 64)
    scores_db, weights = cpu.scores(trial, link.screening)
    energy = (np.abs(cpu.channel(trial)[:, 0, 0, :, 0]) ** 2).sum(axis=1)
    np.testing.assert_allclose(scores_db[0], -9 + 10 * np.log10(24 * energy), atol=0.1)
    assert (weights == 1).all()


def test_the_kernels_weights_are_the_tilts(cpu):
    trial = trial_of(12, 4000, importance=True, profile="ntn-tdl-c", **SMALL)
    link = Link(trial.plan, make_sketch(trial.plan), 12, trial.tilt())
    _, weights = cpu.scores(trial, link.screening)
    assert len(link.tilt.ladder) > 3
    np.testing.assert_allclose(weights, cpu.simulate(trial)[1], rtol=2e-5)
    assert_mean(weights, 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"tbs": 504, "repetitions": 12},
        {"tbs": 504, "repetitions": 12, "profile": "ntn-tdla100", "estimator": "lmmse", "timing_drift_us_per_s": 40},
        {"tbs": 504, "repetitions": 2, "prbs": 2, "modulation": "16qam", "profile": "eva"},
        {"tbs": 504, "repetitions": 16, "hop_interval_subframes": 4, "profile": "etu", "cfo_hz": 40},
        {"channel": "npusch", "tones": 1, "modulation": "bpsk", "tbs": 144, "repetitions": 4, "profile": "ntn-tdl-d"},
        {"tbs": 504, "repetitions": 12, "max_timing_us": 3},
        {"tbs": 504, "repetitions": 12, "max_timing_us": 3, "timing_correction": True},
        {"channel": "npdsch", "tbs": 256, "repetitions": 4, "max_timing_us": 3},
        {"channel": "pdsch", "tbs": 504, "repetitions": 2, "ports": 2, "prbs": 2, "profile": "eva"},
        {"channel": "npdsch", "tbs": 504, "repetitions": 4, "estimator": "lmmse", "max_transmissions": 2},
        {"channel": "mpdcch", "repetitions": 4, "ports": 2, "aggregation": 8, "doppler_hz": 1},
    ],
)
def test_the_score_foresees_most_of_a_blocks_fate(cpu, keys):
    """A wrong map in the sketch would bias nothing, and so only this notices it."""
    plan = plan_of(**keys)
    sampler = Sampler(plan)
    snr_db = min(range(-20, 12), key=lambda snr_db: abs(sampler.rule(snr_db, 0).forecast.bler - 0.3))
    rule = sampler.rule(snr_db, 0)
    trial = Trial(plan, snr_db, (5, 6), 1000, given_tilt=rule.link.tilt)
    scores_db, _ = cpu.scores(trial, rule.screening)
    fails = cpu.simulate(trial)[0].after_each().is_wrong[-1]
    assert 0.15 < fails.mean() < 0.85
    assert np.mean(fails == (scores_db[-1] < rule.screening.guessing.centre_db[-1])) > 0.78


@pytest.mark.parametrize("keys", CHAINS)
def test_the_estimates_are_near_those_of_decoding_every_block(cpu, keys):
    """Both sides have the same blocks, so the difference is only that of choosing among them."""
    plan = plan_of(**keys)
    sampler, differences = Sampler(plan), []
    for seed in range(40):
        trial = Trial(plan, 0.0, (seed, 1), 1024)
        (counts,) = sampler.run_batches(cpu, trial, [1024])
        outcomes, weights = cpu.simulate(replace(trial, importance=True, given_tilt=sampler.rule(0.0, 0).link.tilt))
        after = outcomes.after_each()
        every = [*(after.is_wrong @ weights), after.bit_errors[-1] @ weights]
        differences.append(np.subtract([*counts.estimates.errors_after, counts.estimates.bit_errors], every))
        assert counts.errors <= counts.estimates.decoded < counts.blocks * 0.7
    assert_mean(differences, 0)


def test_batches_may_be_cut_anywhere(cpu):
    plan = plan_of(**CHAINS[0])
    sampler, trial = Sampler(plan), Trial(plan, -3.0, (1, 2), 1024)
    (whole,) = sampler.run_batches(cpu, trial, [1024])
    first, second = sampler.run_batches(cpu, trial, [333, 691])
    assert (first + second).errors_after == whole.errors_after
    assert (first + second).estimates.products == pytest.approx(whole.estimates.products, rel=1e-12)


def test_the_kernels_tally_importance_sampling_as_numpy_does(cpu):
    trial = replace(trial_of(6, 3000, importance=True, **SMALL), first_block=41)
    for ours, literal in zip(cpu.run_batches(trial, [7, 2993]), Engine.run_batches(cpu, trial, [7, 2993]), strict=True):
        assert math.isclose(ours.error_weight, literal.error_weight, rel_tol=1e-5)
        assert math.isclose(ours.error_weight_squared, literal.error_weight_squared, rel_tol=1e-5)
        assert replace(ours, error_weight=0, error_weight_squared=0) == replace(
            literal, error_weight=0, error_weight_squared=0
        )
