"""Figures draw the numbers that the tables give, and no two curves of a panel look alike."""

import itertools
import shutil

import numpy as np
import pytest

import linksim
from linksim import InputError
from linksim.analysis.intervals import binomial_interval
from tests.support import run_cli
from tests.tables import PAPER_CURVES, ideal_curve, results_of, written

THEIRS = "SNR (dB),8 reps,16 reps\n-4,0.45,0.14\n-2,0.22,0.04\n0,0.08,0.009\n"
CASES = itertools.product((1, 3, 5, 10, 15, 30, 50, 80, 120, 200), (1, 2), ("average", "lmmse"))
FORTY = results_of(*(ideal_curve(n / 4, speed_kmh=s, antennas=a, estimator=e) for n, (s, a, e) in enumerate(CASES)))


def drawn(panel):
    return [container.lines[0] for container in panel.containers]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture(scope="module")
def harq():
    sweep = {"snr_db": [-8, -4, 0], "max_blocks": 300, "bler_floor": 0}
    return linksim.sweep({"link": {"tbs": 144, "repetitions": 2, "max_transmissions": 3}, "sweep": sweep}, engine="cpu")


@pytest.mark.parametrize(
    ("layout", "panels", "colours", "styles"),
    [
        ({}, 4, 10, 1),
        ({"panel_by": "none"}, 1, 10, 4),
        ({"panel_by": "antennas"}, 2, 10, 2),
        ({"colour_by": "estimator", "line_by": "antennas"}, 10, 2, 2),
        ({"colour_by": ["antennas", "receiver.estimator"]}, 10, 4, 1),
        ({"colour_by": "speed_kmh", "line_by": "none", "panel_by": "estimator"}, 2, 8, 3),
    ],
)
def test_each_curve_is_drawn_once_and_unlike_its_neighbours(layout, panels, colours, styles):
    axes = linksim.plot(FORTY, **layout).axes
    assert sorted(line.get_xdata()[0] for panel in axes for line in drawn(panel)) == [n / 4 - 30 for n in range(40)]
    assert len(axes) == panels and len({(panel.get_xlim(), panel.get_ylim()) for panel in axes}) == 1
    for panel in axes:
        looks = [(line.get_color(), line._unscaled_dash_pattern.__repr__()) for line in drawn(panel)]
        assert len(set(looks)) == len(looks)
        assert [len(set(part)) for part in zip(*looks)] == [colours, styles]


def test_a_table_is_overlaid_in_the_colours_of_our_curves(tmp_path):
    theirs = written(tmp_path, THEIRS, "theirs.csv")
    figure = linksim.plot([PAPER_CURVES, theirs], tbs=504, repetitions=[4, 8, 16])
    (panel,) = figure.axes
    assert legend(figure)[:5] == ["4 repetitions", "8 repetitions", "16 repetitions", "bler.h5", "theirs.csv"]
    _, ours_8, _, theirs_8, _ = drawn(panel)
    assert ours_8.get_color() == theirs_8.get_color() and ours_8.get_linestyle() != theirs_8.get_linestyle()
    assert list(theirs_8.get_ydata()) == [0.45, 0.22, 0.08]

    unstated = linksim.plot([PAPER_CURVES, theirs], repetitions=[8, 16])
    assert [len(drawn(panel)) for panel in unstated.axes] == [4, 4]
    assert "theirs.csv does not state tbs" in unstated.legends[0].get_title().get_text()


def test_what_differs_between_files_is_named():
    files = [results_of(*(ideal_curve(-n, repetitions=n, antennas=count) for n in (2, 4))) for count in (1, 2)]
    assert {"a, 1 antenna", "b, 2 antennas"} <= set(legend(linksim.plot(files, file_names=["a", "b"])))


@pytest.mark.parametrize(
    ("names", "layout", "entries"),
    [
        (["2 antennas", "1 antenna"], {}, ["2 antennas", "1 antenna"]),
        (["Ours (2 Antennas)", "b"], {}, ["Ours (2 Antennas)", "b, 1 antenna"]),
        (["12 antennas", "2 antennas"], {}, ["12 antennas, 2 antennas", "2 antennas, 1 antenna"]),
        (["2 antennas", "1 antenna"], {"colour_by": "antennas"}, ["1 antenna", "2 antennas"]),
    ],
)
def test_what_a_name_already_says_is_said_once(names, layout, entries):
    files = [results_of(ideal_curve(-count, antennas=count)) for count in (2, 1)]
    assert legend(linksim.plot(files, file_names=names, **layout))[:-1] == entries


def test_a_name_that_is_a_value_is_said_once_in_a_title():
    files = [results_of(ideal_curve(0, tbs=504, repetitions=4, estimator=name)) for name in ("lmmse", "average")]
    axes = linksim.plot(files, file_names=["LMMSE", "4 repetitions"], panel_by="file").axes
    assert [panel.get_title() for panel in axes] == [
        "504 bits, 4 repetitions, LMMSE",
        "504 bits, 4 repetitions, average estimator",
    ]


def test_required_snr_is_that_of_the_lookup_table():
    figure = linksim.plot(PAPER_CURVES, against="repetitions", target_bler=0.05)
    for line, tbs in zip(drawn(figure.axes[0]), (144, 504), strict=True):
        rows = linksim.lut(PAPER_CURVES, 0.05, tbs=tbs)
        expected = np.array([(row["repetitions"], row["required_snr_db"]) for row in rows], float)
        np.testing.assert_allclose(line.get_xydata(), expected, atol=1e-3)
    assert "2 curve(s) do not cross" in figure.legends[0].get_title().get_text()


@pytest.mark.parametrize(
    ("against", "values"), [("mcs", [0, 5, 12]), ("profile", ["epa", "awgn", "etu"]), ("max_transmissions", [1, 2, 4])]
)
def test_one_line_joins_the_values_of_any_setting(against, values):
    curves = [ideal_curve(0, repetitions=count, **{against: value}) for count in (2, 4) for value in values]
    (panel,) = linksim.plot(results_of(*curves), against=against).axes
    assert [len(line.get_xdata()) for line in drawn(panel)] == [3, 3]
    assert [text.get_text() for text in panel.get_xticklabels()] == list(map(str, values))


def test_bler_after_a_transmission_has_its_own_counts_and_interval(harq):
    (panel,) = linksim.plot(harq, after_transmission=1).axes
    counts = [point.counts for point in harq.curves[0].points]
    assert list(drawn(panel)[0].get_ydata()) == [each.errors_after[0] / each.blocks for each in counts]
    bar = panel.containers[0].lines[2][0].get_segments()[-1][:, 1]
    assert bar == pytest.approx(binomial_interval(counts[-1].errors_after[0], counts[-1].blocks))
    assert "after transmission 1" in panel.get_ylabel()
    assert len(drawn(linksim.plot(harq, after_transmission=[1, 2, 3]).axes[0])) == 3


def test_throughput_is_that_of_the_export_and_survives_it(harq, tmp_path):
    fractions = [row["throughput_fraction"] for row in linksim.export(harq, tmp_path / "harq.csv")]
    for source in (harq, tmp_path / "harq.csv"):
        assert list(drawn(linksim.plot(source, quantity="throughput").axes[0])[0].get_ydata()) == pytest.approx(
            fractions
        )
    with pytest.raises(InputError, match="bler_after_1"):
        linksim.plot(written(tmp_path, "max_transmissions,snr,bler\n4,0,0.1\n"), quantity="throughput")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FORTY, {"colour_by": "speed"}, "did you mean 'speed_kmh'"),
        (FORTY, {"line_by": "speed_kmh"}, "10 line styles"),
        (FORTY, {"after_transmission": 2}, "at most 1"),
        (FORTY, {"against": "tones"}, "none of the curves"),
        (FORTY, {"against": "speed_kmh", "target_bler": 1e-12}, "no curve crosses"),
        (FORTY, {"quantity": "throughput", "against": "antennas"}, "does not apply"),
        ([FORTY, PAPER_CURVES], {"antennas": 1}, "bler.h5: no curve has antennas = 1"),
        ([FORTY, PAPER_CURVES], {"antenas": 1}, "did you mean 'antennas'"),
        ([FORTY, PAPER_CURVES], {"file_names": ["one"]}, "a name of its own"),
        ([PAPER_CURVES, PAPER_CURVES], {}, "given twice"),
        ([FORTY, results_of(ideal_curve(0).with_settings({"snr_axis": "Eb/N0"}))], {}, "Eb/N0"),
    ],
)
def test_what_cannot_be_drawn_is_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        linksim.plot(source, **options)


def test_the_command_overlays_and_keeps_text_as_text(tmp_path):
    theirs = written(tmp_path, "x,y\n-4,0.45\n0,0.08\n")
    ours = shutil.copy(PAPER_CURVES, tmp_path / "$\\frac$.h5")
    options = ["--tbs=504", "--where=repetitions=8", "--column=snr_db=x", "--column=bler=y", "--mark=$^$=-1"]
    done = run_cli("plot", ours, theirs, *options, "--colour-by=file", "-o", tmp_path / "both.svg")
    assert done.returncode == 0, done.stderr
    assert "table.csv" in (tmp_path / "both.svg").read_text()


def test_a_pass_shows_the_whole_format():
    result = linksim.satellite_pass(PAPER_CURVES.with_name("nb-iot.h5"), 1200, 60)
    for step in result["steps"]:
        assert step["variable_format"].startswith("504 bits, QPSK, MCS 10")
        assert step["variable_format"].endswith(f"{step['tones']} tones, 3 RUs, {step['repetitions']} repetitions")
    for delays in ("variable", "fixed"):
        assert sum(row[f"{delays}_s"] for row in result["formats"]) == pytest.approx(result["duration_s"])
    lanes = [text.get_text() for text in linksim.plot_pass(result).axes[-1].get_yticklabels()]
    assert lanes == [row["format"] for row in result["formats"]]


def test_back_to_back_blocks_get_a_wider_interval_after_a_transmission():
    link = {"tbs": 144, "repetitions": 2, "max_transmissions": 2, "traffic": "back-to-back"}
    config = {"link": link, "channel": {"speed_kmh": 0.1}, "sweep": {"snr_db": -4, "max_blocks": 600}}
    results = linksim.sweep(config, engine="cpu")
    low, high = linksim.plot(results, after_transmission=1).axes[0].containers[0].lines[2][0].get_segments()[0][:, 1]
    counts = results.curves[0].points[0].counts
    assert high - low > 1.5 * np.ptp(binomial_interval(counts.errors_after[0], counts.blocks))
