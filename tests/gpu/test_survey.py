"""A driver that shows no GPU is explained, and several GPUs are checked side by side."""

import os
import platform
import re
import sys

import pytest

from linksim.engines.cuda.survey import _explain_no_device
from tests.support import LINKSIM, emulated

EXPLANATION = r"he NVIDIA driver's library /\S+/libcuda\.so\.1 shows no GPU: .*/usr/lib/wsl/lib"
SWEEP = [*LINKSIM, "sweep", "paper", "--set=link.tbs=40", "--set=link.repetitions=1", "--set=sweep.max_blocks=10"]


@pytest.fixture(autouse=True)
def no_gpu_is_hidden(monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "status"), [("auto", 0), ("cuda", 2)])
def test_a_sweep_says_once_that_the_driver_shows_no_gpu(tmp_path, engine, status):
    done = emulated(*SWEEP, "-o", tmp_path / "out.h5", f"--engine={engine}", options=["--init-status=100"])
    assert (done.returncode, len(re.findall(EXPLANATION, done.stderr))) == (status, 1)


@pytest.mark.slow
def test_info_says_that_the_driver_shows_no_gpu():
    done = emulated(*LINKSIM, "info", options=["--devices=0"])
    assert re.search(EXPLANATION, " ".join(done.stdout.split()))


@pytest.mark.slow
def test_gpus_that_are_hidden_on_purpose_give_no_warning(tmp_path):
    done = emulated(*SWEEP, "-o", tmp_path / "out.h5", env=os.environ | {"CUDA_VISIBLE_DEVICES": ""})
    assert (done.returncode, "NVIDIA" in done.stderr) == (0, False)


@pytest.mark.parametrize(("visible", "warns"), [("-1", False), ("none", False), ("0,1", True), ("GPU-8932f937", True)])
def test_a_list_that_names_a_gpu_does_not_hide_them_on_purpose(monkeypatch, visible, warns):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    explanation = _explain_no_device("libcuda.so.1")
    assert bool(explanation) == (f"CUDA_VISIBLE_DEVICES={visible}" in explanation) == warns


@pytest.mark.skipif(sys.platform != "linux", reason="WSL2 is Linux")
def test_under_wsl2_only_another_library_is_blamed(monkeypatch):
    monkeypatch.setattr(platform, "release", lambda: "5.15.0-microsoft-standard-WSL2")
    assert "it hides WSL2's own library" in _explain_no_device("/usr/lib/libcuda.so.1")
    assert "LD_LIBRARY_PATH" not in _explain_no_device("/usr/lib/wsl/lib/libcuda.so.1")


# Each barrier opens only if all its threads wait at once.
SIDE_BY_SIDE = """
import threading
from linksim.engines.cuda import driver, engine
from linksim.engines.cuda.survey import survey
opening, comparing = threading.Barrier(8, timeout=60), threading.Barrier(7, timeout=60)
real_open = driver.Device.open
def open_together(device):
    opening.wait()
    real_open(device)
def first_difference(gpu, family):
    if not gpu.label.startswith("GPU 0"):
        comparing.wait()
    return "it differs" if gpu.label.startswith("GPU 3") else ""
driver.Device.open, engine.first_difference = open_together, first_difference
print(*(gpu.label.split()[1] for gpu in survey().usable), *survey().problems)
"""


@pytest.mark.slow
def test_gpus_are_checked_side_by_side_and_keep_their_order():
    done = emulated(sys.executable, "-c", SIDE_BY_SIDE, options=["--modelled", "--devices=8"])
    assert done.stdout == "0 1 2 4 5 6 7 GPU 3 (emulated) failed its check: it differs\n", done.stderr
