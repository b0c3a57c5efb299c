"""The modelled mode of the stand-in driver, through `driver.py`. Each case runs in a process of its own."""

import sys

import pytest

from tests.support import ROOT, emulated

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "case",
    [
        "sizes_and_memory",
        "streams_overlap_their_latencies",
        "streams_share_the_capacity",
        "launches_are_estimated_without_an_expectation",
        "an_expectation_is_its_threads_alone",
        "processes_take_turns",
        "a_killed_process_blocks_no_other",
    ],
)
def test_the_model(case, monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    command = sys.executable, "-m", "tests.gpu.modelled_cases", case
    done = emulated(*command, options=["--modelled", "--devices=8"], cwd=ROOT, timeout=300)
    assert done.returncode == 0, done.stderr
