"""The C header, compiled and asked as firmware would."""

import itertools
import shutil
import subprocess

import pytest

import linksim
from linksim import InputError
from tests.tables import ideal_curve, results_of, written

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def printed(tmp_path, curves, body):
    linksim.lut(results_of(*curves), 0.1, tmp_path / "lut.h")
    (tmp_path / "main.c").write_text(f'#include <stdio.h>\n#include "lut.h"\nint main(void) {{\n{body}\nreturn 0; }}\n')
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c"], cwd=tmp_path, check=True)
    return subprocess.check_output([tmp_path / "a.out"], text=True)


def test_resource_units_that_follow_from_the_tbs_make_no_variants(tmp_path):
    """The program uses every name of the first header, and lays out its entry as that did."""
    cases = itertools.product((88, 256, 408), (1, 12), ((1, 5), (4, -3)))
    curves = [ideal_curve(db, channel="npusch", tbs=tbs, tones=tones, repetitions=n) for tbs, tones, (n, db) in cases]
    body = """
    linksim_lut_entry first = {0, 88, 100000000u, 500, 1};
    printf("%d %d ", (int)LINKSIM_LUT_VARIANTS, LINKSIM_LUT_ENTRIES);
    printf("%d ", first.min_snr_cdb == linksim_lut[0].min_snr_cdb);
    printf("%d %d ", linksim_repetitions(0, 256, 100000000u, 1000), linksim_repetitions(1, 408, 100000000u, 0));
    printf("%s", linksim_lut_variants[1]);"""
    assert printed(tmp_path, curves, body) == "2 12 1 1 4 tones = 12"


def test_the_chosen_format_is_the_shortest_by_brute_force(tmp_path):
    """Three repetitions cannot be signalled. A resource unit lasts 8 ms on one tone and 4 ms on three."""
    needs_db = {(2, 1): 5, (2, 2): 1.5, (2, 3): -1, (2, 8): -4, (3, 1): 2, (3, 4): -4.5, (5, 1): 0, (5, 2): 1}
    curves = [
        ideal_curve(db + tones, channel="npusch", tbs=256, tones=tones, resource_units=units, repetitions=n)
        for tones in (1, 3)
        for (units, n), db in needs_db.items()
    ]
    body = """
    for (int tones = 1; tones <= 3; tones += 2) for (int skip = 0; skip < 2; skip++) for (int db = -5; db < 10; db++) {
        int allocation = linksim_find_allocation(0, tones, 15000);
        const linksim_format *f = linksim_choose(allocation, 256, 100000000u, 100 * db, skip);
        if (f) printf("%d %d %d %d\\n", (int)f->duration_ms, f->resource_units, f->repetitions, f->signallable);
        else printf("\\n");
    }"""
    expected = []
    for tones, skip, snr_db in itertools.product((1, 3), (0, 1), range(-5, 10)):
        usable = [(units * n, db, units, n) for (units, n), db in needs_db.items() if db + tones <= snr_db]
        total, _, units, n = min((entry for entry in usable if not (skip and entry[3] == 3)), default=[0] * 4)
        expected.append(f"{total * {1: 8, 3: 4}[tones]} {units} {n} {int(n != 3)}" if total else "")
    assert printed(tmp_path, curves, body).splitlines() == expected


def test_lte_m_allocations_and_marks(tmp_path):
    curves = [ideal_curve(0, tbs=tbs, repetitions=8) for tbs in (144, 256, 504)]
    curves += [ideal_curve(0, tbs=208, repetitions=8, prbs=2, ce_mode=mode) for mode in "AB"]
    body = """
    const int sizes[] = {144, 256, 504};
    for (int i = 0; i < 3; i++) {
        const linksim_format *f = linksim_choose(linksim_find_allocation(1, 0, 15000), sizes[i], 100000000u, 0, 0);
        printf("%d/%d/%d ", f->signallable, f->mcs, f->bits_per_symbol);
    }
    printf("%d %d", linksim_find_allocation(2, 0, 15000), linksim_find_allocation(3, 0, 15000));"""
    assert printed(tmp_path, curves, body) == "1/10/2 2/15/2 0/-1/2 -2 -1"


@pytest.mark.parametrize(("repetitions", "target"), [(70_000, 0.1), (1, 1e-10)])
def test_what_would_not_fit_its_field_is_refused(tmp_path, repetitions, target):
    path = written(tmp_path, f"tbs,reps,snr,bler\n16,{repetitions},0,1\n16,{repetitions},1,1e-12\n")
    with pytest.raises(InputError, match="a C table holds"):
        linksim.lut(path, target, tmp_path / "lut.h")


def test_allocations_are_named_by_their_ce_mode(tmp_path):
    curves = [ideal_curve(0, tbs=208, repetitions=8, prbs=2, ce_mode=mode) for mode in "AB"]
    linksim.lut(results_of(*curves), output=tmp_path / "lut.h")
    assert all(f'{{2, 0, 15000, "ce_mode = {mode}"}}' in (tmp_path / "lut.h").read_text() for mode in "AB")
