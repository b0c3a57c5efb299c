"""The downlink and the ACKs on every engine: against `phy`, the literal chain, closed forms and recordings."""

import os

import numpy as np
import pytest
from scipy import integrate, stats

from linksim import phy
from linksim.config import make_settings
from linksim.phy.downlink import transmit_diversity
from linksim.plan import make_plan
from linksim.reference.chain import element_outcomes
from linksim.reference.elements import LiteralLink
from tests.support import (
    assert_mean,
    assert_rate,
    assert_same_rate,
    bits,
    blocks_for,
    complex_array,
    mrc_bit_error_rate,
    plan_of,
    random_bits,
    run_cli,
    trial_of,
    uncoded_error_rates,
    vector_cases,
)

STILL = {"doppler_hz": 0, "max_cfo_hz": 0, "delay_spread_ns": 0}
DRIFTS = {"cfo_drift_hz_per_s": 540, "timing_drift_us_per_s": 150}
IN_BAND = {"deployment": "in-band", "crs_ports": 4}
HOPPING = {"hop_interval_subframes": 2, "hop_narrowbands": 4}

FORMATS = {
    "npdsch": {"tbs": 144, "downlink_subframes": 2, "repetitions": 10, "max_transmissions": 2, "cell_id": 77},
    "npdsch in-band": {"tbs": 256, "modulation": "16qam", "ports": 2, "carrier": "non-anchor", **IN_BAND},
    "npdcch": {"repetitions": 64, "gap_period_ms": 64, "gap_fraction": 0.5, "rnti": 40000, "ports": 2},
    "npdcch one NCCE": {"repetitions": 1, "aggregation": 1, "tbs": 15},
    "pdsch": {"tbs": 328, "prbs": 3, "modulation": "16qam", "repetitions": 6, "max_transmissions": 2, "ports": 2},
    "pdsch mode B": {"ce_mode": "B", "mcs": 0, "repetitions": 24, "max_transmissions": 2, "start_symbol": 3},
    "mpdcch": {"repetitions": 12, "aggregation": 4, "ports": 2},
    "mpdcch localized": {"ce_mode": "B", "repetitions": 12, "mapping": "localized", "cell_id": 5},
}


@pytest.mark.parametrize("name", FORMATS)
def test_symbols_equal_phy(engine, name):
    settings = make_settings(channel=name.split()[0], **FORMATS[name])
    plan, channel, payloads = make_plan(settings), settings.physical, random_bits(2, settings.tbs)
    elements = channel.elements(settings)
    for transmission, start_ms in enumerate(plan.layout.start_ms):
        for payload, symbols in zip(payloads, engine.transmit(plan, payloads, transmission)):
            grid = channel.grid(settings, payload, transmission, start_ms)
            if elements.is_paired:
                ours = np.array([transmit_diversity(unit, 2) for unit in symbols])
                np.testing.assert_allclose(ours, grid[:, :, elements.symbol, elements.subcarrier], atol=1e-6)
            else:
                expected = grid[:, elements.stream, elements.symbol, elements.subcarrier]
                np.testing.assert_allclose(symbols, expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{"channel": "pucch"}, *({"channel": "npusch-ack", "spacing_khz": s} for s in (15, 3.75))]
)
def test_an_ack_differs_from_a_nack_in_the_sign_of_just_its_data_elements(keys):
    """The engines work after every known factor is taken out, and so rest on this."""
    settings = make_settings(repetitions=12, cell_id=31, **keys)
    channel = settings.physical
    nack, ack = (channel.grid(settings, np.array([bit]), 0, 0)[:, 0] for bit in (0, 1))
    signs, elements = np.ones(ack.shape[1:]), channel.elements(settings)
    signs[elements.symbol, elements.subcarrier] = -1
    np.testing.assert_allclose(np.abs(ack), 1)
    np.testing.assert_allclose(ack, nack * signs, atol=1e-12)
    assert len(elements.pilots[0]) * settings.numerology.slots_per_unit == (signs == 1).sum()


LITERAL_CASES = {
    "npdsch flat": (-3, {"tbs": 56, "repetitions": 6}),
    "npdsch held": (-3, {"tbs": 56, "repetitions": 4, "profile": "etu", "doppler_hz": 5, "max_cfo_hz": 0, "ports": 2}),
    "npdsch 16qam": (11, {"tbs": 208, "downlink_subframes": 1, "modulation": "16qam", "repetitions": 2, "ports": 2,
                          "profile": "etu", "doppler_hz": 200, "estimator": "lmmse", **IN_BAND}),
    "npdcch drifting": (-13, {"repetitions": 8, "estimator": "lmmse", "antennas": 2, "profile": "ntn-tdl-d", **DRIFTS}),
    "pdsch hopping": (-7, {"tbs": 88, "prbs": 2, "repetitions": 8, "profile": "eva", "estimator": "lmmse", **HOPPING}),
    "pdsch ideal": (8, {"tbs": 256, "prbs": 1, "modulation": "16qam", "repetitions": 1, "ports": 2, "profile": "etu",
                        "estimator": "ideal"}),
    "mpdcch distributed": (-8, {"aggregation": 8, "repetitions": 2, "ports": 2, "profile": "ntn-tdl-c"}),
    "mpdcch localized": (-9, {"aggregation": 8, "repetitions": 4, "ports": 2, "mapping": "localized", "profile": "etu",
                              "precoder_subframes": 2, "estimator": "lmmse"}),
    "pucch hopping": (-20, {"repetitions": 4, "hop_interval_subframes": 1, "profile": "etu", "estimator": "lmmse",
                            "false_ack_rate": 0.1}),
    "pdsch mistimed": (-7, {"tbs": 88, "prbs": 2, "repetitions": 4, "ports": 2, "profile": "eva", "max_timing_us": 3,
                            "timing_correction": True}),
    "mpdcch mistimed": (-6, {"aggregation": 8, "repetitions": 2, "ports": 2, "timing_us": -1, "max_timing_us": 2}),
    "npusch-ack segments": (-9, {"repetitions": 2, "spacing_khz": 3.75, "segment_ms": 4, "segment_gap": "symbol",
                                 "speed_kmh": 3, "false_ack_rate": 0.05}),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", LITERAL_CASES)
def test_shortcuts_agree_with_the_literal_downlink(engine, name):
    snr_db, keys = LITERAL_CASES[name]
    keys = keys | {"channel": name.split()[0]}
    literal = element_outcomes(make_settings(**keys), snr_db, 3000, seed=1)
    counts = engine.run(trial_of(snr_db, blocks_for(engine, 30_000, 3000), **keys))
    assert 0.05 < counts.bler < 0.7
    assert_same_rate(counts.errors, counts.blocks, literal.is_wrong.sum(), 3000)
    if rate := keys.get("false_ack_rate"):
        assert_rate(literal.bit_errors.sum(), 3000, rate)
        assert_rate(counts.false_acks, counts.blocks, rate)


@pytest.mark.slow
def test_holding_a_slow_channel_for_a_subframe_changes_no_soft_bit_much(cpu, monkeypatch):
    keys = {"channel": "npdsch", "tbs": 56, "ports": 2, "profile": "etu", "doppler_hz": 10, "max_cfo_hz": 15}
    trial = trial_of(0, 64, repetitions=4, estimator="lmmse", **keys)
    assert trial.plan.instants(1) is trial.plan.once_a_unit
    assert trial.plan.instants(0.1) is trial.plan.each_symbol
    held = cpu.observe(trial).soft_bits
    monkeypatch.setattr("linksim.plan.elements.build.MOST_HELD_ERROR", 0)
    exact = cpu.observe(trial).soft_bits
    assert 0 < np.mean((held - exact) ** 2) < 2e-3 * np.mean(exact**2)


@pytest.mark.slow
@pytest.mark.parametrize(("ports", "antennas"), [(1, 1), (2, 1), (2, 2)])
def test_uncoded_transmit_diversity_matches_the_closed_form(engine, ports, antennas):
    """Alamouti's code is MRC over ports x antennas branches, each with its port's share of the power."""
    keys = {"channel": "npdsch", "tbs": 120, "downlink_subframes": 1, "repetitions": 1, "estimator": "ideal", **STILL}
    observed = engine.observe(trial_of(6, blocks_for(engine, 40_000, 4000), ports=ports, antennas=antennas, **keys))
    assert_mean(uncoded_error_rates(observed), mrc_bit_error_rate(10**0.6 / 2 / ports, ports * antennas))


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "elements", "snr_db"), [("pucch", 96, -14), ("npusch-ack", 16, -5)])
def test_missed_acks_match_the_closed_form(cpu, channel, elements, snr_db):
    def missed(energy):  # summed over two antennas
        deviations = np.sqrt(2 * elements * 10 ** (snr_db / 10) * energy)
        return stats.gamma.pdf(energy, 2) * stats.norm.cdf(stats.norm.isf(0.01) - deviations)

    counts = cpu.run(trial_of(snr_db, 100_000, channel=channel, repetitions=1, estimator="ideal", **STILL))
    assert_rate(counts.errors, counts.blocks, integrate.quad(missed, 0, np.inf)[0])
    assert_rate(counts.false_acks, counts.blocks, 0.01)


def most_likely_blocks(soft):
    """Exactly: the best of the 64 paths that each end in the state where they began. `soft` is (blocks, 3, K)."""
    registers = np.arange(128)
    taps = [(0, 2, 3, 5, 6), (0, 1, 2, 3, 6), (0, 1, 2, 4, 6)]
    signs = np.float32([(-1) ** sum(registers >> 6 - delay & 1 for delay in delays) for delays in taps])
    blocks, _, size = soft.shape

    def forward(metrics):  # (states, starts, blocks)
        history = []
        for step in range(size):
            paths = np.tile(metrics, (2, 1, 1)) + (signs.T @ soft[:, :, step].T)[:, None]
            metrics = np.maximum(paths[::2], paths[1::2])
            history.append(paths[1::2, 0] > paths[::2, 0])
        return metrics, history

    only_in = np.where(np.eye(64), 0, -np.inf).astype(np.float32)
    state = forward(only_in[:, :, None])[0].diagonal().argmax(axis=1)
    decided = np.zeros((blocks, size), int)
    for step, took_odd in reversed(list(enumerate(forward(only_in[:, None, state])[1]))):
        decided[:, step], state = state >> 5, 2 * state % 64 + took_odd[state, np.arange(blocks)]
    return decided


@pytest.mark.slow
@pytest.mark.parametrize(("tbs", "coded_bits", "snr_db"), [(23, 320, -4.7), (48, 88, 4.5)])
def test_viterbi_is_within_a_tenth_of_a_db_of_maximum_likelihood(engine, tbs, coded_bits, snr_db):
    """On the same noise: with 0.1 dB more it makes fewer errors. A grant is the hardest case, being shortest."""
    plan, count, rng = plan_of(channel="npdcch", tbs=tbs), 3000, np.random.default_rng(1)
    blocks = np.array([phy.control_block(payload, 61) for payload in random_bits(count, tbs)])
    copies = np.bincount(
        phy.conv_rate_match(np.arange(3 * (tbs + 16)).reshape(3, -1), coded_bits), minlength=3 * (tbs + 16)
    )
    signal = (1.0 - 2 * np.array([phy.conv_encode(block).ravel() for block in blocks])) * copies
    noise = rng.standard_normal(signal.shape) * np.sqrt(copies)

    def soft(at_db):
        return (signal * 10 ** (at_db / 20) + noise).astype(np.float32)

    def errors(at_db):
        return engine.decode(plan, np.pad(soft(at_db), ((0, 0), (tbs + 16, 0))), blocks).is_wrong.sum()

    parts = np.array_split(soft(snr_db).reshape(count, 3, -1), 100)
    fewest = (np.vstack([most_likely_blocks(part) for part in parts]) != blocks).any(axis=1).sum()
    assert 0.03 * count < fewest < 0.3 * count
    assert errors(snr_db + 0.1) < fewest < errors(snr_db - 0.1)


@pytest.mark.slow
def test_the_decoders_recover_the_recorded_downlink(engine, monkeypatch):
    for case in vector_cases("recorded_downlink"):
        keys = {"channel": case["channel"], "carrier": "non-anchor", "repetitions": 1, "window_subframes": 1}
        keys |= {key: case[key] for key in ("cell_id", "rnti", "ports")}
        if "dci" in case:
            sent = phy.control_block(bits(case["dci"]), case["rnti"])
            settings = make_settings(tbs=len(case["dci"]), aggregation=len(case["ncces"]), **keys)
        else:
            sent = phy.crc_attach(bits(case["tb"]))
            settings = make_settings(tbs=case["tbs"], downlink_subframes=case["n_sf"], **keys)
        plan, link = make_plan(settings), LiteralLink(settings)
        with monkeypatch.context() as patch:  # a recording's subframes set its pilots and its scrambling
            patch.setattr(type(settings.physical), "subframes", lambda *_, own=case["subframes"]: np.array(own))
            soft = link.soft_bits(complex_array(case["received"]).reshape(1, 1, -1, 12), 0.1)
        outcomes = engine.decode(plan, soft, sent[None])
        assert outcomes.passes_crc.all()
        assert not outcomes.is_wrong.any()


@pytest.mark.slow
def test_the_detector_recovers_the_recorded_acks(engine):
    for case in (case for case in vector_cases("recorded_uplink") if "ack" in case):
        keys = {key: case[key] for key in ("spacing_khz", "repetitions", "rnti", "cell_id")}
        settings, place = make_settings(channel="npusch-ack", **keys), {"first_subframe": case["first_subframe"]}
        ours = phy.npusch_ack_grid(1, **keys)  # as the literal chain sends it, in subframe 0 on tone 0
        theirs = phy.npusch_ack_grid(1, tone_index=case["subcarriers"][0] - 6, **keys, **place)
        received = complex_array(case["received"]) * ours / theirs
        statistic = LiteralLink(settings).ack_statistic(received[None, None], 1.0)
        outcomes = engine.decode(
            make_plan(settings), np.array([[statistic[0], 0], [-statistic[0], 0]]), np.ones((2, 1))
        )
        assert outcomes.is_wrong.tolist() == [[False, True]]


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["npdsch", "npdcch", "pdsch", "mpdcch", "pucch", "npusch-ack"])
@pytest.mark.parametrize("estimator", ["average", "lmmse", "ideal"])
def test_more_snr_never_hurts_at_any_extreme(cpu, channel, estimator):
    keys = {"channel": channel, "estimator": estimator, "repetitions": 2, "profile": "ntn-tdlc5", "speed_kmh": 3}
    blers = [cpu.run(trial_of(snr_db, 256, **keys)).bler for snr_db in (-80, -20, -10, 0, 30, 80)]
    assert blers == sorted(blers, reverse=True)
    assert blers[0] > 0.95
    assert blers[-1] == 0


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["npdsch", "pdsch"])
def test_a_retransmission_in_a_steady_channel_is_worth_doubling_the_repetitions(cpu, channel):
    keys = {"channel": channel, "profile": "awgn", "estimator": "ideal", "tbs": 56, "ce_mode": "B", "prbs": 1}
    snr_db = {"npdsch": -18.5, "pdsch": -17}[channel]
    twice = cpu.run(trial_of(snr_db, 10_000, repetitions=16, max_transmissions=2, **keys))
    doubled = cpu.run(trial_of(snr_db, 10_000, seed=2, repetitions=32, **keys))
    assert 0.05 < doubled.bler < 0.8
    assert_same_rate(twice.errors, twice.blocks, doubled.errors, doubled.blocks)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"channel": "npdcch", "ports": 2}, {"channel": "npusch-ack", "antennas": 1}])
def test_the_tracker_removes_a_large_offset(engine, keys):
    link = keys | {"repetitions": 16, "profile": "awgn", "max_cfo_hz": 0, "cfo_hz": 300, "window_subframes": 8}
    untracked, tracked = (engine.run(trial_of(-6, 256, cfo_correction=on, **link)).bler for on in (False, True))
    assert untracked > 0.5
    assert tracked < 0.05


@pytest.mark.slow
def test_importance_sampling_is_unbiased_with_two_ports(cpu):
    keys = {"channel": "npdcch", "ports": 2, "repetitions": 2, "speed_kmh": 3}
    plain = cpu.run(trial_of(3, 400_000, **keys))
    outcomes, weights = cpu.simulate(trial_of(3, 20_000, importance=True, **keys))
    samples = outcomes.is_wrong[0] * weights
    deviation = np.hypot(samples.std() / np.sqrt(len(samples)), np.sqrt(plain.errors) / plain.blocks)
    assert abs(samples.mean() - plain.bler) < 3.3 * deviation < plain.bler / 3


@pytest.mark.slow
@pytest.mark.thorough
def test_a_first_sweep_compiles_only_its_own_chain(tmp_path):
    (tmp_path / "ack.toml").write_text('[link]\nchannel = "npusch-ack"\n[sweep]\nsnr_db = 0')
    done = run_cli(
        "sweep",
        tmp_path / "ack.toml",
        "--engine",
        "cpu",
        "-o",
        tmp_path / "out.h5",
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    assert done.returncode == 0, done.stderr
    assert [path.name.split("-")[0] for path in tmp_path.rglob("*.nbc")] == ["element_chain.simulate_elements"]
