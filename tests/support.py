"""Helpers shared by the tests."""

import csv
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from linksim.config import make_settings
from linksim.engines import Trial
from linksim.plan import make_plan

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
LINKSIM = [sys.executable, "-m", "linksim"]
EMULATOR = [sys.executable, str(ROOT / "scripts/gpu_emulator")]
SIGNIFICANCE = 1e-3  # of each statistical comparison


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the outside reference {name} is absent")
    return SHARED / name


def vector_cases(name):
    return json.loads(shared_file(f"vectors/{name}.json").read_text())["cases"]


def csv_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def bits(text):
    return np.array(list(text), dtype=np.uint8)


def complex_array(pairs):
    return np.array(pairs) @ [1, 1j]


def random_bits(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, shape, dtype=np.uint8)


def assert_same_rate(errors, trials, other_errors, other_trials):
    table = [[errors, trials - errors], [other_errors, other_trials - other_errors]]
    assert stats.fisher_exact(table).pvalue > SIGNIFICANCE, (errors / trials, other_errors / other_trials)


def assert_rate(errors, trials, probability):
    assert stats.binomtest(int(errors), int(trials), probability).pvalue > SIGNIFICANCE, errors / trials


def assert_mean(samples, expected):
    """Independent samples, along the first axis, have the expected mean within their standard error."""
    samples = np.asarray(samples)
    standard_error = samples.std(axis=0) / np.sqrt(len(samples))
    limit = stats.norm.isf(SIGNIFICANCE / 2 / standard_error.size)
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= limit * standard_error + 1e-5), (
        samples.mean(axis=0),
        expected,
    )


def unwrapped(options):
    """The options of a process whose terminal is so wide that no message is broken into lines."""
    return options | {"env": {**options.get("env", os.environ), "COLUMNS": "2000"}}


def run_cli(*arguments, **options):
    return subprocess.run([*LINKSIM, *map(str, arguments)], capture_output=True, text=True, **unwrapped(options))


def emulated(*command, options=(), **keywords):
    """Run a command against the stand-in GPU driver."""
    if sys.platform != "linux":
        pytest.skip("the stand-in driver is for Linux")
    words = [*EMULATOR, *map(str, [*options, *command])]
    return subprocess.run(words, capture_output=True, text=True, **unwrapped(keywords))


def plan_of(**keys):
    return make_plan(make_settings(**keys))


def trial_of(snr_db, blocks, seed=1, importance=False, **keys):
    return Trial(plan_of(**keys), snr_db, (seed, 0), blocks, importance=importance)


def is_cpu(engine):
    return type(engine).__name__ == "CpuEngine"


def blocks_for(engine, cpu, tensorflow):
    """The TensorFlow engine is slower on a CPU, so its tests draw fewer blocks."""
    return cpu if is_cpu(engine) else tensorflow


def mrc_bit_error_rate(snr_per_bit, antennas):
    """BPSK, or one axis of QPSK, in Rayleigh fading (Proakis, Digital Communications, 14.4-15)."""
    mu = np.sqrt(snr_per_bit / (1 + snr_per_bit))
    terms = [math.comb(antennas - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(antennas)]
    return ((1 - mu) / 2) ** antennas * sum(terms)


def uncoded_error_rates(observation):
    """Each block's share of wrong hard decisions, times its weight."""
    sent = observation.soft_bits != 0
    wrong = ((observation.soft_bits < 0) != observation.codewords) & sent
    return observation.weights * wrong.sum(axis=1) / sent.sum(axis=1)
