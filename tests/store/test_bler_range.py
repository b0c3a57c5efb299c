"""BLERs outside 0 to 1: a digitiser's stray clicks, and tables whose unit the user has to give."""

import pytest

import linksim
from linksim import InputError
from tests.store.reading import assert_order_is_free, curves_in, required_db
from tests.tables import INPUTS, ideal_curve, results_of, written

PERCENT_COLUMNS = {"label": 1, "mcs": 2, "snr_db": 3, "bler": 4}


def test_a_click_over_the_top_axis_is_clipped(caplog):
    first, second = linksim.load(INPUTS / "digitised_over_1.csv").curves
    assert (first.repetitions, first.bler.tolist()) == (4, [1, 0.52, 0.081, 0.0042])
    assert (second.repetitions, second.bler.tolist()) == (8, [0.998, 0.49, 0.077])
    assert "line 3: BLER 4 reps = '1.0123': lies just over a BLER of 1" in caplog.text
    assert required_db(INPUTS / "digitised_over_1.csv") == [-2.23, -5.26]


def test_a_digitisers_pairs_in_reverse_order_and_incomplete(tmp_path):
    path = INPUTS / "digitised_over_1.csv"
    names, axes, *rows = [",".join(line.split(",")[::-1]) for line in path.read_text().splitlines()]
    assert curves_in(written(tmp_path, "\n".join([names, axes, *rows[::-1]]))) == curves_in(path)
    with pytest.raises(InputError, match=r"columns 1 and 3 are both headed 'X'.*complete each pair"):
        linksim.load(written(tmp_path, "X,Y,X\n0,0.5,1\n1,0.1,2"))


@pytest.mark.parametrize(
    "text", ["snr,bler\n0,1.04\n1,0.01", "0 1.04\n1 0.01", "snr,8 reps (%)\n0,104\n1,1", "snr,bler\n0,104%\n1,1%"]
)
def test_so_it_is_in_any_layout_and_unit(tmp_path, caplog, text):
    assert required_db(written(tmp_path, text)) == [0.5]
    assert "is read as 1 (1 such" in caplog.text


@pytest.mark.parametrize("heading", ["bler", "8 reps"])
def test_a_click_under_the_bottom_axis_meets_no_target(tmp_path, caplog, heading):
    text = f"snr,{heading}\n0,1.01\n1,0.01\n2,-0.002"
    assert linksim.lut(written(tmp_path, text), 0.001)[0]["status"] == "not reached"
    assert "'-0.002': lies just under 0" in caplog.text
    assert_order_is_free(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr,bler\n0,1.3\n1,0.2", "line 2: bler = '1.3'.*correct or remove it$"),
        ("snr,bler\n1,1.3\n0,90", "line 2: bler = '1.3'.*--bler-unit percent"),
        ("snr,bler\n0,1.05\n-1,90", "line 3: bler = '90'.*--bler-unit percent"),
        ("snr,bler\n1,30\n0,900", "reaches 900, too much even for percent"),
        ("snr,bler (%)\n0,130\n1,20", "is a BLER of 1.3 in its unit"),
        ("snr,bler\n0,-0.005\n1,-1.5", "line 3: bler = '-1.5'.*logarithm"),
    ],
)
def test_the_advice_fits_the_values(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        linksim.load(written(tmp_path, text))


def test_percentages_with_no_header_need_their_unit(caplog):
    path = INPUTS / "percent_no_header.txt"
    with pytest.raises(InputError, match=r"line 1: column 4 = '100\.00'.*--bler-unit percent"):
        linksim.load(path, columns=PERCENT_COLUMNS)
    rows = linksim.lut(path, columns=PERCENT_COLUMNS, bler_unit="percent")
    found = [(row["column_1"], row["mcs"], row["required_snr_db"]) for row in rows]
    assert found == [("CH-A", 1, 3.602), ("CH-A", 2, 4.602), ("CH-B", 1, 3.602), ("CH-B", 2, 4.602)]
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("0 50\n1 2", "%"),
        ("snr,bler\n0,500\n1,20", "Per mille"),
        ("snr,bler\n0,500000\n1,20000", "ppm"),
        ("snr,bler\n0,0.5\n1,0.02", "fraction"),
        ("snr,bler (%)\n0,50\n1,2", "percent"),
        ("snr,bler\n0,50%\n1,2", "percent"),
        ("snr,bler,blocks,errors\n0,50,100,50\n1,2,100,2", "percent"),
    ],
)
def test_a_given_unit_is_applied_once(tmp_path, text, unit):
    assert linksim.load(written(tmp_path, text), bler_unit=unit).curves[0].bler.tolist() == [0.5, 0.02]


def test_a_given_unit_that_does_not_fit(tmp_path, caplog):
    linksim.load(written(tmp_path, "snr,bler\n0,0.9\n1,0.02"), bler_unit="percent")
    assert "though the largest is written as 0.9" in caplog.text
    with pytest.raises(InputError, match="--bler-unit percent contradicts the table"):
        linksim.load(written(tmp_path, "snr,bler (x1e-3)\n0,90\n1,2"), bler_unit="percent")
    with pytest.raises(InputError, match=r"bler_unit = 'procent'.*percent"):
        linksim.load(INPUTS / "ruled.md", bler_unit="procent")
    with pytest.raises(InputError, match=r"is no table.*--bler-unit"):
        linksim.load(results_of(ideal_curve(0, tbs=144, repetitions=1)), bler_unit="percent")
