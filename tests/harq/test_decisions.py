"""Decisions from curves against brute force, and against the world that the curves were made in."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim import InputError
from linksim.harq.blocks import best_blocks
from linksim.harq.checker import violations
from linksim.harq.timeline import variable_schedule
from linksim.harq.timing import SYSTEMS, make_timing
from tests.tables import PAPER_CURVES, ideal_curve, results_of, written

formats = st.tuples(st.sampled_from([16, 144, 504]), st.sampled_from([1, 2, 4, 8, 12, 32]), st.sampled_from("AB"))
needs = st.dictionaries(formats, st.integers(-10, 10), min_size=2, max_size=6)
round_trips = st.sampled_from([4, 20, 34.2, 100, 541])
directions = st.sampled_from(["uplink", "downlink"])


def curves_of(needs_db):
    return [ideal_curve(db, tbs=tbs, repetitions=n, ce_mode=mode) for (tbs, n, mode), db in needs_db.items()]


def rate_or_zero(command, key, curves, **options):
    try:
        return command(curves=results_of(*curves), **options)[key]
    except InputError:
        return 0


@given(
    st.sampled_from(sorted(SYSTEMS)),
    directions,
    st.fixed_dictionaries(
        {
            "processes": st.integers(1, 16),
            "grant_repetitions": st.integers(1, 9),
            "processing_ms": st.sampled_from([0, 2.5]),
        },
        optional={"grant": st.just("mtbg"), "ack_repetitions": st.integers(1, 9), "min_delay": st.integers(0, 20)},
    ),
    st.integers(1, 4),
    st.integers(1, 40),
    st.floats(0, 300),
)
def test_the_best_count_equals_brute_force(system, direction, keys, bundle, length, rtt_ms):
    timing = make_timing(system, direction, ack_bundle=1 if direction == "uplink" else bundle, **keys)
    rates = {n: n / variable_schedule(timing, [length] * n, rtt_ms).cycle for n in range(1, timing.processes + 1)}
    assert rates[best_blocks(timing, length, rtt_ms)] == max(rates.values())


@settings(max_examples=40)
@given(needs, st.floats(-10, 12), round_trips, directions, st.randoms(use_true_random=False))
def test_the_choice_equals_brute_force_in_any_order(needs_db, snr_db, rtt_ms, direction, random):
    rates = [0]
    for (tbs, repetitions, mode), db in needs_db.items():
        timing = make_timing("lte-m" if mode == "A" else "lte-m-mode-b", direction)
        for blocks in range(1, timing.processes + 1) if db <= snr_db else ():
            rates.append(tbs * blocks / variable_schedule(timing, [repetitions] * blocks, rtt_ms).cycle)
    curves, point = curves_of(needs_db), {"snr_db": snr_db, "rtt_ms": rtt_ms, "direction": direction}
    assert rate_or_zero(linksim.throughput, "variable_kbps", curves, **point) == pytest.approx(max(rates))
    shuffled = random.sample(curves, len(curves))
    for command, more in ((linksim.throughput, {}), (linksim.goodput, {"cycles": 20})) if max(rates) else ():
        assert command(curves=results_of(*shuffled), **point, **more) == command(
            curves=results_of(*curves), **point, **more
        )


@settings(max_examples=25)
@given(needs, round_trips, directions)
def test_the_rate_never_falls_as_the_snr_rises_or_a_curve_is_added(needs_db, rtt_ms, direction):
    curves, point = curves_of(needs_db), {"rtt_ms": rtt_ms, "direction": direction}
    rates = np.array(
        [
            [rate_or_zero(linksim.throughput, "variable_kbps", some, snr_db=db, **point) for db in range(-10, 12, 3)]
            for some in (curves[1:], curves)
        ]
    )
    assert (np.diff(rates, axis=0) >= 0).all()
    assert (np.diff(rates, axis=1) >= 0).all()


@pytest.mark.thorough
@settings(max_examples=6)
@given(needs)
def test_a_pass_never_delivers_less_with_more_power_or_another_curve(needs_db):
    def goodputs(curves, eirp_dbm):
        steps = linksim.satellite_pass(results_of(*curves), 600, eirp_dbm=eirp_dbm)["steps"]
        return np.array([[row["fixed_goodput_kbps"], row["variable_goodput_kbps"]] for row in steps])

    curves = curves_of(needs_db)
    usual = goodputs(curves, 23)
    assert (goodputs(curves[1:], 23) <= usual).all()
    assert (usual <= goodputs(curves, 23.3)).all()
    assert (usual == goodputs(curves[::-1], 23)).all()


def test_the_order_of_a_tables_rows_does_not_matter(tmp_path):
    rows = [f"144,4,{mode},{snr_db},{bler}" for mode in "AB" for snr_db, bler in ((-4, 0.6), (-3, 0.02))]
    first, second = (
        linksim.throughput(
            curves=written(tmp_path, "\n".join(["tbs,reps,ce_mode,snr,bler", *order])), snr_db=0, rtt_ms=34
        )
        for order in (rows, rows[::-1])
    )
    assert first == second
    # Mode B's two processes each wait out 8 subframes and the round trip.
    assert [(row["system"], round(row["fixed_kbps"], 2)) for row in first["candidates"]] == [
        ("lte-m", 16.0),
        ("lte-m-mode-b", round(2 * 144 / (8 + 34), 2)),
    ]


def test_the_papers_curves():
    def gain(**options):
        return linksim.satellite_pass(PAPER_CURVES, satellite="set1-leo600", tbs=144, **options)["gain_percent"]

    assert gain() >= gain(blocks=4) - 1e-9 > 79
    assert gain(blocks="paper") < 5
    low, high = (linksim.throughput(curves=PAPER_CURVES, tbs=144, rtt_ms=20, snr_db=snr_db) for snr_db in (3, 6))
    assert 32 < low["variable_kbps"] <= high["variable_kbps"]


def test_an_operating_point_keeps_the_papers_rule_with_the_best_beside_it():
    point = {"tbs": 504, "repetitions": 32, "rtt_ms": 100, "direction": "downlink"}
    default, best = linksim.throughput(**point), linksim.throughput(blocks="best", **point)
    assert default == linksim.throughput(blocks="paper", **point)
    assert (round(default["gain_percent"]), default["best_blocks_per_cycle"], round(default["best_gain_percent"])) == (
        -25,
        4,
        15,
    )
    assert (
        best["variable_kbps"] == default["best_variable_kbps"] == linksim.throughput(blocks=4, **point)["variable_kbps"]
    )
    assert linksim.goodput(bler=0, blocks="best", cycles=9, **point)["blocks_per_cycle"] == 4
    assert linksim.schedule(blocks="best", **point).schedule.blocks == 4
    with pytest.raises(InputError, match="best, paper or a whole number"):
        linksim.throughput(blocks="most", **point)


def test_a_count_of_blocks_leaves_out_the_systems_that_cannot_hold_it():
    both = results_of(*curves_of({(144, 4, "A"): 0, (504, 4, "B"): 0}))
    chosen = linksim.throughput(curves=both, snr_db=1, rtt_ms=20, blocks=4)
    assert (chosen["tbs"], any("left out" in note for note in chosen["notes"])) == (144, True)
    with pytest.raises(InputError, match="at least 9 HARQ processes"):
        linksim.throughput(curves=both, snr_db=1, rtt_ms=20, blocks=9)


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ({"doppler_hz": 1}, {"doppler_hz": 200}, "doppler_hz"),
        ({"speed_kmh": 3}, {"doppler_hz": 200}, "doppler_hz"),
        ({"carrier_ghz": 2}, {"carrier_ghz": 0.9}, "carrier_ghz"),
        ({"delay_spread_ns": 2}, {"delay_spread_ns": 300}, "delay_spread_ns"),
        ({"max_transmissions": 2}, {"max_transmissions": 2, "harq_rtt_ms": 500}, "harq_rtt_ms"),
        ({"ce_mode": "B"}, {"ce_mode": "B", "uplink_gaps": True}, "uplink_gaps"),
    ],
)
def test_a_setting_that_differs_is_shown_and_refused(tmp_path, first, second, name):
    """Though the repetitions alone tell the curves apart, and another curve does not have the setting at all."""
    curves = [ideal_curve(0, repetitions=4, **first), ideal_curve(-3, repetitions=8, **second)]
    mixed = results_of(*curves, ideal_curve(-6, repetitions=16, profile="etu"))
    assert name in linksim.lut(mixed, output=tmp_path / "t.h")[0]
    assert name in mixed.overview()[0]
    assert name in (tmp_path / "t.h").read_text()
    assert name in linksim.plot(results_of(*curves)).axes[1].get_title()
    with pytest.raises(InputError, match=f"differ in .*{name}"):
        linksim.throughput(curves=results_of(*curves), altitude_km=600)


def test_what_a_scheduler_chooses_may_differ():
    curves = [ideal_curve(0, ce_mode="A", hop_interval_subframes=2), ideal_curve(0, ce_mode="B", uplink_gaps=True)]
    assert len(linksim.throughput(curves=results_of(*curves), snr_db=1, rtt_ms=20)["candidates"]) == 2


COMMANDS = {
    "throughput": linksim.throughput,
    "goodput": lambda **options: linksim.goodput(cycles=5, **options),
    "schedule": lambda **options: linksim.schedule(**options).as_dict(),
    "pass": lambda **options: linksim.satellite_pass(step_s=200, **options),
}


@pytest.mark.parametrize(
    ("keys", "options", "note"),
    [
        ({}, {}, None),
        ({"antennas": 2}, {"polarisation_db": 3}, None),
        ({"max_transmissions": 2, "harq_rtt_ms": 20}, {}, None),
        ({"doppler_hz": 5}, {"carrier_ghz": 0.9}, None),
        ({"carrier_ghz": 0.9}, {}, "the budget is at the curves' carrier_ghz = 0.9"),
        ({"carrier_ghz": 0.9}, {"carrier_ghz": 2}, "made at carrier_ghz = 0.9 and the budget at 2"),
        ({"max_transmissions": 2, "harq_rtt_ms": 500}, {}, "retransmit after harq_rtt_ms = 500"),
        ({"antennas": 2}, {}, "counts 3 dB twice"),
        ({"antennas": 4}, {"polarisation_db": 3}, "at most two polarisations"),
        ({"antennas": 2}, {"direction": "downlink"}, "an IoT terminal has one"),
        ({}, {"direction": "downlink"}, "stand in for the downlink's"),
        ({"ce_mode": "B"}, {"system": "lte-m"}, "curves of lte-m-mode-b run with the timing of lte-m"),
        ({"channel": "npusch"}, {}, "4 HARQ processes are more than the standard's 2"),
        ({}, {"satellite": "set1-leo600"}, "leaves out the 3 dB for polarisation and 3 dB for the beam's edge"),
    ],
)
def test_every_command_says_where_curves_and_scenario_conflict(keys, options, note):
    curves = results_of(ideal_curve(-10, **{"tbs": 144, "repetitions": 32, "antennas": 1} | keys))
    for name, command in COMMANDS.items():
        notes = command(curves=curves, altitude_km=600, **options)["notes"]
        assert any(note in text for text in notes) if note else notes == [], name


def test_the_budget_takes_the_curves_carrier_and_a_tables_direction(tmp_path):
    usual, low = (
        linksim.throughput(curves=results_of(ideal_curve(-9, carrier_ghz=ghz)), altitude_km=600) for ghz in (2, 0.9)
    )
    assert low["snr_db"] - usual["snr_db"] == pytest.approx(20 * np.log10(2 / 0.9))
    table = written(tmp_path, "tbs,nsf,nrep,snr,bler\n256,5,4,-4,0.6\n256,5,4,-3,0.02\n")
    chosen = linksim.throughput(curves=table, altitude_km=600)
    assert (chosen["system"], chosen["direction"], chosen["data_subframes"]) == ("nb-iot", "downlink", 20)
    assert chosen["snr_db"] == linksim.budget(600, direction="downlink").snr_db
    assert "the curves are the downlink's" in str(linksim.throughput(curves=table, altitude_km=600, direction="uplink"))


def test_nb_iot_hears_no_grant_in_the_two_subframes_before_it_sends():
    """Two grants of 8 subframes end at 16. The first block's 8 subframes of delay have then passed."""
    checked = linksim.schedule(system="nb-iot-3gpp", grant_repetitions=8, repetitions=8, blocks=2, rtt_ms=0)
    laid_out = checked.schedule
    assert ([signal.start for signal in laid_out.of_blocks("data")], laid_out.cycle) == ([18, 26], 35)
    assert checked.violations == []
    early = [replace(signal, start=signal.start - (signal.kind == "data")) for signal in laid_out.signals]
    assert {violation.rule for violation in violations(laid_out.timing, early, 35, 0)} == {"grant guard"}


@pytest.mark.thorough
def test_goodput_needs_no_memory_for_its_cycles():
    point = {"tbs": 504, "repetitions": 12, "rtt_ms": 20, "bler": 0.1}
    with pytest.raises(InputError, match=r"cycles = 10,000,000.*use at most"):
        linksim.goodput(cycles=10**7, processes=1024, **point)
    tracemalloc.start()
    linksim.goodput(cycles=3000, **point)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 3000 * 6 * 16  # a float for each block would take twice this
