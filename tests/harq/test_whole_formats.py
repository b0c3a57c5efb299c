"""Each answer names the whole format that it chose, at that format's own SNR."""

import math

import pytest

import linksim
from linksim.studies.candidates import Candidate
from linksim.studies.format_search import Closing, ranked
from tests.tables import ideal_curve, results_of


def test_a_pass_shows_the_snr_that_throughput_does():
    curves = results_of(ideal_curve(-10, tbs=208, prbs=2, repetitions=4))
    steps = linksim.satellite_pass(curves, 600)["steps"]
    zenith = steps[len(steps) // 2]
    assert zenith["snr_db"] == pytest.approx(
        linksim.throughput(curves=curves, altitude_km=600, elevation_deg=90)["snr_db"]
    )
    assert zenith["prb_snr_db"] - zenith["snr_db"] == pytest.approx(10 * math.log10(2))


def test_goodput_names_the_tones_the_spacing_and_the_snr():
    curves = results_of(ideal_curve(0, channel="npusch", tbs=256, spacing_khz=3.75, repetitions=2))
    result = linksim.goodput(curves=curves, satellite="set1-geo", cycles=20)
    for row in (result, *result["schemes"], *result["baselines"]):
        assert (row["tones"], row["spacing_khz"], row["resource_units"]) == (1, 3.75, 2)
        assert row["snr_db"] == pytest.approx(linksim.budget(satellite="set1-geo", bandwidth_hz=3750).snr_db)


@pytest.mark.parametrize(("satellite", "snr_db"), [("set1-geo", -3.3), ("set2-geo", -8.5)])
def test_the_iot_downlink_is_that_of_3gpps_voice_study(satellite, snr_db):
    assert linksim.budget(satellite=satellite, iot_conditions=True, direction="downlink").snr_db == pytest.approx(
        snr_db, abs=0.07
    )


@pytest.mark.parametrize(("narrow_margin_db", "first_tones"), [(0.9, 1), (0.4, 12)])
def test_of_formats_that_are_equally_good_design_puts_the_narrowest_first(narrow_margin_db, first_tones):
    def closing(margin_db, **keys):
        settings = linksim.make_settings(channel="npusch", tbs=208, resource_units=4, **keys)
        return Closing(Candidate(settings, 1, 0.1), (0, -0.25, 0.25), margin_db)

    found = [closing(1.0, tones=12, repetitions=32), closing(narrow_margin_db, spacing_khz=3.75, repetitions=1)]
    for order in (found, found[::-1]):
        assert ranked(order)[0].candidate.settings.tones == first_tones
