"""The plan's arrays against closed forms and the standard's rules."""

import numpy as np
import pytest
from scipy.special import j0

from linksim.channel.profiles import named_profile
from linksim.plan.importance import make_tilt
from tests.support import assert_mean, plan_of, trial_of


@pytest.mark.parametrize(
    "keys",
    [
        {"repetitions": 12, "doppler_hz": 27.8},
        {"repetitions": 2048, "doppler_hz": 27.8},
        {"repetitions": 512, "doppler_hz": 300},
        {"repetitions": 4, "doppler_hz": 70, "max_transmissions": 4, "harq_rtt_ms": 541},
        {"channel": "npusch", "spacing_khz": 3.75, "repetitions": 2, "doppler_hz": 5},
    ],
)
def test_synthesised_covariance_is_j0(keys):
    plan = plan_of(**keys)
    fading, symbols = plan.fading, np.random.default_rng(0).integers(len(plan.layout.tick), size=200)
    basis = np.vstack([fading.terms_at(symbols, number) for number in range(plan.transmissions)])
    times_s = (plan.layout.start_ms[:, None] / 1e3 + plan.layout.tick[symbols] / 1.92e6).ravel()
    np.testing.assert_allclose(
        basis @ basis.T, j0(2 * np.pi * keys["doppler_hz"] * (times_s[:, None] - times_s)), atol=1e-3
    )


def test_average_window_is_centred_and_shifts_at_the_ends():
    estimator = plan_of(repetitions=8).estimator
    assert (estimator.first_pilot[::12] // 2).tolist() == [0, 0, 0, 1, 2, 3, 3, 3]
    np.testing.assert_allclose(estimator.weights(1.0), np.full((1, 1, 10), 0.1))


def test_lmmse_is_the_two_dimensional_wiener_filter():
    plan, noise_power, step = plan_of(repetitions=3, profile="etu", estimator="lmmse", doppler_hz=70), 0.3, 17
    estimator, layout, taps = plan.estimator, plan.layout, named_profile("etu")
    responses = taps.responses(layout.subcarrier_hz)
    in_frequency = responses @ responses.conj().T

    def in_time(first, second):
        lag_s = (layout.tick[first][:, None] - layout.tick[second]) / 1.92e6
        return j0(2 * np.pi * 70 * lag_s) * np.sinc(2 * 34 * lag_s)

    pilots = np.kron(in_time(layout.pilots, layout.pilots), in_frequency) + noise_power * np.eye(72)
    expected = np.kron(in_time(layout.data[[step]], layout.pilots), in_frequency) @ np.linalg.inv(pilots)
    weights = estimator.weights(noise_power)[estimator.filter[step]]
    ours = np.einsum("kq,qp,mq->kpm", estimator.basis, weights, estimator.basis.conj()).reshape(12, 72)
    np.testing.assert_allclose(ours, expected, atol=1e-4)


def test_hops_puncture_a_symbol_either_side_and_bound_the_window():
    plan = plan_of(repetitions=8, hop_interval_subframes=4)
    assert sorted(set(range(112)) - {*plan.layout.data, *plan.layout.pilots}) == [55, 56]
    assert set(plan.estimator.first_pilot) == {0, 8}


@pytest.mark.parametrize(("gap", "symbols"), [("none", 0), ("symbol", 1), ("slot", 7), ("subframe", 14)])
def test_a_segment_gap_punctures_the_start_of_each_later_segment(gap, symbols):
    layout = plan_of(repetitions=8, segment_ms=4, segment_gap=gap).layout
    assert sorted(set(range(112)) - {*layout.data, *layout.pilots}) == list(range(56, 56 + symbols))


def test_drift_is_quadratic_and_restarts_with_each_segment():
    plan = plan_of(repetitions=32, segment_ms=16, cfo_drift_hz_per_s=540)
    since_s = plan.layout.tick / 1.92e6 % 0.016
    np.testing.assert_allclose(plan.offsets.phase / 2**32, 270 * since_s**2, atol=1e-8)


@pytest.mark.parametrize("profile", ["ntn-tdl-a", "ntn-tdl-c", "etu"])
def test_importance_weights_are_bounded_and_average_one(cpu, profile):
    trial = trial_of(8, 20_000, importance=True, tbs=16, repetitions=4, profile=profile)
    weights, rungs = cpu.simulate(trial)[1], len(make_tilt(trial.plan, 8).ladder)
    assert 1 < weights.max() <= rungs <= 16
    assert_mean(weights, 1)
