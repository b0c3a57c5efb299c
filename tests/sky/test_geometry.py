"""Budgets and orbits against the paper, TR 38.821 and TR 36.763."""

import pytest

import linksim
from linksim import InputError
from linksim.sky.link_budget import satellites
from linksim.sky.orbit import Orbit
from tests.support import csv_rows, shared_file


@pytest.mark.parametrize(("altitude_km", "snr_db", "rtt_ms"), [(600, -0.222, 20.06), (1200, -5.609, 34.22)])
def test_the_papers_budgets(altitude_km, snr_db, rtt_ms):
    link = linksim.budget(altitude_km, 30)
    assert (link.snr_db, link.rtt_ms) == pytest.approx((snr_db, rtt_ms), abs=0.005)


def test_worked_results_of_tr_38821():
    for row in csv_rows(shared_file("standards/cnr_38821.csv")):
        satellite = f"set{row['set']}-leo{row['altitude_km']}"
        link = linksim.budget(satellite=satellite, direction=row["direction"], bandwidth_hz=float(row["bandwidth_hz"]))
        assert link.snr_db == pytest.approx(float(row["cnr_db"]), abs=0.1)


def test_round_trips():
    table = [value for row in linksim.round_trip_table() for value in (row["min_rtt_ms"], row["max_rtt_ms"])]
    assert table == pytest.approx([4.00, 12.89, 8.01, 25.77, 8.01, 20.89, 16.01, 41.77], abs=0.01)
    assert linksim.budget(satellite="set1-geo", elevation_deg=10).rtt_ms == pytest.approx(541.46, abs=0.05)


def test_every_preset_gives_a_budget_in_both_directions():
    for name in satellites():
        assert all(-35 < linksim.budget(satellite=name, direction=way).snr_db < 15 for way in ("uplink", "downlink"))


@pytest.mark.parametrize("elevation_deg", [-1, 91, float("nan")])
def test_impossible_elevations(elevation_deg):
    with pytest.raises(InputError, match=r"elevation_deg.*from 0 to 90"):
        linksim.budget(600, elevation_deg)


@pytest.mark.parametrize(("altitude_km", "ppm", "ppm_per_s"), [(600, 24, 0.27), (1200, 21, 0.13)])
def test_3gpp_doppler_figures_lie_within_the_effect_of_the_earths_rotation(altitude_km, ppm, ppm_per_s):
    slow, fast = (Orbit(altitude_km, 90, way) for way in ("prograde", "retrograde"))
    assert (
        slow.sight(-slow.seconds_above(10) / 2).doppler_ppm < ppm < fast.sight(-fast.seconds_above(10) / 2).doppler_ppm
    )
    assert -slow.sight(0).doppler_rate_ppm_per_s < ppm_per_s < -fast.sight(0).doppler_rate_ppm_per_s


def test_doppler_is_the_derivative_of_range():
    orbit = Orbit(600, 60)
    before, now, after = (orbit.sight(time_s) for time_s in (49.99, 50, 50.01))
    assert now.doppler_ppm == pytest.approx(-(after.range_km - before.range_km) / 0.02 / 0.299792458, rel=1e-5)
    assert now.doppler_rate_ppm_per_s == pytest.approx((after.doppler_ppm - before.doppler_ppm) / 0.02, rel=1e-5)
    assert orbit.sight(0).elevation_deg == pytest.approx(60)
    assert orbit.sight(orbit.seconds_above(10) / 2).range_km == pytest.approx(1932, abs=0.5)
    assert orbit.rate_rad_s * orbit.radius_km == pytest.approx(7.56, abs=0.005)


@pytest.mark.parametrize(("satellite", "snr_db"), [("set1-geo", 2.6), ("set2-geo", -2.2)])
def test_the_iot_conditions_give_the_figures_of_3gpps_geo_voice_study(satellite, snr_db):
    link = linksim.budget(satellite=satellite, bandwidth_hz=3750, iot_conditions=True)
    assert link.snr_db == pytest.approx(snr_db, abs=0.06)


def test_presets_say_that_they_leave_out_6_db():
    for name in satellites():
        plain, iot = (linksim.budget(satellite=name, elevation_deg=30, iot_conditions=is_on) for is_on in (False, True))
        by_hand = linksim.budget(satellite=name, elevation_deg=30, polarisation_db=3, beam_edge_db=3)
        assert iot.snr_db == by_hand.snr_db == pytest.approx(plain.snr_db - 6)
        assert ("--iot-conditions" in plain.notes[0], iot.notes, by_hand.notes) == (True, [], [])
    assert linksim.budget(600, iot_conditions=True, polarisation_db=0).snr_db == pytest.approx(-3.222, abs=0.001)
