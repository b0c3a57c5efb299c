"""A column that follows the SNR splits no curves, and a real setting never joins them."""

import pytest

import linksim
from tests.store.reading import assert_order_is_free, required_db
from tests.tables import INPUTS, ideal_curve, results_of, written

MEAN_ITERATIONS = (INPUTS / "mean_iterations.csv").read_text()


@pytest.mark.parametrize("name", ["iterations", "elevation_deg", "Doppler", "max_transmissions", "antennas", "other"])
def test_a_mean_is_left_out_whatever_its_name(tmp_path, caplog, name):
    text = MEAN_ITERATIONS.replace("iterations", name)
    assert required_db(written(tmp_path, text)) == [1.48, -1.70]
    assert f"left out (follows the SNR): {name!r}" in caplog.text
    assert len(caplog.records) == 1
    assert_order_is_free(tmp_path, text)


@pytest.mark.parametrize("shift_db", [1, 1.3, 20])
@pytest.mark.parametrize("digits", [0, 2])
@pytest.mark.parametrize("labels", ["antennas,doppler_hz", "site,rig"])
def test_means_that_saturate_are_told_from_the_settings_beside_them(tmp_path, labels, digits, shift_db):
    lines = [f"{labels},snr,bler,iterations,elevation_deg,power"]
    for number, (first, second) in enumerate([(1, 5), (1, 50), (2, 5), (2, 50)]):
        for step in range(-2, 7):
            snr_db, bler = step + number * shift_db, min(1, 10 ** (-step / 2))
            mean = round(min(8, max(1, 8 - 1.5 * step)), digits)
            lines.append(f"{first},{second},{snr_db:g},{bler},{mean},{20 + snr_db:g},{snr_db - 100:g}")
    text = "\n".join(lines)
    assert required_db(written(tmp_path, text)) == [round(2 + number * shift_db, 2) for number in range(4)]
    assert_order_is_free(tmp_path, text)


def test_a_mean_beside_a_column_per_curve(tmp_path):
    text = "snr,iterations,4 reps,8 reps\n0,7.5,0.8,0.3\n1,5.2,0.3,0.03\n2,2.5,0.03,0.001\n"
    assert required_db(written(tmp_path, text)) == [1.48, 0.48]


@pytest.mark.parametrize(
    ("rows", "lengths"),
    [
        ("2,0,0.8 2,1,0.05 8,0,0.6 8,1,0.01", [2, 2]),  # at the same SNRs
        ("8,0,0.8 8,1,0.05 2,2,0.6 2,3,0.01", [2, 2]),  # one after the other
        ("8,0,0.8 8,1,0.05 4,2,0.7 2,3,0.6 2,4,0.01", [2, 1, 2]),  # with a run that was cut short
        ("8,0,0.9 4,0.5,0.7 8,1,0.3 4,1.5,0.1 8,2,0.03 2,2.5,0.01", [3, 2, 1]),  # on interleaved grids
        ("8,0,0.1 4,1,0.1 2,2,0.1", [1, 1, 1]),  # the SNR that each needs
        ("8,0,0.01 4,0,0.1 2,0,0.5", [1, 1, 1]),  # at one SNR
        ("8,0,0.5 4,1,0.1", [1, 1]),  # two spot checks
    ],
)
def test_a_real_setting_keeps_its_curves_apart(tmp_path, rows, lengths):
    text = "\n".join(["iterations,snr,bler", *rows.split()])
    assert [len(curve.points) for curve in linksim.load(written(tmp_path, text)).curves] == lengths
    assert_order_is_free(tmp_path, text)


def test_a_mean_along_two_points(tmp_path):
    assert required_db(written(tmp_path, "iterations,snr,bler\n7.5,0,1\n2,2,0.01")) == [1]


def test_spot_checks_that_line_up_make_no_curve(tmp_path):
    text = "tbs,speed_kmh,snr,bler\n16,3,0,0.5\n16,30,1,0.2\n16,120,2,0.1\n32,3,1,0.3\n56,3,2,0.3"
    assert len(linksim.load(written(tmp_path, text)).curves) == 5


def test_two_curves_that_line_up_stay_apart_with_a_warning(tmp_path, caplog):
    path = written(tmp_path, "antennas,snr,bler\n1,0,0.9\n1,1,0.5\n2,2,0.01\n2,3,0.001\n")
    assert len(linksim.load(path).curves) == 2
    assert "'antennas' tells curves apart, though without it they would form one" in caplog.text


def test_the_formats_of_link_adaptation_stay_apart_with_a_warning(tmp_path, caplog):
    assert len(linksim.load(written(tmp_path, "mcs,snr,bler\n0,0,0.3\n1,1,0.1\n2,2,0.05\n")).curves) == 3
    assert "3 of its 3 curves have a single point, because the rows differ in mcs" in caplog.text


@pytest.mark.parametrize("role", ["iterations", "label"])
def test_a_role_from_the_user_holds(role):
    assert len(linksim.load(INPUTS / "mean_iterations.csv", columns={role: "iterations"}).curves) == 6


def test_an_exports_settings_hold(tmp_path, caplog):
    curves = [ideal_curve(0, [5 * step], tbs=144, repetitions=1, iterations=8 - step) for step in range(3)]
    linksim.export(results_of(*curves), tmp_path / "export.csv")
    assert len(linksim.load(tmp_path / "export.csv").curves) == 3
    assert caplog.text == ""
