"""Lookup tables that cannot be mistaken: one basis, a statement, their own names in C, and reading them back."""

import itertools
import math
import re
import shutil
import subprocess

import pytest

import linksim
from linksim import InputError
from tests.support import ROOT, csv_rows, run_cli
from tests.tables import PAPER_CURVES, ideal_curve, results_of, written

needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
FORMATS = ROOT / "results/formats"


def compiled(folder, headers, body):
    """What the program prints, or else what the compiler says."""
    includes = "".join(f'#include "{header}"\n' for header in headers)
    (folder / "main.c").write_text(f"#include <stdio.h>\n{includes}int main(void) {{\n{body}\nreturn 0; }}\n")
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    built = subprocess.run(["cc", *flags, "main.c"], cwd=folder, capture_output=True, text=True)
    return built.stderr if built.returncode else subprocess.check_output([folder / "a.out"], text=True)


def harq_curves():
    """A first transmission has a BLER of 10 % at 1 dB. Four have it at -2.75 dB, where one has 0.1 ** (1 / 4)."""
    return results_of(ideal_curve(1, tbs=144, repetitions=2, max_transmissions=4))


@pytest.mark.parametrize("by_cn0", [False, True])
def test_the_snr_and_the_duration_have_one_basis(by_cn0):
    (first,) = linksim.lut(harq_curves(), by_cn0=by_cn0)
    (last,) = linksim.lut(harq_curves(), by_cn0=by_cn0, after_transmission=4)
    assert (first["required_snr_db"], first["duration_ms"], first["basis"]) == (1, 2, "first transmission")
    assert (last["required_snr_db"], last["duration_ms"], last["basis"]) == (-2.75, 8, "all 4 transmissions")


def test_a_table_of_only_the_last_transmission_gets_the_duration_of_all(tmp_path):
    path = written(tmp_path, "tbs,repetitions,max_transmissions,snr_db,bler\n144,2,4,-8,0.5\n144,2,4,-6,0.02\n")
    (row,) = linksim.lut(path, by_cn0=True)
    assert (row["duration_ms"], row["kbps"], row["basis"]) == (8, 18, "all 4 transmissions")
    with pytest.raises(InputError, match="only the BLER after transmission 4"):
        linksim.lut(path, after_transmission=1)


@pytest.mark.slow
def test_a_harq_table_promises_no_more_than_arrives(tmp_path):
    config = {"link": {"tbs": 144, "repetitions": 2, "max_transmissions": 4}}
    linksim.sweep(config | {"sweep": {"snr_db": [-9, -7, -1, 1, 3], "max_blocks": 2000}}, tmp_path / "swept.h5")
    linksim.threshold(config, tmp_path / "searched.h5", precision_db=0.3)
    for name, basis in (("swept", "first transmission"), ("searched", "all 4 transmissions")):
        (row,) = linksim.lut(tmp_path / f"{name}.h5", by_cn0=True, conservative=True)
        there = {"snr_db": row["use_from_cn0_dbhz"] - 10 * math.log10(180e3), "min_errors": 1000, "seed": 2}
        (point,) = linksim.sweep(config | {"sweep": there}).rows()
        assert row["basis"] == basis
        assert 72 * point["throughput_fraction"] > 0.88 * row["kbps"]  # less the target of 10 %, and 5 standard errors


@pytest.mark.parametrize("by_cn0", [False, True])
def test_every_table_states_what_it_holds_for(tmp_path, by_cn0):
    curves = results_of(ideal_curve(0, channel="npusch", tbs=256, repetitions=4, profile="ntn-tdl-c", antennas=1))
    for name in ("t.csv", "t.h"):
        linksim.lut(curves, 0.1, tmp_path / name, by_cn0=by_cn0, margin_db=1.5)
    (row,) = csv_rows(tmp_path / "t.csv")
    stated = [row[name] for name in ("basis", "system", "channel", "table_margin_db")]
    assert stated == ["first transmission", "nb-iot", "npusch", "1.5"]
    assert row["conditions"].startswith("NTN-TDL-C, 1 antenna")
    macros = dict(re.findall(r'#define LINKSIM_(?:CN0|LUT)_([A-Z]+) "(.*)"', (tmp_path / "t.h").read_text()))
    assert list(macros.values()) == ["first transmission", "nb-iot", "npusch", row["conditions"], "1.5 dB"]


@needs_cc
@pytest.mark.parametrize("by_cn0", [False, True])
def test_two_tables_collide_unless_they_have_prefixes(tmp_path, by_cn0):
    for name, repetitions, prefix in (("a", 4, "linksim"), ("b", 8, "linksim"), ("c", 16, "geo_")):
        curves = results_of(ideal_curve(0, tbs=144, repetitions=repetitions))
        linksim.lut(curves, 0.1, tmp_path / f"{name}.h", by_cn0=by_cn0, prefix=prefix)
    ask = "{}_shortest(1, 100000000u, 9000)->repetitions" if by_cn0 else "{}_repetitions(0, 144, 100000000u, 0)"
    both = f'printf("%d %d", {ask.format("linksim")}, {ask.format("geo")});'
    assert "Another table with the same names" in compiled(tmp_path, ["a.h", "b.h"], "")
    for order in itertools.permutations(["a.h", "a.h", "c.h"], 3):
        assert compiled(tmp_path, order, both) == "4 16"


@pytest.mark.parametrize("prefix", ["", "9a", "a b", "a*/", "\\1"])
def test_a_prefix_must_start_a_c_name(tmp_path, prefix):
    with pytest.raises(InputError, match="must be a letter"):
        linksim.lut(harq_curves(), 0.1, tmp_path / "t.h", prefix=prefix)


@needs_cc
def test_a_format_that_needs_a_feature_never_hides_a_basic_one(tmp_path):
    """12 repetitions are shorter than 16 and need less here, but only some terminals have them."""
    curves = results_of(ideal_curve(0, tbs=144, repetitions=12), ideal_curve(1, tbs=144, repetitions=16))
    linksim.lut(curves, 0.1, tmp_path / "cn0.h", by_cn0=True)
    linksim.lut(curves, 0.1, tmp_path / "lut.h")
    body = """for (int basic = 0; basic < 2; basic++)
        printf("%d %d ", linksim_shortest_of(8, 100000000u, 9000, basic)->repetitions,
               linksim_fastest_of(100000000u, 9000, basic)->repetitions);
    printf("%d %d", linksim_choose(0, 144, 100000000u, 900, 1)->repetitions,
           linksim_choose_basic(0, 144, 100000000u, 900)->repetitions);"""
    assert compiled(tmp_path, ["cn0.h", "lut.h"], body) == "12 12 16 16 12 16"
    linksim.lut(curves, 0.1, tmp_path / "cn0.csv", by_cn0=True)
    (basic,) = linksim.lut(tmp_path / "cn0.csv", cn0_dbhz=90, where={"mcs_needs": "none"})
    assert (basic["repetitions"], basic["is_fastest"]) == (16, True)


@pytest.mark.parametrize("suffix", ["csv", "json", "md"])
def test_a_saved_table_answers_as_its_curves_do(tmp_path, suffix):
    path = tmp_path / f"lut.{suffix}"
    linksim.lut(PAPER_CURVES, [0.1, 0.01], path, margin_db=1)
    for query, target in itertools.product(({"snr_db": -5.3}, {"snr_db": 3}, {"cn0_dbhz": 50}), (0.1, 0.01)):
        saved = linksim.lut(path, target, margin_db=0.5, **query)
        direct = linksim.lut(PAPER_CURVES, target, margin_db=1.5, **query)
        for ours, theirs in zip(saved, direct, strict=True):
            names = ("tbs", "repetitions", "duration_ms", "basis", "table_margin_db")
            assert [ours[name] for name in names] == [theirs[name] for name in names]
            assert ours["margin_db"] == pytest.approx(theirs["margin_db"], abs=0.01)


@needs_cc
def test_the_committed_tables_answer_as_their_headers_and_share_a_program(tmp_path):
    linksim.lut(FORMATS / "nb-iot-geo.csv", output=tmp_path / "again.h")
    assert (tmp_path / "again.h").read_text() == (FORMATS / "nb-iot-geo.h").read_text()
    linksim.lut(FORMATS / "nb-iot-geo.csv", output=tmp_path / "nb.h", prefix="nb")
    assert "Another table" in compiled(tmp_path, [FORMATS / "lte-m-geo.h", FORMATS / "nb-iot-geo.h"], "")
    for prefix, name in (("linksim", "lte-m-geo"), ("nb", "nb-iot-geo")):
        body = f"""const {prefix}_cn0_format *f = {prefix}_shortest(400, 100000000u, 4162);
        printf("%d %d %d", (int)f->tbs, f->tones, (int)f->duration_ms);"""
        (row,) = linksim.lut(FORMATS / f"{name}.csv", cn0_dbhz=41.62, tbs=400)
        expected = f"{row['tbs']} {row.get('tones', 0)} {row['duration_ms']}"
        assert compiled(tmp_path, [FORMATS / "lte-m-geo.h", "nb.h"], body) == expected


def test_more_power_never_lengthens_a_saved_tables_answer():
    table = FORMATS / "nb-iot-leo.csv"
    assert linksim.lut(table, cn0_dbhz=10, tbs=400)[0]["status"] == "not reached"
    durations_ms = [linksim.lut(table, cn0_dbhz=level, tbs=400)[0]["duration_ms"] for level in range(30, 70, 8)]
    assert durations_ms == sorted(durations_ms, reverse=True)


def test_what_a_saved_table_cannot_answer_is_refused(tmp_path):
    table = FORMATS / "nb-iot-geo.csv"
    for ask, message in [
        (lambda: linksim.lut(table, snr_db=0), "give --cn0-dbhz"),
        (lambda: linksim.lut(table, 0.01, cn0_dbhz=40), "give --target-bler 0.1"),
        (lambda: linksim.lut(table, cn0_dbhz=40, tbs=5000), "holds 5000 bits"),
        (lambda: linksim.lut(ROOT / "results/paper/lut.csv", output=tmp_path / "t.h"), "needs its curves"),
        (lambda: linksim.throughput(curves=table, rtt_ms=20, snr_db=0), "holds no curves"),
    ]:
        with pytest.raises(InputError, match=message):
            ask()


def test_a_block_that_is_larger_than_its_coded_bits_is_said_not_to_decode():
    rows = linksim.lut(PAPER_CURVES, tbs=504)
    assert "cannot decode at any SNR, because its code rate is 1.83" in rows[0]["note"]  # 528 bits in 288
    assert "may never decode" in rows[1]["note"]


def test_a_saved_table_survives_a_spreadsheet(tmp_path):
    """Its columns and rows come back in another order, with decimal commas and thousands separators."""
    linksim.lut(PAPER_CURVES, output=tmp_path / "lut.csv")
    rows = csv_rows(tmp_path / "lut.csv")
    names = [name for name in sorted(rows[0]) if name not in ("note", "conditions")]
    lines = [";".join(row[name].replace(".", ",").replace("180000", "180.000") for name in names) for row in rows]
    saved = written(tmp_path, "\n".join([";".join(names), *reversed(lines)]))
    answers = {row["tbs"]: row["repetitions"] for row in linksim.lut(saved, cn0_dbhz=50)}
    assert answers == {row["tbs"]: row["repetitions"] for row in linksim.lut(PAPER_CURVES, cn0_dbhz=50)}


def test_a_table_states_an_unusual_decoder():
    usual, unscaled = (linksim.lut(results_of(ideal_curve(0, extrinsic_scale=scale))) for scale in (0.75, 1))
    assert "extrinsic" not in usual[0]["conditions"]
    assert "extrinsic" in unscaled[0]["conditions"]


def test_the_command_writes_each_output(tmp_path):
    done = run_cli("lut", PAPER_CURVES, "-o", tmp_path / "t.csv", "-o", tmp_path / "t.h", "--prefix", "leo")
    assert done.returncode == 0, done.stderr
    assert len(csv_rows(tmp_path / "t.csv")) == 16
    assert "leo_repetitions" in (tmp_path / "t.h").read_text()
