"""Results in a notebook, in pandas and in MATLAB."""

import re
import sys
from dataclasses import replace

import nbclient
import nbformat
import numpy as np
import pytest
from scipy.io import loadmat

import linksim
from tests.support import ROOT, run_cli
from tests.tables import PAPER_CURVES, ideal_curve, results_of

STUDY = {"link": {"tbs": 144, "repetitions": 2}, "sweep": {"snr_db": 0}}


@pytest.mark.thorough
def test_the_example_notebook_runs_and_shows_its_results(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    nbclient.execute(notebook, cwd=tmp_path)
    for cell in cells:
        shown = [output.data for output in cell.outputs if "data" in output]
        pages = "".join(data.get("text/html", "") for data in shown)
        assert sum("image/png" in data for data in shown) == cell.source.count("linksim.plot"), cell.source
        assert "linksim.plot" in cell.source or "<table" in pages, cell.source
        assert ('<progress value="1.000">' in pages) == bool(re.search(r"linksim\.(sweep|threshold)", cell.source))


def test_progress_shows_in_a_script_only_if_asked(capsys):
    for progress, is_shown in ((None, False), (False, False), (True, True)):
        linksim.sweep(STUDY, engine="cpu", progress=progress)
        assert ("100%" in capsys.readouterr().err) == is_shown


def test_results_print_short_and_say_what_is_left_out():
    results = linksim.load(PAPER_CURVES)
    assert len(str(results).splitlines()) < len(results.curves) + 5
    text = str(results.rows())
    assert len(text.splitlines()) < 40
    assert f"of {len(results.rows())} rows" in text and "profile = ntn-tdl-a" in " ".join(text.split())
    assert str(linksim.Table()) == "No rows."


def test_users_text_stays_text_in_html():
    hostile = "<img src=x>"
    curves = results_of(*(ideal_curve(0).with_settings({hostile: hostile * n}) for n in (1, 2)))
    for result in (curves, curves.rows(), linksim.lut(curves, 1e-9), replace(linksim.budget(600), notes=[hostile])):
        assert "<img" not in result._repr_html_() and "&lt;img" in result._repr_html_()


def test_pandas_gets_every_point_and_is_optional(monkeypatch):
    results = linksim.load(PAPER_CURVES)
    frame = results.to_pandas()
    assert frame["bler"].tolist() == [point.bler for curve in results.curves for point in curve.points]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_pandas()


def test_matlab_gets_the_same_numbers_as_doubles(tmp_path):
    assert run_cli("export", PAPER_CURVES, "--tbs", 504, "-o", tmp_path / "out.mat").returncode == 0
    results, saved = linksim.load(PAPER_CURVES, tbs=504), loadmat(tmp_path / "out.mat", simplify_cells=True)
    for name in ("snr_db", "bler", "blocks", "repetitions"):
        assert saved["points"][name].dtype == float
        assert saved["points"][name].tolist() == [row[name] for row in results.rows()]
    assert np.isnan(saved["points"]["tones"]).all() and set(saved["points"]["estimator"]) == {"average"}
    for struct, curve in zip(saved["curves"], results.curves, strict=True):
        assert (struct["repetitions"], struct["bler"].tolist()) == (curve.repetitions, curve.bler.tolist())


def test_any_column_becomes_a_matlab_field_of_its_own(tmp_path):
    names = ["höhe", "hähe", "2nd", "_x", "long" * 30, "long" * 31]
    curve = ideal_curve(0, snrs_db=[0]).with_settings({name: f"ü{number}" for number, name in enumerate(names)})
    linksim.export(results_of(curve), tmp_path / "out.mat")
    saved = loadmat(tmp_path / "out.mat", simplify_cells=True)
    for struct in (saved["points"], saved["curves"]):
        assert all(re.fullmatch(r"[A-Za-z]\w{0,62}", field, re.ASCII) for field in struct)
        assert {f"ü{number}" for number in range(len(names))} <= set(map(str, struct.values()))
