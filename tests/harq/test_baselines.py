"""The standard's own schemes, and K_offset. Cycles are counted by hand from TS 36.213."""

from dataclasses import replace
from itertools import product

import pytest

import linksim
from linksim import InputError
from linksim.harq.checker import violations_of
from linksim.harq.standard import beyond_the_standard
from linksim.harq.timing import SYSTEMS
from linksim.paper.network_gains import gains_by_network
from linksim.paper.period_gains import gains_by_period
from linksim.phy.transport_block import signalled_repetitions
from tests.support import ROOT

CURVES = ROOT / "results/paper/bler.csv"
LINKS = list(product(SYSTEMS, ["uplink", "downlink"]))


def baselines(**given):
    rows = linksim.throughput(**{"tbs": 504, "repetitions": 12, "rtt_ms": 20} | given)["baselines"]
    return {row["baseline"]: (row["blocks_per_cycle"], row["cycle_subframes"]) for row in rows}


@pytest.mark.parametrize(
    ("given", "name", "blocks", "cycle"),
    [
        ({"rtt_ms": 0}, "multi-block", 8, 1 + 3 + 8 * 12 + 1),
        ({}, "multi-block", 6, 1 + 3 + 6 * 12 + 1),  # the first four processes are back in time for the next grant
        ({}, "interleaved", 4, 1 + 3 + 4 * 12 + 1),  # all end together, so two sets of four take turns
        ({"rtt_ms": 540}, "no-feedback", 8, 1 + 3 + 8 * 12 + 1),
        ({"repetitions": 1, "rtt_ms": 0}, "several-grants", 3, 8),  # the known 3 in 8 of half-duplex LTE-M
        ({"direction": "downlink", "rtt_ms": 540}, "no-feedback", 1, 12),
        ({"system": "lte-m-mode-b", "rtt_ms": 0}, "multi-block", 4, 1 + 3 + 4 * 12 + 1),
        ({"system": "nb-iot", "rtt_ms": 0}, "selectable", 2, 1 + 8 + 2 * 12 + 1),
        ({"system": "nb-iot-3gpp"}, "multi-block", 2, 1 + 8 + 2 * 12 + 20),
        ({"system": "nb-iot-3gpp", "direction": "downlink"}, "no-feedback", 2, 1 + 4 + 2 * 12 + 12),
        # Two blocks of 192 ms on one tone are one transmission, which pauses for 40 ms after 256.
        ({"tones": 1, "resource_units": 3, "repetitions": 8, "rtt_ms": 0}, "multi-block", 2, 1 + 8 + 384 + 40 + 1),
    ],
)
def test_cycles_counted_by_hand(given, name, blocks, cycle):
    assert baselines(**given)[name] == (blocks, cycle)


@pytest.mark.parametrize(("system", "direction"), LINKS)
def test_every_baseline_is_valid_and_no_subframe_shorter(system, direction):
    for repetitions, rtt_ms, k_offset in product([1, 8, 32], [0, 26], [None, 40]):
        link = {"system": system, "direction": direction, "repetitions": repetitions, "rtt_ms": rtt_ms}
        for name, (blocks, cycle) in baselines(**link, k_offset=k_offset).items():
            checked = linksim.schedule(delays=name, k_offset=k_offset, **link)
            laid_out = checked.schedule
            assert (checked.violations, laid_out.blocks, laid_out.cycle) == ([], blocks, cycle)
            assert not list(beyond_the_standard(laid_out))
            assert cycle >= blocks * repetitions
            if laid_out.stall:
                assert violations_of(replace(laid_out, stall=laid_out.stall - 1))


def test_variable_delays_are_beyond_the_standard():
    laid_out = linksim.schedule(repetitions=12, rtt_ms=20).schedule
    assert {violation.rule for violation in beyond_the_standard(laid_out)} == {"signalled delay"}


def test_without_feedback_the_round_trip_does_not_matter():
    for system, direction in LINKS:
        near, far = (baselines(system=system, direction=direction, rtt_ms=rtt_ms) for rtt_ms in (5, 540))
        assert near["no-feedback"] == far["no-feedback"]


def test_the_gain_over_the_best_baseline():
    rated = linksim.throughput(tbs=504, repetitions=12, rtt_ms=20)
    assert rated["best_baseline"] == "no-feedback"
    assert rated["gain_over_best_baseline_percent"] == pytest.approx(100 * (6 / 80 / (8 / 101) - 1))
    assert rated["baselines"][0]["variable_gain_percent"] == pytest.approx(rated["gain_percent"])
    mixed = linksim.throughput(tbs=504, repetitions=[8, 12], rtt_ms=20)
    assert (mixed["best_baseline"], mixed["baselines"]) == (None, [])


def test_a_scheme_that_a_system_lacks_is_refused():
    with pytest.raises(InputError, match="lte-m has no such cycle for these blocks; it has variable, fixed, multi"):
        linksim.schedule(delays="selectable", repetitions=12, rtt_ms=20)


@pytest.mark.parametrize(("system", "direction"), LINKS)
def test_goodput_without_errors_is_each_baselines_rate(system, direction):
    link = {"system": system, "direction": direction, "tbs": 504, "repetitions": 8, "rtt_ms": 42}
    rates = linksim.throughput(**link)["baselines"][1:]
    for row, rate in zip(linksim.goodput(bler=0, cycles=1000, **link)["baselines"], rates, strict=True):
        # A repeating cycle rounds its stall up, while here cycles may differ.
        assert -1 < 504 * row["blocks_per_cycle"] / row["goodput_kbps"] - rate["cycle_subframes"] <= 1e-9


def test_the_papers_feedback_off_keeps_nb_iots_pause_and_a_poor_count_is_noted():
    link = {"tbs": 504, "repetitions": 4, "rtt_ms": 26, "bler": 0, "cycles": 10}
    schemes = {row["scheme"]: row for row in linksim.goodput(system="nb-iot", direction="downlink", **link)["schemes"]}
    assert schemes["fixed delays, feedback off"]["goodput_kbps"] == 504 / (1 + 4 + 4 + 12)
    assert "--blocks best" in linksim.goodput(k_offset=42, **link)["notes"][-1]


def test_without_feedback_a_failed_block_is_lost_and_bursts_are_geometric():
    row = linksim.goodput(bler=0.3, tbs=504, repetitions=12, rtt_ms=20, cycles=2500)["baselines"][-1]
    assert row["scheme"] == "no feedback"
    assert row["residual_loss"] == pytest.approx(0.3, abs=4 * (0.3 * 0.7 / 20_000) ** 0.5)
    assert row["mean_loss_burst"] == pytest.approx(1 / 0.7, abs=4 * (0.3 / 0.49 / 4200) ** 0.5)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_what_the_round_trip_leaves_of_k_offset_adds_to_the_delay(direction):
    link = {"tbs": 504, "repetitions": 12, "rtt_ms": 19.2, "direction": direction}
    assert linksim.throughput(k_offset=20, **link) == linksim.throughput(**link)
    assert linksim.throughput(k_offset=26, **link) == linksim.throughput(min_delay=3 + 6, **link)
    assert linksim.goodput(k_offset=26, bler=0.1, cycles=50, **link) == linksim.goodput(
        min_delay=9, bler=0.1, cycles=50, **link
    )
    with pytest.raises(InputError, match=r"k_offset = 19: must cover the round trip of 19\.20 ms"):
        linksim.throughput(k_offset=19, **link)


def test_a_longer_k_offset_never_helps_a_pass():
    passes = [linksim.satellite_pass(CURVES, 600, tbs=504, k_offset=k_offset) for k_offset in (None, 26, 60)]
    for name in ("fixed_kilobytes", "variable_kilobytes"):
        assert passes[0][name] > passes[1][name] > passes[2][name]
    with pytest.raises(InputError, match="must cover the round trip"):
        linksim.satellite_pass(CURVES, 600, k_offset=25)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_papers_nb_iot_is_measured_against_the_standards(direction):
    for repetitions, rtt_ms in product([1, 12, 24], [0, 20.06, 34.22, 541]):
        link = {"repetitions": repetitions, "rtt_ms": rtt_ms, "direction": direction}
        assert baselines(system="nb-iot", **link) == baselines(system="nb-iot-3gpp", **link)


@pytest.mark.parametrize(("system", "direction"), LINKS)
def test_no_baseline_takes_more_processes_than_the_standard_has(system, direction):
    link = {"system": system, "direction": direction, "rtt_ms": 541}
    assert baselines(processes=64, **link) == baselines(**link)
    laid_out = linksim.schedule(repetitions=12, processes=64, **link).schedule
    assert "processes" in {violation.rule for violation in beyond_the_standard(laid_out)}


def test_the_gains_network_by_network():
    """The rates are 504 bits over cycles counted by hand, at a round trip of 20.06 ms."""
    chosen = [{"tbs": 504, "repetitions": 12, "altitude_km": 600}]
    rows = {(row["system"], row["features"]): row for row in gains_by_network(chosen)}
    expected = {
        ("lte-m", "one block a grant"): (504 / 17, 27.5, 27.5),
        ("lte-m", "multi-block grants"): (504 * 6 / 77, -3.75, 0),
        ("nb-iot", "one process"): (504 / 42, 140, 0),
        ("nb-iot", "two processes"): (504 / 22, 25.7, 0),
        ("nb-iot", "two processes, feedback off"): (504 * 2 / 34, -2.86, None),
    }
    for network, figures in expected.items():
        row = rows[network]
        ours = (row["standard_kbps"], row["gain_percent"], row["equal_terms_gain_percent"])
        assert ours == pytest.approx(figures, abs=0.05)


def test_the_gains_period_by_period():
    """By hand: one block takes 17 ms and six take 80, and each cycle lasts until the next opening that it fits."""
    chosen = [{"tbs": 504, "repetitions": 12, "altitude_km": 600}]
    rows = {row["grant_period"]: row for row in gains_by_period(chosen) if row["system"] == "lte-m"}
    for period_ms, fixed_ms, variable_ms in [(None, 17, 80), (8, 17, 80), (32, 32, 96), (64, 64, 128)]:
        rates = rows[period_ms]["fixed_kbps"], rows[period_ms]["variable_kbps"]
        assert rates == pytest.approx((504 / fixed_ms, 6 * 504 / variable_ms)), period_ms


def test_a_switch_that_the_user_gives_holds_on_both_sides():
    rows = linksim.throughput(system="nb-iot", switch=1, tbs=504, repetitions=12, altitude_km=600)["baselines"]
    selectable = next(row for row in rows if row["baseline"] == "selectable")
    assert selectable["variable_gain_percent"] == pytest.approx(29.4, abs=0.05)
    assert selectable["needs"] == "two processes"


def test_the_papers_downlink_takes_only_counts_that_a_grant_can_signal():
    for settings in linksim.load_config("paper-downlink").curves:
        assert settings.repetitions in signalled_repetitions(settings.channel, settings.physical.ce_mode(settings))


def test_equal_terms_credit_no_gain_to_sending_one_block():
    """A pair of blocks stalls here, but a network with multi-block grants can send single ones as well."""
    rows = linksim.throughput(system="nb-iot-3gpp", tbs=504, repetitions=12, altitude_km=600)["baselines"]
    multi_block = next(row for row in rows if row["baseline"] == "multi-block")
    assert multi_block["variable_gain_percent"] > 20
    assert multi_block["equal_terms_gain_percent"] == 0
