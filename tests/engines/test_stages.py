"""Each engine's transmitter, channel and decoder, against `phy`, closed forms and AFF3CT."""

import numpy as np
import pytest
from scipy import special, stats

from linksim import phy
from linksim.channel.profiles import named_profile
from linksim.phy.turbo import stream_positions
from tests.support import (
    SIGNIFICANCE,
    assert_mean,
    assert_rate,
    blocks_for,
    csv_rows,
    plan_of,
    random_bits,
    shared_file,
    trial_of,
)

CELL = {"rnti": 77, "cell_id": 301}


@pytest.mark.parametrize(
    "link",
    [
        {"repetitions": 24},
        {"repetitions": 18, "rv_period": 4, "prbs": 2},
        {"repetitions": 3, "prbs": 6, "modulation": "16qam"},
        {"repetitions": 1, "prbs": 5},
    ],
)
def test_pusch_symbols_equal_phy(engine, link):
    plan, payloads = plan_of(tbs=504, max_transmissions=2, harq_rtt_ms=7, **link, **CELL), random_bits(3, 504)
    for number, start_ms in enumerate(plan.layout.start_ms):
        rv_index = 0 if "rv_period" in link else number
        expected = [
            phy.pusch_transmission(bits, first_subframe=start_ms, rv_index=rv_index, **link, **CELL)
            for bits in payloads
        ]
        np.testing.assert_allclose(engine.transmit(plan, payloads, number), expected, atol=1e-5)


@pytest.mark.parametrize(
    "link",
    [
        {"tones": 1, "spacing_khz": 3.75, "modulation": "bpsk", "repetitions": 8},
        {"tones": 1, "repetitions": 2},
        {"tones": 3, "repetitions": 64},
        {"tones": 6, "repetitions": 12},
        {"tones": 12, "repetitions": 1, "modulation": "16qam"},
    ],
)
def test_npusch_symbols_equal_phy(engine, link):
    link = link | CELL | {"resource_units": 2}
    plan, payloads = plan_of(channel="npusch", tbs=32, max_transmissions=2, **link), random_bits(3, 32)
    for number, start_ms in enumerate(plan.layout.start_ms):
        expected = [phy.npusch_grid(bits, first_subframe=start_ms, rv_index=number, **link) for bits in payloads]
        np.testing.assert_allclose(engine.transmit(plan, payloads, number), expected, atol=1e-5)


@pytest.mark.slow
def test_flat_fading_is_rayleigh_with_unit_power(engine):
    gains = engine.channel(trial_of(0, 25_000, channel="npusch", tones=3, tbs=16, repetitions=1, antennas=4))
    power = np.abs(gains[:, 0, 20, :, 0].ravel()) ** 2
    assert_mean(power, 1)
    for quantile in (0.001, 0.01, 0.1, 0.5):
        assert_rate((power < -np.log1p(-quantile)).sum(), len(power), quantile)
    assert_mean((gains[:, 0, 0, 0, 0] * gains[:, 0, 0, 1, 0].conj()).real, 0)  # antennas are independent


@pytest.mark.slow
def test_fading_follows_j0_through_repetitions_and_harq_gaps(engine):
    trial = trial_of(0, 3000, channel="npusch", tones=1, tbs=16, repetitions=4, max_transmissions=2, harq_rtt_ms=9)
    layout = trial.plan.layout
    gains = engine.channel(trial)[:, :, ::16, :, 0].reshape(3000, -1, 2)
    times_s = (layout.start_ms[:, None] / 1000 + layout.tick[::16] / 1.92e6).ravel()
    products = (gains * gains[:, :1].conj()).mean(axis=2)
    assert_mean(products.real, special.j0(2 * np.pi * 27.797 * (times_s - times_s[0])))
    assert_mean(products.imag, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "k_db"), [("ntn-tdl-c", 10.0), ("ntn-tdl-d", 7.0)])
def test_line_of_sight_profiles_are_ricean(engine, profile, k_db):
    gains = engine.channel(trial_of(0, 10_000, profile=profile, repetitions=1))[:, 0, :, :, 0]
    k = 10 ** (k_db / 10)
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.abs(gains[:, 0]).ravel(), rice.cdf).pvalue > SIGNIFICANCE
    lag_s = 13 * 137.14 / 1.92e6
    assert_mean((gains[:, 13] * gains[:, 0].conj()).imag.ravel(), k / (k + 1) * np.sin(2 * np.pi * 0.7 * 27.8 * lag_s))


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["etu", "ntn-tdl-d"])
def test_frequency_correlation_is_that_of_the_taps_across_a_hop(engine, profile):
    keys = {"prbs": 2, "repetitions": 2, "hop_interval_subframes": 1, "hop_offset_prbs": 7, "speed_kmh": 0}
    gains = engine.channel(trial_of(0, 4000, profile=profile, delay_spread_ns=300, antennas=1, **keys))
    both_bands = gains[:, 0, [0, 27], 0].reshape(4000, -1)
    taps = named_profile(profile, 300)
    offsets_hz = 15e3 * np.concatenate([np.arange(24), 84 + np.arange(24)])
    expected = np.exp(-2j * np.pi * np.outer(offsets_hz, taps.delays_s)) @ taps.powers
    products = both_bands * both_bands[:, :1].conj()
    assert_mean(np.hstack([products.real, products.imag]), np.concatenate([expected.real, expected.imag]))


def awgn_words(size, ebn0_db, blocks, seed=0):
    """BPSK soft bits and the blocks sent. The blocks carry no CRC, so decoding never stops early."""
    rng = np.random.default_rng(seed)
    sent = random_bits(50, size, seed=seed)
    codewords = np.empty((50, 3 * size + 12), np.float32)
    codewords[:, stream_positions(size)] = [phy.turbo_encode(block) for block in sent]
    variance = (3 * size + 12) / (2 * size * 10 ** (ebn0_db / 10))
    chosen = np.arange(blocks) % 50
    noise = rng.standard_normal((blocks, codewords.shape[1]), np.float32) * variance**0.5
    return 2 * (1 - 2 * codewords[chosen] + noise) / variance, sent[chosen]


@pytest.mark.slow
@pytest.mark.parametrize(("size", "ebn0_db"), [(168, 0.5), (168, 1.0), (168, 1.5), (528, 0.4), (528, 0.8)])
def test_decoder_lies_within_a_tenth_of_a_db_of_aff3ct(engine, size, ebn0_db):
    rows = [r for r in csv_rows(shared_file("vectors/turbo_awgn_fer.csv")) if r["curve"] == f"K{size}_maxlog075"]
    snrs_db, log_fer = [float(r["ebn0_db"]) for r in rows], [np.log(float(r["fer"])) for r in rows]
    blocks = blocks_for(engine, 20_000, 8000 if size == 168 else 3000)
    outcomes = engine.decode(plan_of(tbs=size - 24), *awgn_words(size, ebn0_db, blocks))
    equivalent_db = np.interp(-np.log(outcomes.is_wrong.mean()), np.negative(log_fer), snrs_db)
    assert abs(equivalent_db - ebn0_db) < 0.1


@pytest.mark.slow
def test_fixed_point_decoding_is_within_a_twentieth_of_a_db_of_float(cpu):
    from linksim.engines.tensorflow import TensorFlowEngine

    plan = plan_of(tbs=144)

    def errors(engine, ebn0_db):  # on the same noise, so that the comparison is sharp
        return engine.decode(plan, *awgn_words(168, ebn0_db, 6000)).is_wrong.sum()

    assert errors(cpu, 1.05) < errors(TensorFlowEngine(), 1.0) < errors(cpu, 0.95)


@pytest.mark.slow
def test_a_wrong_word_that_passes_the_crc_is_an_undetected_error(engine):
    sent = np.array([phy.crc_attach(bits) for bits in random_bits(5, 144)])
    counts = engine.decode(plan_of(tbs=144), np.ones((5, 516)), sent).tally()  # the all-zero codeword
    assert (counts.errors, counts.undetected_errors, counts.bit_errors) == (5, 5, sent[:, :144].sum())
