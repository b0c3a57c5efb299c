"""BLER tables as people really have them."""

import json
import math
import random

import openpyxl
import pytest

import linksim
from linksim import InputError
from tests.store.reading import required_db
from tests.tables import INPUTS, written

CROSSING_DB = -4 + math.log(6) / math.log(30)  # from 0.6 at -4 dB to 0.02 at -3 dB


@pytest.mark.parametrize(
    ("name", "expected_db", "warning"),
    [
        ("pathloss_column.csv", [3.43, 3.86], "left out (taken to follow from the others): 'pathloss'"),
        ("throughput_column.csv", [-3.47], ""),
        ("numbered_columns.csv", [-4.6, -6.93, -9.19], "'BLER_3' are read as repetitions"),
        ("tbs_headings.csv", [-7.4, -3.2], "'144', '504' are read as repetitions"),
        ("nr_column.csv", [-4.53, -7.53], "'nr' is read as repetitions"),
        ("long_preamble.txt", [-3.47], "left out (follows the SNR): 'speed'"),
        ("named_curves.csv", [-3.47, -2.59], ""),
        ("xy_pairs.csv", [-3.47, -6.41], "each X is read as an SNR"),
        ("no_header.txt", [1.3], "column 1 is read as the SNR"),
        ("ruled.md", [-3.47], ""),
    ],
)
def test_users_tables_give_their_crossings_and_every_guess_is_stated(name, expected_db, warning, caplog):
    assert required_db(INPUTS / name) == expected_db
    assert warning in caplog.text
    assert len(caplog.records) == bool(warning)


@pytest.mark.parametrize(
    "text",
    [
        "+-----+------+\n| SNR | BLER |\n+=====+======+\n| -4  | 0.6  |\n| -3  | 0.02 |\n+-----+------+\n",
        "┌─────┬──────┐\n│ SNR │ BLER │\n├─────┼──────┤\n│ -4  │ 0.6  │\n│ -3  │ 0.02 │\n└─────┴──────┘\n",
        "```\nSNR (dB)   Block error rate\n--------   ----------------\n      -4                0.6\n-3 0.02\n```\n",
        "BLER vs SNR\n" + 'set "up\n' * 500 + "SNR BLER\n-4 0.6\n-3 0.02\n",
        "SNR,BLER\ndB,%\n-4,60\n-3,2\nMeasured on the bench\n",
        '"SNR\n(dB)",BLER\n-4,0.6\n# -3.5,0.9\n-3,0.02\n',
        ",snr,bler\n0,-4,0.6\n1,-3,0.02\n",
        "X;Y\n-4;0,6\n-3;0,02\n",
        "-4,0;0,6\n-3,0;0,02\n",
        '{"snr_db": [-4, -3], "bler": [0.6, 0.02]}',
        '{"snr_db": {"0": -4, "1": -3}, "bler": {"0": 0.6, "1": 0.02}}',
        '{"title": "run 3", "points": [{"snr": -4, "fer": 0.6}, {"snr": -3, "fer": 0.02}]}',
        # The layout of AFF3CT.
        "[trace]\n#    ** Noise type (E) = EBN0\n# ------|-------||------|----|-----|-----|-----||---------|------\n"
        "# Es/N0 | Eb/N0 ||  FRA | BE |  FE | BER | FER || SIM_THR | ET/RT\n"
        "#  (dB) |  (dB) || | | | | || (Mb/s) | (hhmmss)\n"
        "  -4.00 |  0.77 || 1000 | 99 | 600 | 1e-2 | 6.00e-01 || 8.05 | 00h00'01\n"
        "  -3.00 |  1.77 || 5000 | 12 | 100 | 1e-4 | 2.00e-02 || 9.10 | 00h00'02  x\n# End of the simulation.\n",
    ],
)
def test_layouts(tmp_path, text):
    assert required_db(written(tmp_path, text)) == [round(CROSSING_DB, 2)]


SIONNA = (
    "EbNo [dB] | BER | BLER | bit errors | num bits | block errors | num blocks | runtime [s] | status\n"
    + "-" * 120
    + "\n     -4.0 | 1.0000e-01 | 5.0000e-01 | 500 | 5000 | 50 | 100 | 0.1 |iter: 0/100\r"
    "     -4.0 | 1.0000e-01 | 6.0000e-01 | 5000 | 50000 | 600 | 1000 | 0.4 |reached target block errors\n"
    "     -3.0 | 1.0000e-03 | 2.0000e-02 | 500 | 500000 | 200 | 10000 | 3.1 |reached max iterations\n"
    "     -2.0 | 0.0000e+00 | 0.0000e+00 | 0 | 500000 | 0 | 10000 | 3.0 |reached max iterations\n"
    "\nSimulation stopped as no error occurred @ EbNo = -2.0 dB.\n"
)


def test_what_sionna_prints_is_read_and_never_taken_for_an_snr(tmp_path, caplog):
    path, link = written(tmp_path, SIONNA), {"tbs": 504, "repetitions": 1}
    (row,) = linksim.lut(path)
    assert (row["snr_axis"], row["required_snr_db"]) == ("Eb/N0", round(CROSSING_DB, 3))
    assert "it gives Eb/N0" in caplog.text
    assert linksim.plot(path).axes[0].get_xlabel() == "Eb/N0 (dB)"
    for use in (
        lambda: linksim.throughput(curves=path, snr_db=0, rtt_ms=20, **link),
        lambda: linksim.lut(path, snr_db=0),
        lambda: linksim.lut(path, output=tmp_path / "t.h", **link),
    ):
        with pytest.raises(InputError, match=r"against Eb/N0.*--ebn0-offset-db"):
            use()
    assert required_db(path, ebn0_offset_db=3) == [round(CROSSING_DB + 3, 2)]
    assert "snr_axis" not in linksim.lut(path, columns={"snr_db": "EbNo"})[0]


def test_json_nested_as_in_sionnas_tables(tmp_path):
    sizes = {"24": {"BLER": [0.9, 0.3, 0.02]}, "100": {"BLER": [0.6, 0.02, 0]}}
    document = {"_comment": "x", "category": {"0": {"MCS": {"3": {"CBS": sizes, "SNR_db": [-4, -3, -2]}}}}}
    rows = linksim.lut(written(tmp_path, json.dumps(document), "table.json"))
    assert [(row["cbs"], round(row["required_snr_db"], 2)) for row in rows] == [(24, -2.59), (100, -3.47)]


def test_workbooks(tmp_path, caplog):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name, shift_db in (("slow", 0), ("fast", 2)):
        sheet = book.create_sheet(name)
        for row in (["Run 3"], [], [None, "SNR (dB)", "8 reps"], [None, shift_db - 4, 0.6], [None, shift_db - 3, 0.02]):
            sheet.append(row)
    book.save(path := tmp_path / "table.xlsx")
    rows = linksim.lut(path)
    assert [(row["sheet"], row["repetitions"]) for row in rows] == [("slow", 8), ("fast", 8)]
    assert (required_db(path), required_db(path, sheet="fast"), caplog.text) == ([-3.47, -1.47], [-1.47], "")
    book["fast"]["C5"] = "=1/50"
    book.save(path)
    with pytest.raises(InputError, match="sheet 'fast': line 5: 8 reps = '=1/50': must be a number"):
        linksim.load(path)


def test_options_settle_the_rest(tmp_path, caplog):
    path = written(tmp_path, "level,ideal,LS,width,junk\n-4,0.6,0.9,6,a\n-3,0.02,0.3,6,b\n-2,0.001,0.02,6,c\n")
    with pytest.raises(
        InputError, match=r"no header found for the SNR in dB or for the BLER.*'level', 'ideal'.*--column"
    ):
        linksim.load(path)
    options = {"columns": {"snr": "level", "bler": ["ideal", 3], "prbs": "width"}, "ignore_columns": "junk"}
    rows = linksim.lut(path, **options)
    assert [(row["curve"], row["bandwidth_hz"]) for row in rows] == [("ideal", 1_080_000), ("LS", 1_080_000)]
    assert required_db(path, **options) == [-3.47, -2.59]
    rows = linksim.lut(INPUTS / "tbs_headings.csv", columns={"tbs": "headings"})
    assert [(row["tbs"], row["repetitions"]) for row in rows] == [(144, None), (504, None)]
    assert required_db(INPUTS / "numbered_columns.csv", columns={"bler": "BLER_2", "label": "headings"}) == [-6.93]
    assert caplog.text == ""
    with pytest.raises(InputError, match="no column is headed 'lvl'"):
        linksim.load(path, columns={"snr_db": "lvl"})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (INPUTS / "zero_heading.csv", "column 2 .'0'.*repetitions from 1"),
        (INPUTS / "bandwidth_unit.csv", "line 2: bandwidth_hz = '180 kHz'"),
        ("snr,bler,bandwidth_hz\n0,0.5,0\n", "line 2: bandwidth_hz = '0'"),
        ("snr,bler,prbs\n0,0.5,1.5\n", "line 2: prbs = '1.5'"),
        ("snr,bler,tbs,tones,mcs\n0,0.5,264,1,0\n", "line 2: mcs = 0: gives no block of 264 bits"),
        ("snr,reps,144,504\n0,8,0.5,0.9\n", "its heading gives repetitions, and so does another column"),
        ("snr,ber\n0,0.5\n1,0.1\n", "no header found for the BLER.*'snr', 'ber', which give snr_db"),
        ("0 1 0.5\n1 1 0.1\n", "'column 3'.*by heading or number"),
        ('[{"snr": 0, "bler": 0.5},', "line 1: not valid JSON"),
    ],
)
def test_a_refusal_says_what_was_found(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        linksim.lut(written(tmp_path, source) if isinstance(source, str) else source)


def test_a_c_table_names_what_is_missing(tmp_path):
    with pytest.raises(InputError, match="each curve's repetitions, which the table lacks: give --column repetitions"):
        linksim.lut(INPUTS / "ruled.md", output=tmp_path / "t.h", tbs=256)


@pytest.mark.parametrize(
    "follower",
    [
        lambda snr_db, bler: 150 - snr_db,
        lambda snr_db, bler: round(500 * (1 - bler), -2),
        lambda snr_db, bler: "low" if snr_db < 0 else "high",
        lambda snr_db, bler: snr_db // 2,
    ],
)
def test_a_column_that_follows_the_snr_never_splits_curves_in_any_row_order(tmp_path, follower):
    points = [(site, snr_db, min(1, 10 ** (-(snr_db + site) / 4))) for site in (3, 5) for snr_db in range(-6, 7)]
    rows = [f"{site},{snr_db},{bler},{follower(snr_db, bler)}" for site, snr_db, bler in points]
    for seed in range(3):
        random.Random(seed).shuffle(rows)
        table = linksim.lut(written(tmp_path, "\n".join(["site,snr,bler,other", *rows])))
        assert sorted((row["site"], row["required_snr_db"]) for row in table) == [(3, 1), (5, -1)]
        assert "other" not in table[0]


def test_a_column_that_marks_curves_on_their_own_grids_splits_them(tmp_path):
    text = "alpha,snr,bler\n1,-4,0.6\n1,-3,0.02\n2,-3.9,0.6\n2,-2.9,0.02\n"
    assert required_db(written(tmp_path, text)) == [-3.47, -3.37]


def test_an_unknown_column_is_shown_or_named(tmp_path, caplog):
    def table(values):
        rows = [f"144,{n},{snr_db},{bler},{value}" for n, value in values for snr_db, bler in ((-4, 0.6), (-3, 0.02))]
        return written(tmp_path, "\n".join(["tbs,reps,snr,bler,spread", *rows]))

    with pytest.raises(InputError, match=r"differ in spread.*--ignore-column"):
        linksim.throughput(curves=table([(2, 1), (4, 1), (8, 200)]), snr_db=0, rtt_ms=20)
    assert linksim.lut(table([(2, 20), (4, 40)]))[1]["use_below_snr_db"] is None
    assert "left out (follows the repetitions): 'spread'" in caplog.text
    caplog.clear()
    linksim.load(table([(2, 6), (4, 6)]))
    assert "not understood, and so used only to tell curves apart: 'spread'" in caplog.text


def test_allocations_set_the_bandwidth_and_the_duration(tmp_path):
    assert linksim.throughput(curves=INPUTS / "unread_bandwidth.csv", altitude_km=600, eirp_dbm=33)[
        "snr_db"
    ] == pytest.approx(-8.00 + 10, abs=0.005)
    assert linksim.lut(INPUTS / "mcs_duration.csv")[0]["duration_ms"] == 80
    notes = linksim.throughput(curves=INPUTS / "nr_column.csv", altitude_km=600)["notes"]
    assert any("taken as LTE-M on one PRB" in note for note in notes)
    text = "tbs,reps,snr,bler,bandwidth_khz\n" + "".join(
        f"16,1,{s},{b},{k}\n" for k in (15, 45) for s, b in ((0, 1), (1, 0.1))
    )
    assert [(row["bandwidth_hz"], row["use_from_snr_db"]) for row in linksim.lut(written(tmp_path, text))] == [
        (15_000, 1),
        (45_000, 1),
    ]


def test_a_table_of_choices_with_lena_nbs_columns(tmp_path):
    """It lists only the repetitions chosen at each SNR, so each count serves from the lowest SNR that lists it."""
    lines = [
        '"SCS","ISC","NRUSC","tRU","NRU","ITBS","Qm","TBS","numTrBlks","NRep","SNR","BLER","TTI","pathloss","bandwidth"'
    ]
    for spacing_hz, tones, unit_ms, bandwidth, shift_db in ((3750, 1, 32, "3,75", 0), (15000, 3, 4, "45", 2)):
        for snr_db, count, bler in ((3, 1, 0.01), (2, 1, 0.1), (1, 2, 0), (0, 2, 0.07), (-1, 4, 0.04)):
            cells = [spacing_hz, 0, tones, unit_ms, 2, 3, 2, 104, 100, count, snr_db + shift_db, bler]
            lines.append(",".join(map(str, [*cells, 2 * unit_ms * count, 150 - snr_db, f'"{bandwidth}"'])))
    path = written(tmp_path, "\n".join(lines))
    rows = linksim.lut(path, spacing_khz=3.75)
    assert [(row["use_from_snr_db"], row["duration_ms"]) for row in rows] == [(2, 64), (0, 128), (-1, 256)]
    assert len(linksim.throughput(curves=path, altitude_km=600)["candidates"]) == 2


def test_a_table_with_conicets_columns(tmp_path):
    rows = [
        f"256,{s - 3 * n},{b},{i},{2**n},{u * 2**n}"
        for s, b in ((-4, 0.6), (-3, 0.02))
        for i, u in ((0, 10), (8, 2))
        for n in (0, 1)
    ]
    table = linksim.lut(written(tmp_path, "\n".join(["tbs,snr,bler,itbs,nr,totru", *rows])), tones=1)
    assert [(row["resource_units"], row["repetitions"], row["duration_ms"]) for row in table] == [
        (10, 1, 80),
        (10, 2, 160),
        (2, 1, 16),
        (2, 2, 32),
    ]
    assert table[1]["use_below_snr_db"] == round(CROSSING_DB, 3)


def test_a_rise_beyond_the_noise_gets_a_warning(tmp_path, caplog):
    linksim.lut(written(tmp_path, "snr,blocks,errors\n0,100,90\n1,100,4\n2,100,10\n3,100,0\n4,100,6\n"))
    linksim.lut(written(tmp_path, "snr,bler\n0,0.5\n1,0.08\n2,0.12\n3,0\n4,0.0003\n5,0.0001\n"))
    assert caplog.text == ""
    linksim.lut(INPUTS / "rising.csv", 0.15, snr_db=4)
    assert "rises beyond its noise, from a BLER of 0.01 at 0 dB to 0.3 at 4 dB" in caplog.text


@pytest.mark.parametrize("other", ["MALMÖ", "Malmo\u0308"])
def test_labels_that_differ_only_in_case_or_form(tmp_path, other, caplog):
    assert required_db(written(tmp_path, f"name,snr,bler\nMalmö,-4,0.6\n{other},-3,0.02\n")) == [-3.47]
    assert "are read as one" in caplog.text
