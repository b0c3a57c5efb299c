"""Each public function has a short example in its docstring, and the example runs."""

import doctest
import inspect
import shutil

import pytest

import linksim
from linksim import phy
from tests.support import ROOT

PUBLIC = {name: getattr(module, name) for module in (linksim, phy) for name in module.__all__}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(inspect.unwrap(value))}
FUNCTIONS["Results.where"] = linksim.Results.where
RUN_AN_ENGINE = ("design", "estimate_sweep", "info", "scenario_report", "sweep", "threshold", "validate")
MARKS = dict.fromkeys(RUN_AN_ENGINE, pytest.mark.slow)
MARKS |= dict.fromkeys(("reproduce", "training_data", "validate_waveform"), pytest.mark.thorough)


@pytest.mark.parametrize("name", [pytest.param(name, marks=MARKS.get(name, ())) for name in FUNCTIONS])
def test_the_example_in_a_docstring_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name == "reproduce":
        shutil.copytree(ROOT / "results/paper", "reproduction")  # it resumes from these counts
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__ or "", {}, name, None, 0)
    report = []
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert result.attempted, "it has no example"
    assert not result.failed, "".join(report)
