import json
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import linksim
from linksim import InputError
from linksim.analysis.intervals import binomial_interval, bler_interval, throughput_variance
from linksim.counts import Counts
from linksim.engines import Outcomes
from tests.support import csv_rows


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return write


def decades(label=""):
    """BLER falls a decade per 5 dB, and each doubling of the repetitions gains 3 dB."""
    rows = [
        f"504,{2**n},{snr_db},100000,{round(1e5 * min(1, 10 ** (-(snr_db + 3 * n) / 5)))},{label}"
        for n in range(3)
        for snr_db in range(-8, 13, 2)
    ]
    return "tbs,repetitions,snr_db,blocks,errors,site\n" + "\n".join(rows) + "\n"


def test_interpolation_is_in_log_bler(table):
    rows = linksim.lut(table(decades()), [0.1, 0.01])
    assert [row["required_snr_db"] for row in rows] == pytest.approx([5, 2, -1, 10, 7, 4], abs=0.002)
    assert [(row["use_from_snr_db"], row["use_below_snr_db"]) for row in rows[:3]] == [(5, None), (2, 5), (-1, 2)]
    assert all(row["required_snr_low_db"] < row["required_snr_db"] < row["required_snr_high_db"] for row in rows)


def test_a_query_gives_the_fewest_repetitions_and_the_margin(table):
    path = table(decades())

    def answer(**options):
        (row,) = linksim.lut(path, **options)
        return row["repetitions"], row["margin_db"], row["status"]

    assert answer(snr_db=2.01) == (2, 0.01, "reached")
    assert answer(snr_db=2.01, conservative=True)[0] == 4
    assert answer(snr_db=2.5, margin_db=1) == (4, 2.5, "reached")
    assert answer(snr_db=-3) == (None, -2, "not reached")
    assert answer(cn0_dbhz=10 * np.log10(180e3) + 6)[:2] == (1, 1)


@pytest.mark.parametrize(
    ("text", "snr_db", "status"),
    [
        ("snr,bler\n0,0.9\n1,0.5\n2,0.11", None, "not reached"),
        ("snr,bler\n0,0.09\n1,0.01", None, "below range"),
        ("snr,bler\n0,0.5\n1,0", 1, "upper bound"),
        ("snr,blocks,errors\n0,10,5\n1,10,0", None, "not reached"),  # no errors in 10 blocks proves too little
        ("snr,bler\n3,0.01\n1,0.08\n0,1\n2,0.12", 1, "reached"),  # unsorted; 0.08 and 0.12 pool to 0.1
    ],
)
def test_never_extrapolates_and_pools_rising_points(table, text, snr_db, status):
    (row,) = linksim.lut(table(text))
    assert (row["required_snr_db"], row["status"]) == (snr_db, status)


def test_a_curve_that_never_helps_has_no_range(table):
    rows = linksim.lut(table("snr,1,2,4\n0,1,1,0.1\n1,0.1,1,0.01\n2,0.01,0.1,0.001"), tbs=144)
    assert [row["use_from_snr_db"] for row in rows] == [1, None, 0]


HOSTILE = '=cmd|"x" */ <b>??/\\'


def hostile_table(table):
    quoted = '"' + HOSTILE.replace('"', '""') + '"'
    return table(decades("a") + decades(quoted).partition("\n")[2])


def test_users_text_stays_text(table, tmp_path):
    for suffix in ("csv", "json", "md"):
        linksim.lut(hostile_table(table), 0.1, tmp_path / f"lut.{suffix}")
    assert {row["site"] for row in csv_rows(tmp_path / "lut.csv")} == {"a", "'" + HOSTILE}
    assert {row["site"] for row in json.loads((tmp_path / "lut.json").read_text())} == {"a", HOSTILE}
    assert r'=cmd\|"x" \*/ \<b\>' in (tmp_path / "lut.md").read_text()
    linksim.plot(hostile_table(table), tmp_path / "plot.svg", title="$^$")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_header_compiles_and_answers(table, tmp_path):
    linksim.lut(hostile_table(table), [0.1, 0.01], tmp_path / "lut.h", margin_db=0.5)
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "lut.h"\nint main(void) {\n'
        'for (int snr = -100; snr < 700; snr += 350) printf("%d ", linksim_repetitions(0, 504, 100000000, snr));\n'
        'printf("%d %s", linksim_repetitions(1, 504, 10000000, 600), linksim_lut_variants[1]); return 0; }\n'
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "a.out"], text=True) == f"0 2 1 4 site = {HOSTILE}"


def test_bad_requests(table, tmp_path):
    path = table("snr,bler\n0,0.5\n1,0.01")
    for options, message in [
        ({"target_bler": 10}, "strictly between 0 and 1"),
        ({"conservative": True}, "needs intervals"),
        ({"output": path}, "also the input"),
        ({"output": tmp_path / "lut.xls"}, "must end in"),
        ({"snr_db": float("nan")}, "snr_db = nan"),
    ]:
        with pytest.raises(InputError, match=message):
            linksim.lut(path, **options)


@pytest.mark.parametrize(("errors", "blocks"), [(0, 100), (7, 50), (200, 100_000), (30, 30)])
def test_intervals_are_clopper_pearson(errors, blocks):
    assert binomial_interval(errors, blocks) == pytest.approx(tuple(stats.binomtest(errors, blocks).proportion_ci()))


def test_weighted_intervals_scale_with_the_weights():
    low, high = bler_interval(Counts(10**6, 100, error_weight=0.1, error_weight_squared=1e-4), "importance")
    assert (low, high) == pytest.approx(np.multiply(binomial_interval(100, 10**6), 1e-3), rel=1e-3)


def test_throughput_variance_matches_the_scatter():
    rng, tallies = np.random.default_rng(0), []
    for _ in range(2000):
        fails = rng.random(400) < np.array([[0.6], [0.3], [0.2]])
        tallies.append(Outcomes(fails, ~fails, fails.astype(int)).tally())
    fractions = [counts.throughput_fraction for counts in tallies]
    assert np.mean(fractions) == pytest.approx(0.8 / 1.9, abs=0.003)
    assert np.mean([throughput_variance(counts) for counts in tallies]) == pytest.approx(np.var(fractions), rel=0.1)
