"""The lean build gives what Numba's ordinary one gives, and gives way to it when Numba changes."""

import subprocess
import sys

import numba
import pytest
from numba.core import codegen
from numba.core.compiler import Compiler

from linksim.kernels.primitives import lean_build
from tests.support import ROOT, trial_of


def test_it_is_used_with_the_pinned_numba():
    assert lean_build.pipeline(is_entry_point=True) is not Compiler


def test_it_gives_way_to_another_version_or_a_missing_part(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(numba, "version_info", numba.version_info._replace(short=(0, 99)))
        assert lean_build.pipeline(is_entry_point=False) is Compiler
    monkeypatch.delattr(codegen.CPUCodeLibrary, "_optimize_final_module")
    assert lean_build.pipeline(is_entry_point=True) is Compiler


@pytest.mark.slow
@pytest.mark.thorough
def test_the_ordinary_build_gives_the_same_counts(cpu, tmp_path, monkeypatch):
    program = (
        "import numba; numba.version_info = numba.version_info._replace(short=(0, 99));"
        "from tests.support import trial_of; from linksim.engines.cpu import CpuEngine;"
        "print(CpuEngine().run(trial_of(-3, 500)))"
    )
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert printed.strip() == str(cpu.run(trial_of(-3, 500)))
