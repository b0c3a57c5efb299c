"""Whether the host keeps many GPUs and cores busy, measured on the stand-in driver's modelled A100s.

Each command is the real one, in processes of its own, and is timed from start to end. It runs first on the cores
alone, and the GPUs' made-up counts then follow the curves that it found.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from benchmarks.modelled_gpus import FOLDER_VARIABLE
from benchmarks.timing import Row
from scipy.special import logit

from linksim.analysis.intervals import bler_variance
from linksim.store.hdf5 import read_ledger

GPUS = (0, 1, 8)

_SCRIPTS = Path(__file__).parents[1]
_REPORTING_MAIN = """
import atexit, ctypes, json, os, sys, linksim.cli
def report():
    own, children = sum(os.times()[:2]), sum(os.times()[2:4])
    busy_s = 0.0
    if "EMULATED_GPU_DEVICES" in os.environ:
        busy = ctypes.CDLL("libcuda.so.1").emulated_gpu_busy_seconds
        busy.restype = ctypes.c_double
        busy_s = sum(map(busy, range(int(os.environ["EMULATED_GPU_DEVICES"]))))
    print(json.dumps([own, children, busy_s]), file=sys.stderr)
atexit.register(report)
linksim.cli.main()
"""
_SITE = """
import gc
gc.set_threshold(100_000)  # as the command itself does before it imports this much
from benchmarks import modelled_gpus
modelled_gpus.install()
"""
_PLAIN, _FAST = ["--set=sweep.method=plain"], ["--fast"]
_COARSE = ["sweep", "paper-gpu", "--set=sweep.snr_db={ start = -18, stop = 22, step = 2 }"]
_SHORTENED = [*_COARSE, "--set=link.tbs=504", "--set=link.repetitions=[4, 12, 32]", "--set=sweep.max_blocks=1000000"]
_BUSY_SWEEP = ["sweep", "paper-gpu"]
_ALL_FORMATS = ["threshold", "nb-iot-geo-formats"]
_DESIGN = ["design", "--system=nb-iot", "--message-bytes=50", "--satellite=set1-geo", "--eirp-dbm=20"]
STUDIES = {  # the command, and its turns on each machine. Where GPUs gain little, more turns tell that from noise.
    ("sweep", "plain"): ([*_SHORTENED, *_PLAIN], 1),
    ("sweep", "fast"): ([*_COARSE, *_FAST], 7),
    ("threshold", "plain"): ([*_ALL_FORMATS, "--set=link.repetitions=[2, 16]", *_PLAIN], 3),
    ("threshold", "fast"): ([*_ALL_FORMATS, *_FAST], 3),
    ("design", "plain"): ([*_DESIGN, *_PLAIN], 11),
    ("design", "fast"): ([*_DESIGN, *_FAST], 11),
}


class Run(NamedTuple):
    seconds: float
    own_cpu_s: float  # of the process that writes the file, all of which is taken as serial
    workers_cpu_s: float
    gpu_busy_s: float
    plans: int
    curves: int


Turn = dict[int, Run]  # one run on each machine, by its number of GPUs


def feeding() -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sitecustomize.py").write_text(_SITE)
        (folder / "curves.json").write_text("{}")
        for gpus in GPUS[:2]:  # so that all kernels are compiled
            _run(folder, [*_ALL_FORMATS, "--set=link.tbs=16", "--set=link.repetitions=1", "--engine=auto"], gpus)
        _run(folder, ["threshold", "paper", "--set=link.tbs=144", "--set=link.repetitions=4", "--device=gpu"], 1)
        runs = {study: _on_each_machine(folder, *STUDIES[study]) for study in list(STUDIES)[:2]}
        busy = [_run(folder, [*_BUSY_SWEEP, *_PLAIN], GPUS[-1]) for _ in range(3)]  # on the fast sweep's curves
        runs |= {study: _on_each_machine(folder, *STUDIES[study]) for study in list(STUDIES)[2:]}
        # Two workers run before and after one, in case the host's speed drifts.
        before, one_worker, after = (_run(folder, [*_ALL_FORMATS, f"--workers={count}"], 0) for count in (2, 1, 2))
    with_gpus = [turn[gpus] for turn in runs["threshold", "fast"] for gpus in GPUS[1:]]
    return {
        "gpu_busy_share": round(median(run.gpu_busy_s / (GPUS[-1] * run.seconds) for run in busy), 3),
        "serial_share": round(after.own_cpu_s / (after.own_cpu_s + after.workers_cpu_s), 4),
        "plan_builds_per_curve": round(max(run.plans / run.curves for run in with_gpus), 3),
        "two_workers_over_one": round(2 * one_worker.seconds / (before.seconds + after.seconds), 2),
        "modelled_seconds": [
            {"command": command, "method": method} | _times(turns) for (command, method), turns in runs.items()
        ],
    }


def _on_each_machine(folder: Path, arguments: list[str], count: int) -> list[Turn]:
    """Every other turn takes the machines in reverse, so that a drift in the host's speed favours none."""
    turns = []
    for number in range(count):
        turn = {}
        for gpus in reversed(GPUS) if number % 2 else GPUS:
            turn[gpus] = _run(folder, arguments, gpus)
            if not gpus:
                _record_curves(folder)
        turns.append(turn)
    return turns


def _times(turns: list[Turn]) -> Row:
    """The median seconds on each machine, and the factor on the time for the least helpful step to more GPUs."""
    row: Row = {f"{gpus}_gpus": round(median(turn[gpus].seconds for turn in turns), 2) for gpus in GPUS}
    factors = [median(turn[more].seconds / turn[fewer].seconds for turn in turns) for fewer, more in pairwise(GPUS)]
    return row | {"worst_step": round(max(factors), 2)}


def _run(folder: Path, arguments: list[str], gpus: int) -> Run:
    for name in ("out.h5", "plans.log"):
        (folder / name).write_bytes(b"")
    command = [sys.executable, "-c", _REPORTING_MAIN, *arguments, "-o", "out.h5"]
    environment = os.environ | {FOLDER_VARIABLE: str(folder)}
    if gpus:
        # `design` opens no GPU, so it must not pay for importing their model.
        paths = "" if arguments[0] == "design" else os.pathsep.join([str(folder), str(_SCRIPTS)])
        emulator = [sys.executable, str(_SCRIPTS / "gpu_emulator"), "--modelled", f"--devices={gpus}"]
        command = [
            *emulator,
            "env",
            f"PYTHONPATH={paths}",
            "sh",
            "-c",
            'date +%s.%N > started; exec "$@"',
            "-",
            *command,
        ]
    else:
        environment["CUDA_VISIBLE_DEVICES"] = ""
    started_s = time.time()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    ended_s = time.time()
    if done.returncode:
        raise RuntimeError(done.stderr)
    if gpus:  # the stand-in's own start does not count
        started_s = float((folder / "started").read_text())
    plans, curves = (folder / "plans.log").stat().st_size, len(read_ledger(folder / "out.h5").curves)
    return Run(ended_s - started_s, *json.loads(done.stderr.splitlines()[-1]), plans, curves)


def _record_curves(folder: Path) -> None:
    """Write the last run's curves for `modelled_gpus`. A search's few, noisy points give way to a straight line."""
    ledger = read_ledger(folder / "out.h5")
    searched = {found.curve: found for found in ledger.thresholds.values() if found.snr_db is not None}
    points: dict[str, list[tuple[float, float, float, float]]] = {}
    for stream, counts in sorted(ledger.streams.items()):
        bler = min(max(counts.bler, 1e-7), 1 - 1e-7)
        relative_variance = max(bler_variance(counts) * counts.blocks / bler**2, 1e-6)
        information = (bler * (1 - bler)) ** 2 / bler_variance(counts) if bler_variance(counts) else 0.0
        points.setdefault(stream.curve, []).append((stream.snr_db, logit(bler), relative_variance, information))
    curves = {}
    for key, own in points.items():
        snr_db, log_odds, relative_variance, information = np.transpose(own)
        if key in searched:
            found, is_near = searched[key], np.abs(log_odds - logit(searched[key].target_bler)) < 3
            away_db, excess = snr_db - found.snr_db, log_odds - logit(found.target_bler)
            slope = (is_near * information * away_db) @ excess / ((is_near * information * away_db) @ away_db)
            relative_variance = np.full(2, relative_variance[information.argmax()])
            snr_db = found.snr_db + np.array([-100, 100])
            log_odds = logit(found.target_bler) + slope * np.array([-100, 100])
        columns = {"snr_db": snr_db, "log_odds": log_odds, "relative_variance": relative_variance}
        curves[key] = {name: column.tolist() for name, column in columns.items()}
    (folder / "curves.json").write_text(json.dumps(curves))
