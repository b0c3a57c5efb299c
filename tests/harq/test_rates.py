"""Rates against the paper's tables, goodput against closed forms, and decisions from curves."""

import pytest

import linksim
from linksim import InputError
from linksim.harq.formulas import delay_power_nw
from tests.support import assert_rate

LEO600 = {"tbs": 504, "repetitions": 12, "rtt_ms": 20}


@pytest.fixture
def curves(tmp_path):
    """Each curve falls a decade per 5 dB through its SNR for 10 %."""
    needs_db = {(504, 8): 0, (504, 12): -2.5, (504, 24): -6.5, (144, 2): 1, (144, 4): -2, (144, 12): -7.7}
    rows = [
        f"{tbs},{n},{snr_db + 5 * k},{10.0 ** (-1 - k)}" for (tbs, n), snr_db in needs_db.items() for k in range(-1, 4)
    ]
    (tmp_path / "curves.csv").write_text("\n".join(["tbs,repetitions,snr_db,bler", *rows]))
    return tmp_path / "curves.csv"


@pytest.mark.parametrize(
    ("system", "repetitions", "rtt_ms", "blocks", "fixed", "variable", "gain"),
    [
        ("lte-m", 12, 20.06, 6, 29.65, 37.80, 27.5),
        ("lte-m", 24, 34.22, 6, 17.38, 19.89, 14.5),
        ("nb-iot", 12, 20.06, 2, 21.91, 28.80, 31.4),
        ("nb-iot", 24, 34.22, 2, 14.40, 17.08, 18.6),
    ],
)
def test_the_papers_rates(system, repetitions, rtt_ms, blocks, fixed, variable, gain):
    rates = linksim.throughput(system=system, tbs=504, repetitions=repetitions, rtt_ms=rtt_ms)
    assert (rates["fixed_kbps"], rates["variable_kbps"]) == pytest.approx((fixed, variable), abs=0.005)
    assert (rates["blocks_per_cycle"], round(rates["gain_percent"], 1), rates["bits_per_prb"]) == (
        blocks,
        gain,
        504 / repetitions,
    )


def test_the_equations_as_printed():
    assert round(linksim.throughput(system="nb-iot", as_printed=True, **LEO600)["gain_percent"], 1) == 24.3
    assert linksim.throughput(as_printed=True, blocks=1, **LEO600)["gain_percent"] < 0
    downlink = linksim.throughput(
        direction="downlink", as_printed=True, tbs=504, repetitions=[8, 4, 2, 6], rtt_ms=20, ack_bundle=2
    )
    assert downlink["dd2a"] == [12 + 1, 8 + 1, 6 + 1 + 1, 1 + 1]
    assert downlink["variable_cycle_subframes"] == 1 + 1 + 20 + 1 + 3 + 2


def test_power():
    powers = [delay_power_nw(efficiency, bundling) for efficiency in (144, 970) for bundling in (False, True)]
    assert powers == pytest.approx([41.7, 55.6, 6.2, 8.2], abs=0.05)


def test_npusch_rates_use_true_durations():
    rates = linksim.throughput(tbs=504, repetitions=4, spacing_khz=3.75, resource_units=3, rtt_ms=20)
    assert (rates["system"], rates["data_subframes"]) == ("nb-iot", 4 * 3 * 32 + 40)


@pytest.mark.parametrize("options", [{}, {"system": "nb-iot"}, {"direction": "downlink", "ack_bundle": 2, "blocks": 4}])
def test_goodput_without_errors_equals_the_formula(options):
    rates, (variable, fixed, *_) = (
        linksim.throughput(**LEO600, **options),
        linksim.goodput(bler=0, **LEO600, **options)["schemes"],
    )
    assert (variable["goodput_kbps"], fixed["goodput_kbps"]) == pytest.approx(
        (rates["variable_kbps"], rates["fixed_kbps"])
    )
    assert (variable["stall_percent"], variable["residual_loss"]) == (0, 0)


def test_geo_stalls_unless_feedback_is_off_or_processes_are_added():
    geo = LEO600 | {"rtt_ms": 541}
    variable, fixed, feedback_off, more = linksim.goodput(bler=0, **geo)["schemes"]
    assert fixed["goodput_kbps"] == pytest.approx(8 * 504 / (16 + 541), rel=0.01)
    assert variable["stall_percent"] > 70
    assert variable["goodput_kbps"] == pytest.approx(linksim.throughput(**geo)["variable_kbps"], rel=0.01)
    assert feedback_off["goodput_kbps"] == more["goodput_kbps"] == pytest.approx(504 / 17)


def test_goodput_with_errors_matches_the_closed_forms():
    variable, fixed, feedback_off, _ = linksim.goodput(bler=0.3, max_transmissions=2, **LEO600)["schemes"]
    assert_rate(variable["delivered_blocks"], 6 * 5000, 0.7)
    assert_rate(variable["lost_blocks"], variable["lost_blocks"] + variable["delivered_blocks"], 0.09)
    assert_rate(feedback_off["lost_blocks"], 5000, 0.3)
    assert fixed["latency_p50_ms"] == 16 + 20
    assert fixed["latency_p99_ms"] == 16 + 20 + 3 * 17  # the first grant after the round trip
    combining = linksim.goodput(bler=[0.3, 0.01], **LEO600)
    assert_rate(combining["lost_blocks"], combining["lost_blocks"] + combining["delivered_blocks"], 0.01)


def test_from_curves_to_a_decision(curves):
    best = linksim.throughput(curves=curves, altitude_km=600, elevation_deg=30)
    assert [(row["tbs"], row["repetitions"]) for row in best["candidates"]] == [(504, 12), (144, 4)]
    assert (best["variable_kbps"], best["margin_db"]) == pytest.approx((37.8, 2.278), abs=0.001)
    schemes = {row["scheme"]: row for row in linksim.goodput(curves=curves, altitude_km=600)["schemes"]}
    assert schemes["variable delays"]["bler"] == pytest.approx(0.1 * 10 ** (-2.278 / 5), rel=1e-3)
    assert schemes["fixed delays, low target BLER"]["repetitions"] == 24


def test_a_pass_adds_up_its_steps_and_shows_outage(curves):
    result = linksim.satellite_pass(curves, 600, 60, eirp_dbm=20, step_s=1)
    steps, peak = result["steps"], result["steps"][len(result["steps"]) // 2]
    assert result["max_rtt_ms"] == pytest.approx(25.77, abs=0.01)
    assert all(row["outage"] == (row["snr_db"] < -7.7) for row in steps)
    assert 0 < result["outage_s"] < result["duration_s"]
    at_peak = linksim.throughput(curves=curves, altitude_km=600, elevation_deg=60, eirp_dbm=20)
    assert peak["variable_goodput_kbps"] == pytest.approx(at_peak["variable_kbps"] * (1 - at_peak["bler"]))
    mean_kbps = sum(row["variable_goodput_kbps"] for row in steps) / len(steps)
    assert result["variable_kilobytes"] == pytest.approx(mean_kbps * result["duration_s"] / 8, rel=0.005)
    assert linksim.satellite_pass(curves, 600, 60, eirp_dbm=0)["variable_kilobytes"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ack_bundle": 2}, "only in the downlink"),
        ({"processes": 0}, "processes = 0"),
        ({"blocks": 9}, "at least 9 HARQ processes"),
        ({"repetitions": 0}, "repetitions = 0"),
        ({"rtt_ms": None}, "give rtt_ms"),
        ({"system": "lte"}, "did you mean 'lte-m'"),
        ({"proceses": 4}, "did you mean 'processes'"),
    ],
)
def test_impossible_requests_name_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        linksim.throughput(**LEO600 | options)


def test_an_snr_that_no_curve_reaches(curves):
    with pytest.raises(InputError, match=r"not reached.*144 bits, 12 repetitions, needs 2.30 dB more"):
        linksim.throughput(curves=curves, snr_db=-10, rtt_ms=20)


@pytest.mark.slow
def test_goodput_takes_soft_combining_from_harq_curves():
    link = {"tbs": 144, "repetitions": 2, "max_transmissions": 2}
    results = linksim.sweep({"link": link, "sweep": {"snr_db": -4, "min_errors": 2000}}, engine="cpu")
    first, residual = results.curves[0].points[0].bler_after
    simulated = linksim.goodput(curves=results, snr_db=-4, rtt_ms=20, target_bler=0.9)
    assert simulated["bler"] == pytest.approx(first)
    assert residual < 0.8 * first**2  # so independent failures would not pass below
    assert_rate(simulated["lost_blocks"], simulated["lost_blocks"] + simulated["delivered_blocks"], residual)
