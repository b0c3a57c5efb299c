"""Grants wait for the cell's search space in every scheme, and the checker holds them to it."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim.errors import InputError
from linksim.harq.checker import violations_of
from linksim.harq.message import message_cost
from linksim.harq.rates import Link
from linksim.harq.timeline import fixed_schedule
from linksim.harq.timing import make_timing
from linksim.harq.turns import Timeline
from linksim.options.declaration import defaults_of
from linksim.options.design import PowerOptions

FACTORS = (1.5, 2, 4, 8, 16)
# From an independent reckoning: the link, Rmax = R, the block's length, and the loss of rate in % at each factor.
LOSSES = [
    ({"altitude_km": 600}, 8, 12, (19, 9, 9, 9, 55)),
    ({"altitude_km": 1200}, 8, 24, (15, 15, 36, 36, 36)),
    ({"rtt_ms": 541.46}, 16, 64, (3, 2, 2, 2, 18)),
    ({"rtt_ms": 541.46}, 64, 256, (9, 3, 15, 15, 58)),
]


def baseline_kbps(names, **options):
    rates = linksim.throughput(system="nb-iot-3gpp", tbs=504, **options)
    return max(row["kbps"] for row in rates["baselines"] if row["baseline"] in names)


@pytest.mark.parametrize(("link", "grant", "length", "losses_percent"), LOSSES)
def test_the_loss_of_rate_is_that_of_an_independent_reckoning(link, grant, length, losses_percent):
    options = link | {"repetitions": length, "grant_repetitions": grant}
    names = ("fixed", "multi-block")
    for factor, loss_percent in zip(FACTORS, losses_percent, strict=True):
        waiting = baseline_kbps(names, grant_period=int(factor * grant), max_grant_repetitions=grant, **options)
        assert 100 * (1 - waiting / baseline_kbps(names, **options)) == pytest.approx(loss_percent, abs=0.55)


def test_two_grants_in_neighbouring_periods_beat_that_reckoning():
    options = {"system": "nb-iot-3gpp", "repetitions": 12, "altitude_km": 600, "grant_repetitions": 8}
    cycle = linksim.schedule(delays="selectable", grant_period=12, **options).schedule
    assert [(signal.name, signal.start) for signal in cycle.signals] == [("G1", 0), ("G2", 12), ("D1", 24), ("D2", 36)]
    assert cycle.cycle == 60


def is_candidate(timing, subframe):
    """TS 36.213 9.1.5 and 16.6, word for word."""
    within, length = subframe % timing.grant_period, timing.grant_repetitions
    last = within + length - 1
    is_heard = not timing.is_nb_iot or timing.grant_period >= last + 5
    return within % length == 0 and last < timing.max_grant_repetitions and is_heard


@st.composite
def links(draw):
    system = draw(st.sampled_from(["lte-m", "lte-m-mode-b", "nb-iot", "nb-iot-3gpp"]))
    most = draw(st.sampled_from([8, 16, 64]))
    factor = draw(st.sampled_from([1.5, 2, 4, 8] if "nb" in system else [1, 1.5, 2.5, 5]))
    keys = {"grant_repetitions": most // draw(st.sampled_from([1, 2, 4, 8]))}
    direction = draw(st.sampled_from(["uplink", "downlink"]))
    if direction == "downlink":
        keys["grant_place"] = draw(st.sampled_from([None, "late", "apart"]))
    free = make_timing(system, direction, **keys)
    length = draw(st.sampled_from([1, 4, 12, 32, 128]))
    link = Link(free, draw(st.sampled_from([4.0, 20.06, 41.0, 541.46])), 504, (length,), (length,), rule="best")
    return link, replace(link, timing=replace(free, grant_period=int(most * factor), max_grant_repetitions=most))


def cycles_of(link):
    baselines = {name: baseline.schedule for name, baseline in link.baselines().items()}
    return {"variable": link.variable(), "fixed": link.fixed_baseline(), **baselines}


@settings(max_examples=150)
@given(links())
def test_every_grant_of_every_scheme_is_a_candidate_and_no_scheme_gains(pair):
    free, waiting = map(cycles_of, pair)
    for name, cycle in waiting.items():
        assert not violations_of(cycle), name
        timeline = Timeline(cycle)
        turns = list(timeline.turns(200))
        assert all(is_candidate(cycle.timing, turn.granted) for turn in turns), name
        if name in ("variable", "fixed", "multi-block"):
            assert cycle.blocks / cycle.cycle <= free[name].blocks / free[name].cycle, name
        if cycle.has_feedback:  # no process is granted again before its feedback
            held = cycle.timing.processes
            assert all(later.granted >= earlier.freed for earlier, later in zip(turns, turns[held:])), name


def test_a_search_space_that_never_closes_changes_nothing():
    for direction in ("uplink", "downlink"):
        options = {"tbs": 504, "repetitions": 4, "rtt_ms": 81, "direction": direction}
        free, open_ = linksim.throughput(**options), linksim.throughput(grant_period=1, **options)
        assert open_["baselines"] == free["baselines"]
        assert (open_["fixed_kbps"], open_["variable_kbps"]) == (free["fixed_kbps"], free["variable_kbps"])


def test_the_checker_finds_a_grant_outside_the_search_space():
    free = linksim.schedule(system="nb-iot-3gpp", repetitions=12, rtt_ms=20, blocks=2).schedule
    strict = replace(free.timing, grant_period=16, max_grant_repetitions=8)
    assert free.cycle % 16
    assert {each.rule for each in violations_of(replace(free, timing=strict))} == {"search space"}
    assert not violations_of(replace(free, timing=strict, stall=64 - free.busy))
    one_candidate = replace(strict, max_grant_repetitions=None)
    faults = violations_of(replace(free, timing=one_candidate, stall=64 - free.busy))
    assert [each.message[:2] for each in faults] == ["G2"]


def test_uneven_cycles_are_checked_one_by_one():
    timing = make_timing("nb-iot-3gpp", grant_repetitions=16, grant_period=24)
    cycle = fixed_schedule(timing, [64], 541.46)
    assert sorted(later - earlier for earlier, later in pairwise(cycle.starts)) == [96, 552]
    hasty = replace(cycle, starts=(0, 96, 624))
    assert {each.rule for each in violations_of(hasty)} == {"process reuse"}


def test_goodput_and_its_trace_wait_too(tmp_path):
    options = {"system": "nb-iot-3gpp", "tbs": 504, "repetitions": 12, "rtt_ms": 20, "grant_period": 64}
    rates = linksim.throughput(**options)
    delivered = linksim.goodput(bler=0, cycles=2000, **options)
    by_name = {row["scheme"]: row for row in delivered["schemes"]}
    assert by_name["fixed delays"]["goodput_kbps"] == pytest.approx(rates["fixed_kbps"], rel=1e-3)
    assert by_name["fixed delays, feedback off"]["goodput_kbps"] == pytest.approx(504 / 64, rel=1e-3)
    assert by_name["fixed delays, more processes"]["processes"] == 4
    assert not any("do not cover" in note for note in rates["notes"])


def test_the_blocks_of_a_message_each_wait_for_the_search_space():
    timing = make_timing("nb-iot-3gpp", grant_period=64)
    cost = message_cost(timing, 20, 3, 12, 36, defaults_of(PowerOptions))
    assert cost["latency_ms"] == 2 * 64 + 1 + 8 + 12 + 20


def test_a_grant_on_an_anchor_carrier_keeps_its_count_of_candidates():
    timing = make_timing("nb-iot-3gpp", grant_period=64, max_grant_repetitions=32)
    assert (timing.grant_repetitions, len(timing.search_space.starts)) == (4, 8)
    stretched = replace(timing, grant_repetitions=math.ceil(8 / 0.75), skipped_by_grant=3)
    assert stretched.search_space.starts == (0, 11, 22, 33)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_grant_repetitions": 8}, "needs grant_period, which may be 12, 16, 32"),
        ({"max_grant_repetitions": 8, "grant_period": 20}, "it may be 12, 16, 32"),
        ({"max_grant_repetitions": 6, "grant_period": 12}, "power of two"),
        ({"max_grant_repetitions": 64, "grant_period": 128, "grant_repetitions": 4}, "it may be 8, 16, 32, 64"),
        ({"grant_period": 4}, "too short for a grant"),
        ({"grant_period": 0}, "grant_period = 0"),
    ],
)
def test_a_search_space_that_no_cell_can_have_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        linksim.throughput(system="nb-iot-3gpp", tbs=504, repetitions=4, rtt_ms=20, **options)
