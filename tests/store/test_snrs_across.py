"""Tables with the SNRs along the top row."""

import json

import openpyxl
import pytest

import linksim
from linksim import InputError
from tests.store.reading import assert_order_is_free, curves_in, required_db
from tests.tables import INPUTS, written

ACROSS = {"snr_db": "headings"}
EXPECTED = [(4, -4, 0.6), (4, -3, 0.02), (8, -4, 0.2), (8, -3, 0.01)]


def points_in(path, **options):
    return [(row["repetitions"], row["snr_db"], row["bler"]) for row in linksim.load(path, **options).rows()]


def test_it_reads_as_the_same_table_does_with_the_snrs_down(tmp_path, caplog):
    path = INPUTS / "snr_across.csv"
    assert required_db(path) == [-2.23, -4.77]
    columns = zip(*(line.split(",") for line in path.read_text().splitlines()))
    assert curves_in(path) == curves_in(written(tmp_path, "\n".join(map(",".join, columns))))
    assert caplog.text == ""
    assert_order_is_free(tmp_path, path.read_text())


@pytest.mark.parametrize(
    ("text", "is_guess"),
    [
        ("Run 3\nSNR;-4,0;-3,0\nR=4;0,6;0,02\nR=8;0,2;0,01", False),
        ("| SNR | -4 | -3 |\n|---|---|---|\n| 4 reps | 60% | 2% |\n| 8 reps | 20% | 1% |", False),
        ("SNR (dB)  -4   -3\n4 reps    0.6  0.02\n8 reps    0.2  0.01", False),
        ("reps \\ SNR (dB),-4,-3\n4,0.6,0.02\n8,0.2,0.01", False),
        ("reps/SNR,-4,-3\n4,0.6,0.02\n8,0.2,0.01", False),
        ("reps,SNR=-4,SNR=-3 dB\n4,0.6,0.02\n8,0.2,0.01", False),
        ("SNR,-4,-3\n4 reps,0.6,0.02\nSNR,-3,-4\n8 reps,0.01,0.2", False),
        ("reps,SNR,-4,-3\n4,errors,60,2\n4,blocks,100,100\n8,errors,20,1\n8,blocks,100,100", False),
        ("tbs,reps,-4 dB,-3 dB\n256,4,0.6,0.02\n256,8,0.2,0.01", True),
        ("reps,-4,-3\n4,0.6,0.02\n8,0.2,0.01", True),
        ("reps,-4,-3\n4,0.6,0.02\nreps,-3,-4\n8,0.01,0.2", True),
        (",-4,-3\n4 reps,0.6,0.02\n8 reps,0.2,0.01", True),
        ("BLER (%),-4,-3\n4 reps,60,2\n8 reps,20,1", True),
        (json.dumps([{"reps": 4, "-4": 0.6, "-3": 0.02}, {"reps": 8, "-4": 0.2, "-3": 0.01}]), True),
    ],
)
def test_layouts(tmp_path, caplog, text, is_guess):
    assert points_in(written(tmp_path, text)) == EXPECTED
    assert ("top row are read as SNRs" in caplog.text) == is_guess
    caplog.clear()
    assert points_in(written(tmp_path, text), columns=ACROSS) == EXPECTED
    assert "top row" not in caplog.text


@pytest.mark.parametrize("corner", ["SNR", None])
def test_a_workbook_whose_table_starts_further_in(tmp_path, corner):
    book = openpyxl.Workbook()
    for row in ([], [None, corner, -4, -3], [None, "4 reps", 0.6, 0.02], [None, "8 reps", 0.2, 0.01]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert points_in(tmp_path / "book.xlsx") == EXPECTED


def test_positive_snrs_are_not_taken_for_repetitions(tmp_path):
    assert required_db(written(tmp_path, "SNR,1,2\nBLER,1,0.01")) == [1.5]
    assert required_db(written(tmp_path, "SNR,1,2,4\nMCS 1,1,0.01,\nMCS 2,1,1,0.01")) == [1.5, 3]


@pytest.mark.parametrize("top", ["SNR,-1,1", "SNR,0,2", "MCS,1,3", "site,-1,1"])
def test_where_either_way_could_hold_the_snrs_the_user_says(tmp_path, top):
    path = written(tmp_path, f"{top}\n4,1,0.01\n8,0.1,0.001")
    with pytest.raises(InputError, match="snr_db=headings"):
        linksim.load(path)
    first_db = int(top.split(",")[1])
    assert required_db(path, columns=ACROSS)[0] == first_db + 1


def test_no_block_is_lost_above_one_whose_snrs_look_like_repetitions(tmp_path):
    assert required_db(written(tmp_path, "SNR,-3,-1\n8 reps,1,0.01\nSNR,2,4\n4 reps,1,0.01")) == [3, -2]


def test_a_column_that_the_user_names_holds_the_snrs(tmp_path):
    assert required_db(written(tmp_path, "SNR -3 0.5\nSNR -1 0.02"), columns={"snr_db": 2, "bler": 3}) == [-2]


def test_bare_numbers_that_name_the_rows_take_a_role(tmp_path):
    path = written(tmp_path, "SNR,-4,-3\n0,0.6,0.02\n1,0.9,0.05")
    assert [row["mcs"] for row in linksim.lut(path, columns=ACROSS | {"mcs": "headings"})] == [0, 1]


def test_ebn0_along_the_top_needs_its_offset(tmp_path):
    path = written(tmp_path, "Eb/N0,-1,1\nBLER,1,0.01")
    with pytest.raises(InputError, match="not Eb/N0"):
        linksim.load(path)
    assert required_db(path, ebn0_offset_db=3) == [3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SNR,-4,-3\n4 reps,0.6,0.02\n8 reps,0.2,low", "line 3: 8 reps = 'low'"),
        ("Run 3\nSNR,-4,300\n4 reps,0.6,0.02", "line 2: SNR = '300'"),
        ("SNR,-4,-3\n4 reps,0.6,0.02\n4 reps,0.2,0.01", "lines 2 and 3 give one curve two values"),
        ("SNR,-4,-3\nBLER,0.6,0.02\nEb/N0,1,2", "line 3: gives a second axis"),
        ("SNR,-4,-3\nideal,0.6,0.02\nLS,0.9,0.1", "'ideal', 'LS'.*--column bler=HEADING"),
        ("SNR,-4,x,-3\n4 reps,0.6,0.2,0.02", "column 3 holds what may be BLERs, but its heading 'x' is no SNR"),
        ("SNR,-4,,-3\n4 reps,0.6,0.2,0.02", "column 3 holds what may be BLERs"),
    ],
)
def test_a_refusal_names_the_line_of_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        linksim.load(written(tmp_path, text))
