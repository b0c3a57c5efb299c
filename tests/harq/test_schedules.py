"""Timelines against the checker, the paper's formulas and brute force."""

import itertools
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim.harq import formulas
from linksim.harq.checker import violations
from linksim.harq.timeline import fixed_schedule, variable_schedule
from linksim.harq.timing import make_timing


@st.composite
def cases(draw, blocks=8, length=40, control=4, delay=14):
    data = draw(st.lists(st.integers(1, length), min_size=1, max_size=blocks))
    direction = draw(st.sampled_from(["uplink", "downlink"]))
    timing = make_timing(
        draw(st.sampled_from(["lte-m", "nb-iot"])),
        direction,
        processes=len(data) + draw(st.integers(0, 8)),
        min_delay=draw(st.integers(0, delay)),
        switch=draw(st.integers(0, 2)),
        grant_gap=draw(st.integers(0, control)),
        grant_repetitions=draw(st.integers(1, control)),
        ack_repetitions=draw(st.integers(1, control)),
        processing_ms=draw(st.sampled_from([0, 3])),
        grant=draw(st.sampled_from(["stbg", "mtbg"])),
        ack_bundle=1 if direction == "uplink" else draw(st.integers(1, 3)),
    )
    return timing, data


def broken_rules(schedule, **changes):
    arguments = {
        "timing": schedule.timing,
        "signals": schedule.signals,
        "cycle": schedule.cycle,
        "rtt_ms": schedule.rtt_ms,
    }
    return {violation.rule for violation in violations(**arguments | changes)}


@settings(max_examples=500)
@given(cases(), st.floats(0, 600), st.integers(0, 4))
def test_every_variable_schedule_is_valid_and_stalls_no_longer_than_it_must(case, rtt_ms, guard):
    schedule = variable_schedule(replace(case[0], grant_guard=guard), case[1], rtt_ms)
    assert broken_rules(schedule) == set()
    if schedule.stall:
        assert broken_rules(schedule, cycle=schedule.cycle - 1) == {"process reuse"}


@given(cases())
def test_delays_equal_the_formulas_wherever_no_padding_is_needed(case):
    timing, data = case
    schedule, printed = variable_schedule(timing, data, 0), formulas.block_delays(timing, data)
    payloads = schedule.of_blocks("data")
    waits_for_grants = not timing.is_uplink and any(a.end < b.start for a, b in itertools.pairwise(payloads))
    if min(printed) >= timing.min_delay and not waits_for_grants:
        assert schedule.delays == printed
    assert all(ours >= max(theirs, timing.min_delay) for ours, theirs in zip(schedule.delays, printed))


@given(cases(), st.integers(4, 40))
def test_cycles_equal_the_closed_forms(case, length):
    timing, count = (replace(case[0], grant="stbg", ack_bundle=1, min_delay=case[0].min_delay + 2), len(case[1]))
    assert fixed_schedule(timing, [length], 0).busy == variable_schedule(timing, [length], 0).busy
    assert fixed_schedule(timing, [length], 0).busy == formulas.fixed_cycle(timing, length)
    if timing.is_uplink:
        r_c, switch = timing.grant_repetitions, timing.switch
        tightest = r_c + max(timing.min_delay, (count - 1) * r_c + switch) + count * length + switch
        assert variable_schedule(timing, [length] * count, 0).busy == tightest


def placements(signals, horizon, placed=()):
    """Every way to place the signals within the horizon, blocks in order and each block's signals in order."""
    if not signals:
        yield placed
        return
    signal = signals[0]
    earliest = max((s.end for s in placed if s.kind == signal.kind or set(s.blocks) & set(signal.blocks)), default=0)
    for start in range(earliest, horizon - signal.length + 1) if placed else [0]:
        yield from placements(signals[1:], horizon, (*placed, replace(signal, start=start)))


@settings(max_examples=120)
@given(cases(blocks=3, length=2, control=2, delay=4))
def test_no_valid_schedule_is_shorter(case):
    timing, data = replace(case[0], processes=99), case[1][: 3 if case[0].is_uplink else 2]
    schedule = variable_schedule(timing, data, 0)
    assert schedule.signals in placements(schedule.signals, schedule.cycle)
    shorter = schedule.cycle - 1
    assert all(violations(timing, signals, shorter, 0) for signals in placements(schedule.signals, shorter))


def test_the_checker_catches_each_rule():
    schedule = variable_schedule(make_timing(), [12] * 6, 20)

    def moved(index, by):
        return [replace(s, start=s.start + by * (n == index)) for n, s in enumerate(schedule.signals)]

    assert broken_rules(schedule, signals=moved(6, -1)) == {"switching"}
    assert broken_rules(schedule, cycle=79) == {"switching"}
    assert "half duplex" in broken_rules(schedule, signals=moved(6, -2))
    assert broken_rules(schedule, signals=moved(7, -1)) == {"overlap"}
    assert broken_rules(schedule, timing=make_timing(min_delay=7)) == {"minimum delay"}
    assert broken_rules(schedule, rtt_ms=60) == {"process reuse"}
    assert broken_rules(schedule, signals=schedule.signals[1:]) == {"completeness"}


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_fixed_delays_collide_once_repetitions_pass_the_delay(direction):
    def rules(repetitions):
        checked = linksim.schedule(delays="fixed", direction=direction, blocks=2, repetitions=repetitions, rtt_ms=20)
        return {violation.rule for violation in checked.violations}

    assert (rules(2), rules(4)) == (set(), {"half duplex"})
