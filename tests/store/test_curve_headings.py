"""A column for each CQI, MCS or other part of a format."""

import pytest

import linksim
from linksim import InputError
from tests.store.reading import assert_order_is_free, required_db
from tests.tables import INPUTS, written


def test_a_column_for_each_cqi(tmp_path, caplog):
    path = INPUTS / "cqi_wide.csv"
    found = [(row["cqi"], row["repetitions"], row["required_snr_db"]) for row in linksim.lut(path)]
    assert found == [(1, None, 3.226), (2, None, 4.731)]
    assert required_db(path, where={"cqi": 2}) == [4.73]
    assert caplog.text == ""
    assert_order_is_free(tmp_path, path.read_text())


@pytest.mark.parametrize(
    ("heading", "settings"),
    [
        ("MCS0", {"mcs": 0}),
        ("mcs = 3", {"mcs": 3}),
        ("MCS-3 (%)", {"mcs": 3}),
        ("I_TBS 4", {"itbs": 4}),
        ("TBS 504", {"tbs": 504}),
        ("504 bits", {"tbs": 504}),
        ("TBS bytes 63", {"tbs": 504}),
        ("MCS 3, 8 reps", {"mcs": 3, "repetitions": 8}),
        ("rep8_mcs3", {"mcs": 3, "repetitions": 8}),
        ("2 PRB CQI 5", {"cqi": 5, "prbs": 2}),
        ("1 tone", {"tones": 1}),
        ("BLER_MCS3", {"mcs": 3, "curve": "MCS3"}),
    ],
)
def test_what_a_heading_says(tmp_path, heading, settings):
    (curve,) = linksim.load(written(tmp_path, f"Run 3\nSNR;{heading}\n0;0.5\n1;0.01\n")).curves
    assert curve.settings == settings
    assert curve.bler[0] == (0.005 if "%" in heading else 0.5)


@pytest.mark.parametrize("heading", ["MCS 3 throughput", "MCS 1.5", "MCS 1 MCS 2", "0 PRB", "CQI 1"])
def test_a_heading_that_says_something_else_is_refused(tmp_path, heading):
    with pytest.raises(InputError, match=heading):
        linksim.load(written(tmp_path, f"SNR,CQI1,{heading}\n0,0.5,0.7\n1,0.01,0.2\n"))


def test_the_user_can_reduce_a_curves_name_to_its_setting(tmp_path):
    path = written(tmp_path, "MCS 1,,MCS 2,\nX,Y,X,Y\n0,0.5,1,0.5\n1,0.01,2,0.01\n")
    assert [curve.settings for curve in linksim.load(path, columns={"mcs": "headings"}).curves] == [
        {"mcs": 1},
        {"mcs": 2},
    ]
    assert len(linksim.load(path, where={"curve": "MCS 2"}).curves) == 1
