import pytest

import linksim
from linksim import InputError

LONG = "tbs,repetitions,snr_db,bler\n504,8,-1.5,0.5\n504,8,2,0.01\n504,16,-1.5,0.2\n504,16,2,0.001\n"
WIDE = "snr_db,8,16\n-1.5,0.5,0.2\n2,0.01,0.001\n"
EXPECTED = [(8, -1.5, 0.5), (8, 2, 0.01), (16, -1.5, 0.2), (16, 2, 0.001)]


def read(tmp_path, data, **where):
    path = tmp_path / "table.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return linksim.load(path, **where)


@pytest.mark.parametrize(
    "data",
    [
        LONG,
        WIDE,
        WIDE.replace(",8,16", ",8.0,1.6E+01"),
        LONG.encode("utf-8-sig"),
        LONG.replace(",", "\t").encode("utf-16"),
        LONG.replace("\n", "\r\n\r\n").upper(),
        LONG.replace(",", ";").replace(".", ","),
        "BLER vs SNR, run 3\n,,,\n" + LONG.replace("-", "\u2212"),
        "# " + WIDE.replace(",", "  "),
        "SNR (dB),R=8,16 reps\n2,1%,0.1 %\n-1.5,50%,20%\n",
        "SNR [dB];rep8 (%);rep16 (%);\n-1,5;50;20;\n2;1;0,1;\n5;;NaN;\n",
        'Reps,Es/N0,Frames,Block errors,BER\n8,-1.5,"1,000",500,0.1\n8,2,1e3,10,0.2\n'
        "16,-1.5,1000,200,0.3\n16,2,1000,1,0\n",
        LONG + LONG.splitlines()[1],
    ],
)
def test_tables_as_people_save_them(tmp_path, data):
    rows = read(tmp_path, data, tbs=504).rows()
    assert [(row["repetitions"], row["snr_db"], row["bler"]) for row in rows] == EXPECTED
    assert {row["tbs"] for row in rows} == {504}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LONG.replace("0.5", "50"), "line 2: bler = '50'.*percent"),
        (LONG.replace(".", ","), "line 2.*decimal commas"),
        (LONG.replace("0.01", "low"), "line 3: bler = 'low': must be a number"),
        (LONG.replace("snr_db", "EbN0"), "not Eb/N0"),
        (LONG + "504,8,2,0.02\n", "lines 3 and 6"),
        (LONG.replace(",", ";").replace("0.5", "0,5"), "could be a decimal mark"),
        (LONG.replace("504,16", ",16"), "line 4: tbs"),
        ("snr,blocks,errors\n0,10,11\n", "more than the 10 blocks"),
        ("snr,blocks,errors,bler\n0,1000,5,0.5\n", "contradicts"),
        ("snr,bler,fer\n0,0.1,0.2\n", "both give bler"),
        ("SNR (dB) 8 16\n0 0.5 0.2\n", "line 2: has 3 cell"),
        (WIDE.replace(",16", ",many"), "column 3 .* names no repetition count"),
        ("snr,bler,site\n0,1,\u00e9".encode() + b"\xe9", "damaged"),
        ("snr,bler\n", "no BLER values"),
        (b"PK\x03\x04", "workbook"),
        (b"\x00\x01\x02\xff\x00\x00", "not a text file"),
    ],
)
def test_ambiguous_tables_are_refused_with_the_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(tmp_path, data)


def test_other_columns_tell_curves_apart(tmp_path):
    results = read(
        tmp_path, "profile,site,snr,bler\nNTN_TDL_A,x,0,0.5\nntn-tdl-a,x,1,0.1\nntn-tdl-a,y,2,0.5\nntn-tdl-a,y,3,0.1\n"
    )
    assert [curve.settings for curve in results.curves] == [{"profile": "ntn-tdl-a", "site": site} for site in "xy"]


def test_npusch_tables_get_their_true_durations(tmp_path):
    (curve,) = read(tmp_path, "tbs,tones,repetitions,snr,bler\n504,3,2,0,0.5\n504,3,2,1,0.01\n").curves
    assert (curve.facts["duration_ms"], curve.facts["bandwidth_hz"]) == (24, 45_000)
