"""The table from C/N0 to format, against a search of every curve."""

import itertools
import math
import shutil
import subprocess

import numpy as np
import pytest

import linksim
from linksim import InputError
from tests.support import ROOT, csv_rows
from tests.tables import ideal_curve, results_of


def scattered_curves():
    """With their required C/N0. Three repetitions cannot be signalled."""
    random, curves = np.random.default_rng(1), []
    allocations = ((3.75, 1), (15, 1), (15, 12))
    for (spacing_khz, tones), units, mcs, count in itertools.product(allocations, (1, 4), (2, 6, 10), (1, 3, 8)):
        keys = {"spacing_khz": spacing_khz, "tones": tones, "resource_units": units, "mcs": mcs, "repetitions": count}
        needs_db = round(mcs - 10 * math.log10(count) + random.normal(0, 2), 1)
        curve = ideal_curve(needs_db, channel="npusch", **keys)
        curves.append((curve, needs_db + 10 * math.log10(1000 * spacing_khz * tones)))
    return curves


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_header_and_the_rows_answer_as_a_search_of_every_curve_does(tmp_path):
    curves = scattered_curves()
    results = results_of(*(curve for curve, _ in curves))
    rows = linksim.lut(results, 0.1, tmp_path / "cn0.h", by_cn0=True, margin_db=1)
    linksim.lut(results, 0.1, tmp_path / "lut.h")
    (tmp_path / "main.c").write_text(r"""
        #include <stdio.h>
        #include "lut.h"
        #include "cn0.h"
        int main(void) {
            for (int db = 25; db < 70; db++) for (int bits = 0; bits < 800; bits += 100) {
                const linksim_cn0_format *a = linksim_shortest(bits, 100000000u, 100 * db);
                const linksim_cn0_format *b = linksim_fastest(100000000u, 100 * db);
                printf("%d %d %d %f\n", db, bits, a ? (int)a->duration_ms : 0, b ? 1.0 * b->tbs / b->duration_ms : 0);
            }
            return 0;
        }
    """)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c"], cwd=tmp_path, check=True)
    for line in subprocess.check_output([tmp_path / "a.out"], text=True).splitlines():
        cn0_dbhz, bits, duration_ms, kbps = map(float, line.split())
        usable = [
            (curve.tbs, curve.facts["duration_ms"])
            for curve, needs_dbhz in curves
            if needs_dbhz + 1 <= cn0_dbhz and curve.facts["signallable"]
        ]
        assert duration_ms == min((ms for tbs, ms in usable if tbs >= bits), default=0)
        assert kbps == pytest.approx(max((tbs / ms for tbs, ms in usable), default=0), abs=1e-5)
        fastest = [row["kbps"] for row in rows if row["is_fastest"] and row["use_from_cn0_dbhz"] <= cn0_dbhz]
        assert kbps == pytest.approx([0, *fastest][-1], rel=1e-3)
    assert len(rows) < len(curves)
    assert linksim.lut(results_of(*results.curves[::-1]), by_cn0=True, margin_db=1) == rows


def test_curves_of_two_channels_make_no_table():
    with pytest.raises(InputError, match="differ in antennas"):
        linksim.lut(results_of(ideal_curve(0, antennas=1), ideal_curve(0, antennas=2)), by_cn0=True)


@pytest.mark.parametrize("name", ["nb-iot-geo", "nb-iot-leo", "lte-m-geo", "lte-m-leo"])
def test_a_committed_table_is_what_its_study_gives(name):
    """A few rows are simulated again, with another seed. Each figure has a 95 % interval of 0.25 dB either side."""
    rows = csv_rows(ROOT / f"results/formats/{name}.csv")
    assert f"#define LINKSIM_CN0_FORMATS {len(rows)}\n" in (ROOT / f"results/formats/{name}.h").read_text()
    for row in rows[len(rows) // 4 :: len(rows) // 4]:
        keys = ("tbs", "modulation", "repetitions", "tones", "spacing_khz", "resource_units", "prbs", "ce_mode")
        overrides = [f"link.{key}={row[key]}" for key in keys if row.get(key)] + ["sweep.seed=2"]
        (again,) = linksim.threshold(f"{name}-formats", overrides=overrides, precision_db=0.25, workers=1)
        assert again["required_snr_db"] == pytest.approx(float(row["required_snr_db"]), abs=0.65)
