"""Where curves end, what a bound is, and which of a search and a sweep to believe."""

from dataclasses import replace

import numpy as np
import pytest

import linksim
from linksim import Curve, InputError, Point
from linksim.analysis.crossing import BlerReader, bler_at, required_snr
from linksim.analysis.intervals import binomial_interval
from linksim.store.hdf5 import read_ledger, write_ledger
from linksim.store.ledger import Threshold
from tests.support import run_cli
from tests.tables import INPUTS, ideal_curve, results_of, written


def test_a_harq_sweep_runs_on_until_its_first_transmission_is_below_the_floor():
    overrides = ["link.repetitions=16", "sweep.bler_floor=0.02", "sweep.max_blocks=600"]
    results = linksim.sweep(INPUTS / "harq_floor.toml", overrides=overrides, engine="cpu", workers=1)
    first = [point.bler_after[0] for point in results.curves[0].points]
    assert first[-1] < 0.02 <= min(first[:-1])
    assert results.curves[0].points[-3].bler < 0.02  # where the last transmission's curve alone would have ended
    result = linksim.satellite_pass(results, 600)
    assert result["no_data_s"] == 0
    assert result["outage_s"] < 150 < 1000 < result["variable_kilobytes"]


def test_curves_that_end_too_soon_are_no_outage():
    short = results_of(ideal_curve(-2.5, range(-12, -2), repetitions=16, max_transmissions=4))
    advice = "first transmission's curve of 504 bits, 16 repetitions ends at -5.5 dB.*bler_floor=0"
    for command in (linksim.throughput, linksim.goodput, linksim.schedule, linksim.satellite_pass):
        with pytest.raises(InputError, match=f"cannot tell.*{advice}"):
            command(curves=short, altitude_km=600)
    with pytest.raises(InputError, match="not reached by any curve"):
        linksim.throughput(curves=short, snr_db=-8, rtt_ms=20)


def test_a_pass_tells_missing_data_from_outage(tmp_path):
    whole, late = (
        linksim.satellite_pass(results_of(ideal_curve(-3, snrs_db)), 600) for snrs_db in (range(-9, 20), range(2, 20))
    )
    assert (whole["no_data_s"], late["outage_s"]) == (0, 0)
    assert 0 < whole["outage_s"] < late["no_data_s"]
    assert all(row["no_data"] == (row["snr_db"] < -1) for row in late["steps"])
    assert any("starts at -1 dB" in note and "lower sweep.snr_db" in note for note in late["notes"])
    assert "beyond the curves" in linksim.plot_pass(late).get_suptitle()


def test_a_faster_format_that_was_not_run_far_enough_is_named():
    curves = results_of(ideal_curve(1, range(-9, -2), repetitions=4), ideal_curve(-5, repetitions=16))
    assert "4 repetitions ends at -2 dB" in str(linksim.throughput(curves=curves, snr_db=3, rtt_ms=20)["notes"])
    assert "4 repetitions ends at -2 dB" in str(linksim.satellite_pass(curves, 600)["notes"])
    assert "4 repetitions ends at -2 dB" in linksim.lut(curves, snr_db=3)[0]["note"]
    assert "ends at" not in str(linksim.throughput(curves=curves, snr_db=-3, rtt_ms=20)["notes"])
    statuses = [linksim.lut(curves, repetitions=4, snr_db=snr_db)[0]["status"] for snr_db in (-3, 3)]
    assert statuses == ["not reached", "no data"]


def test_a_bler_that_is_only_a_bound_is_marked(tmp_path):
    path = written(tmp_path, "tbs,reps,snr,blocks,errors\n144,2,0,1000,500\n144,2,2,1000,49\n144,2,4,1000,0\n")
    assert [linksim.lut(path, snr_db=snr_db)[0]["bler_is_bound"] for snr_db in (1.9, 2, 3, 9)] == [0, 0, 1, 1]
    for command in (linksim.throughput, linksim.goodput):
        inside, past = (command(curves=path, snr_db=snr_db, rtt_ms=20) for snr_db in (2, 15))
        assert (inside["bler_is_bound"], past["bler_is_bound"]) == (False, True)
        assert past["bler"] == pytest.approx(binomial_interval(0, 1000)[1])
        assert "only an upper bound" in str(past["notes"])
    assert "only an upper bound" in str(linksim.satellite_pass(path, 600)["notes"])
    assert "<= 0.003682" in run_cli("lut", path, "--snr-db", 15).stdout


def test_the_more_precise_of_a_search_and_a_sweep_wins_and_exports_keep_both(tmp_path):
    config, run = INPUTS / "threshold_mix.toml", {"engine": "cpu", "workers": 1}
    one = ["link.repetitions=4", "sweep.snr_db={start=-3, stop=0, step=0.5}"]
    linksim.threshold(config, tmp_path / "rough.h5", precision_db=2, overrides=one, **run)
    linksim.threshold(config, tmp_path / "fine.h5", precision_db=0.06, overrides=one, **run)
    linksim.sweep(config, tmp_path / "sweep.h5", overrides=one, **run)
    for search, winner in (("rough", "sweep"), ("fine", "fine")):
        merged = linksim.merge([tmp_path / f"{search}.h5", tmp_path / "sweep.h5"], tmp_path / f"{search}-both.h5")
        assert linksim.lut(merged) == linksim.lut(tmp_path / f"{winner}.h5")
        for source, suffix in ((merged, "csv"), (merged, "json"), (tmp_path / f"{search}.h5", "csv")):
            linksim.export(source, exported := tmp_path / f"export.{suffix}")
            assert linksim.lut(exported, [0.1, 0.08]) == linksim.lut(source, [0.1, 0.08])
            assert linksim.load(exported).curves[0].thresholds[0.1][2:] == merged.curves[0].thresholds[0.1][2:]


def test_a_coarse_grid_is_not_precise_however_many_its_blocks():
    """log BLER is a parabola, so that the line between points 4 dB apart misses its crossing by 0.4 dB."""
    blers = {snr_db: np.exp(-(snr_db**2) / 16) for snr_db in (0.0, 4.0, 8.0, 12.0)}
    points = tuple(Point(snr_db, bler, 0.999 * bler, 1.001 * bler) for snr_db, bler in blers.items())
    true_db = 4 * np.sqrt(np.log(10))
    grid = Curve({}, points)
    found = Threshold("", "plain", 0.1, true_db, true_db - 0.1, true_db + 0.1, 10**4, "reached")
    assert required_snr(grid, 0.1).snr_db < true_db - 0.3
    assert required_snr(replace(grid, thresholds={0.1: found}), 0.1).snr_db == true_db
    far_off = found._replace(snr_db=true_db + 30, low_db=true_db + 29.9, high_db=true_db + 30.1)
    assert required_snr(replace(grid, thresholds={0.1: far_off}), 0.1) == required_snr(grid, 0.1)


def test_a_fast_point_that_is_too_low_to_tell_is_not_pooled_with_its_neighbours():
    def fast_curve(*blers):
        points = [Point(float(snr_db), bler, 0.0, 0.02, blocks=700) for snr_db, bler in enumerate(blers)]
        return Curve({"method": "fast"}, tuple(points))

    with_gap = fast_curve(0.016, 0, 0.004, 0)
    assert [bler_at(with_gap, snr_db) for snr_db in range(4)] == pytest.approx([0.016, 0.008, 0.004, 0.004])
    begins_untold = fast_curve(0, 0.004, 0.001)
    assert BlerReader(begins_untold).at(0) == (pytest.approx(0.02), True)
    assert BlerReader(begins_untold).at(1) == (pytest.approx(0.004), False)
    assert [required_snr(begins_untold, target).status for target in (0.01, 0.002)] == ["upper bound", "reached"]


def test_searching_again_corrects_a_narrow_answer_that_is_wrong(tmp_path):
    config, path = {"link": {"tbs": 144, "repetitions": 4}}, tmp_path / "out.h5"
    (row,) = linksim.threshold(config, path, precision_db=0.5, engine="cpu")
    ledger = read_ledger(path)
    ((question, found),) = ledger.thresholds.items()
    ledger.thresholds[question] = found._replace(snr_db=30.0, low_db=29.99, high_db=30.01)
    write_ledger(ledger, path)
    linksim.threshold(config, path, precision_db=0.5, engine="cpu")
    assert linksim.lut(path)[0]["required_snr_db"] == round(row["required_snr_db"], 3)


def test_an_export_keeps_taps_facts_and_order(tmp_path):
    taps = [{"delay_ns": 0, "power_db": 0}, {"delay_ns": 90, "power_db": -8}]
    results = results_of(ideal_curve(0, tbs=504, taps=taps), ideal_curve(-3, tbs=144, speed_kmh=3, ce_mode="B"))
    for suffix in ("csv", "json"):
        assert linksim.export(results, path := tmp_path / f"export.{suffix}") == linksim.load(path).rows()
        assert linksim.lut(path) == linksim.lut(results)


def test_where_takes_several_values_and_facts(tmp_path):
    curves = [
        ideal_curve(0, mcs=4, prbs=prbs, repetitions=n, ce_mode=mode)
        for prbs, n, mode in ((1, 4, "A"), (2, 4, "B"), (3, 5, "A"))
    ]
    linksim.export(results_of(*curves, ideal_curve(0, mcs=5, prbs=4)), path := tmp_path / "curves.json")

    def prbs(**where):
        return [curve.settings["prbs"] for curve in linksim.load(path, **where).curves]

    assert (prbs(mcs=4), prbs(ce_mode="b"), prbs(signallable="true")) == ([1, 2, 3], [2], [1, 2, 4])
    assert prbs(prbs=np.array([1, 3]), signallable=False) == [3]
    with pytest.raises(InputError, match="no curve has prbs = 6"):
        prbs(prbs=[1, 6])
    printed = run_cli("lut", path, "--where", "prbs=1", "--where", "link.prbs=2", "--json").stdout
    assert [line.strip() for line in printed.splitlines() if '"prbs"' in line] == ['"prbs": 1,', '"prbs": 2,']


def test_many_curves_make_a_readable_figure():
    cases = [(speed, antennas, name) for speed in range(10) for antennas in (1, 2) for name in ("average", "lmmse")]
    curves = [ideal_curve(speed, speed_kmh=speed, antennas=n, estimator=name) for speed, n, name in cases]
    long_names = [replace(curves[0], settings={"site": f"{n} " + "a long name " * 12}) for n in range(40)]
    for some, panels in ((curves, 4), (long_names, 1)):
        figure = linksim.plot(results_of(*some))
        figure.draw_without_rendering()
        legend = figure.legends[0].get_window_extent()
        assert len(figure.axes) == panels
        assert figure.bbox.contains(*legend.min) and figure.bbox.contains(*legend.max)
        assert all(axes.bbox.height > 2.5 * figure.dpi and not axes.bbox.overlaps(legend) for axes in figure.axes)
