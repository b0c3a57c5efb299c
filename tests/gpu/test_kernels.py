"""The PTX: what ptxas makes of it, what it costs, and that it gives the cpu engine's bits."""

import json
import os
import re
import subprocess
import sys

import pytest

from linksim.engines.cpu import CpuEngine
from linksim.engines.cuda import programs, self_check
from linksim.engines.cuda.arguments import FAMILIES
from tests.support import ROOT, emulated

pytestmark = pytest.mark.slow


def test_the_cuda_engine_gives_the_cpu_engines_bits():
    done = emulated(sys.executable, "-m", "pytest", "-q", "tests/gpu/on_device.py", cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="ptxas and the stand-in driver are installed on Linux")
def test_ptxas_accepts_every_kernel_and_a_batch_keeps_its_budget():
    environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
    found = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks", "cuda", "--json"], env=environment))
    assert {(row["kernel"], row["architecture"]) for row in found["kernels"]} == {
        (kernel, f"sm_{number}") for kernel in programs.load_programs().ptx for number in (75, 80, 89, 90)
    }
    assert 0.09 < found["bler"] < 0.12
    assert found["spill_bytes"] == 0
    assert {row["family"] for row in found["other_kernels"]} == set(FAMILIES[1:])
    assert not any(row["spill_bytes"] for row in found["other_kernels"])
    assert found["launches_per_batch"] <= 12
    assert 50_000 < found["bytes_per_block"] <= 200_000


@pytest.mark.parametrize("family", FAMILIES)
def test_every_float_instruction_is_single_and_explicitly_rounded(family):
    """Any other, ptxas may fuse or approximate."""
    used = set(re.findall(r"\b(\w+(?:\.\w+)*)\.f(\d\d)\b", "".join(programs.load_programs(family).ptx.values())))
    arithmetic = {name for name, _ in used if name.split(".")[0] in ("add", "sub", "mul", "div", "fma", "sqrt", "rcp")}
    assert {bits for _, bits in used} == {"32"}
    assert {name.partition(".")[2] for name in arithmetic} == {"rn"}


def test_the_self_check_has_blocks_that_pass_and_fail_in_every_case():
    counts = [CpuEngine().run(trial) for family in FAMILIES for trial in self_check.trials(family).values()]
    assert all(2 < each.errors_after[0] < each.blocks - 2 for each in counts), [each.errors_after for each in counts]
    assert counts[0].errors_after[0] > counts[0].errors_after[1] > counts[0].errors_after[2]


def test_ptx_is_cached_and_a_damaged_or_unwritable_cache_is_no_harm(tmp_path, monkeypatch):
    builds, load = [], programs.load_programs.__wrapped__
    monkeypatch.setattr(programs, "_build", lambda _: builds.append(1) or b'[{"start": "text"}, []]')
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert (load().ptx, load().ptx, len(builds)) == ({"start": "text"}, {"start": "text"}, 1)
    (path,) = tmp_path.rglob("*.zlib")
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    assert (load().ptx, load().ptx, len(builds)) == ({"start": "text"}, {"start": "text"}, 2)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(path))  # a file, so no folder can be made
    assert (load().ptx, len(builds)) == ({"start": "text"}, 3)
