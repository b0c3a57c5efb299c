"""The notebook for Colab runs with a GPU and without one."""

import os
import re
import subprocess
import sys
from importlib import util

import nbformat
import pytest

from tests.support import ROOT, emulated

NOTEBOOK = ROOT / "examples/colab.ipynb"
RUN_NOTEBOOK = f"""
import nbclient, nbformat
notebook = nbformat.read({str(NOTEBOOK)!r}, 4)
for cell in notebook.cells:
    cell.source = cell.source.replace("LEAST_SECONDS = 3", "LEAST_SECONDS = 0").replace("20_000", "100")
for cell in nbclient.execute(notebook).cells:
    for output in cell.get("outputs", []):
        print(output.get("text", ""), *output.get("data", {{}}))
"""


@pytest.mark.thorough
def test_it_runs_without_a_gpu_and_says_so(tmp_path):
    environment = os.environ | {"IPYTHONDIR": str(tmp_path), "CUDA_VISIBLE_DEVICES": ""}
    command = [sys.executable, "-c", RUN_NOTEBOOK]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "There is no usable GPU here" in done.stdout, done.stderr
    assert "image/png" in done.stdout
    assert re.search(r"Cores \(\d+\): [\d,]+ blocks a second\s+GPU: none", done.stdout)


@pytest.mark.thorough
def test_it_prints_a_gpus_rate_beside_the_cores(tmp_path):
    environment = os.environ | {"IPYTHONDIR": str(tmp_path)}
    done = emulated(sys.executable, "-c", RUN_NOTEBOOK, options=["--devices=1"], cwd=tmp_path, env=environment)
    assert re.search(r"GPU: [\d,]+ blocks a second, \S+ times the cores' rate", done.stdout), done.stderr


def test_it_installs_from_the_source_only_if_linksim_is_missing(monkeypatch):
    install = next(cell.source for cell in nbformat.read(NOTEBOOK, 4).cells if cell.cell_type == "code")
    commands = []

    def run(command, **_):
        commands.append(command)
        return subprocess.CompletedProcess(command, 0, "", "")

    monkeypatch.setattr(subprocess, "run", run)
    exec(install, {})
    assert not commands
    monkeypatch.setattr(util, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match="Set SOURCE"):
        exec(install, {})
    exec(install.replace('SOURCE = ""', 'SOURCE = "linksim.whl"'), {})
    assert commands == [[sys.executable, "-m", "pip", "install", "--quiet", "linksim.whl"]]
