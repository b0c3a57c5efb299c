"""What the fast method saves: variance x CPU time against plain sampling, and whole commands against a release."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.release import ROOT, checked_out
from benchmarks.timing import Row

import linksim
from linksim.analysis.curves import Point
from linksim.analysis.intervals import bler_variance
from linksim.config import Settings
from linksim.engines import EngineChoice, Trial, open_engine
from linksim.plan import make_plan

RELEASE = "5d5c8c2"  # the last before the fast method

_PAPER = ["link.tbs=504", "link.repetitions=12"]
_SELECTIVE = [*_PAPER, "channel.profile=ntn-tdla100", "receiver.estimator=lmmse"]
_NPDSCH = ["link.channel=npdsch", "link.tbs=504", "link.repetitions=8", "channel.doppler_hz=1"]
_HARQ = ["link.tbs=504", "link.repetitions=4", "link.max_transmissions=3"]
_ONE_TONE = ["link.channel=npusch", "link.tones=1", "link.tbs=256", "link.repetitions=128", "receiver.antennas=1"]
_POINTS = (  # the work, its keys, the SNR, the method to beat, and the target
    ("504 x 12 at 10 %", _PAPER, -2.5, "plain", 14),
    ("504 x 12 at 1 %", _PAPER, 1.1, "plain", 55),
    ("504 x 12 at 0.1 %", _PAPER, 4.05, "plain", 400),
    ("ntn-tdla100, lmmse, at 10 %", _SELECTIVE, -2.6, "plain", 25),
    ("ntn-tdla100, lmmse, at 1 %", _SELECTIVE, 0.9, "plain", 120),
    ("ntn-tdla100, lmmse, at 0.1 %", _SELECTIVE, 3.8, "plain", 800),
    ("NPDSCH in slow fading at 1 %", _NPDSCH, 13.5, "importance", 2),
    ("HARQ, 3 x (504 x 4), at 1 %", _HARQ, -1.2, "plain", None),
    (
        "One tone x 128 in ntn-tdl-c",
        [*_ONE_TONE, "channel.profile=ntn-tdl-c", "channel.doppler_hz=1"],
        -12,
        "plain",
        None,
    ),
)
_SHORT = ["link.tbs=144", "link.repetitions=4"]
_FALLBACKS = (  # the work, its keys, the SNR, the blocks, and the engine
    ("AWGN", [*_SHORT, "channel.profile=awgn"], -7.5, 400_000, "cpu"),
    ("Back-to-back traffic", [*_SHORT, "link.traffic=back-to-back"], -2.0, 400_000, "cpu"),
    ("ACKs", ["link.channel=npusch-ack", "link.repetitions=4"], -2.0, 400_000, "cpu"),
    ("The tensorflow engine at 90 %", _SHORT, -11.5, 4096, "tensorflow"),
    ("The tensorflow engine at 10 %", _SHORT, -2.0, 4096, "tensorflow"),
)
_TURNS = 5
_TURN_S = 0.7  # of CPU time, roughly
_DESIGN = "design --system nb-iot --message-bytes 50 --satellite set1-geo --eirp-dbm 20"
_FIRST_SWEEP = "sweep paper -o out.h5 --set sweep.max_blocks=1"


def gains() -> list[Row]:
    return points() + fallbacks() + curves() + commands()


def points() -> list[Row]:
    """Whole sweeps of one point, training included. The methods take turns, and each keeps its best turn."""
    rows = []
    for name, keys, snr_db, rival, target in _POINTS:
        runs = {method: partial(_timed_point, keys, snr_db, method) for method in ("fast", rival)}
        blocks = {method: _blocks_for_a_turn(run) for method, run in runs.items()}
        turns = [{method: run(blocks[method], seed) for method, run in runs.items()} for seed in range(_TURNS)]
        bler = sum(turn["fast"][0].bler for turn in turns) / _TURNS
        costs = {}
        for method in runs:
            variance = sum(bler_variance(turn[method][0].counts) for turn in turns) / _TURNS
            if method == "plain":  # its variance is known better from the other method's BLER
                variance = bler * (1 - bler) / blocks[method]
            costs[method] = variance * min(turn[method][1] for turn in turns)
        rows.append(_row(f"{name}, against {rival}", costs[rival] / costs["fast"], target))
    return rows


def fallbacks() -> list[Row]:
    """Asking for the fast method where it cannot help, against asking for plain sampling, on the same blocks."""
    rows = []
    for name, keys, snr_db, blocks, engine in _FALLBACKS:
        costs: dict[str, list[float]] = {"fast": [], "plain": []}
        for _ in range(2 * _TURNS):
            for method, own in costs.items():
                point, seconds = _timed_point(keys, snr_db, method, blocks, 0, engine)
                own.append(bler_variance(point.counts) * seconds)
        rows.append(_row(f"{name}, against plain", min(costs["plain"]) / min(costs["fast"]), 0.9))
    return rows


def curves() -> list[Row]:
    """Every eighth SNR of `paper-gpu`. Plain sampling would take hours, so its time comes from a sample of each point.

    The fast method gets no credit for being more precise than the config asks, or than plain sampling can be.
    """
    config = linksim.load_config("paper-gpu", ["sweep.snr_db={ start = -18, stop = 22, step = 2 }"])
    fast_s = plain_s = 0.0
    for settings in config.curves:
        started = time.process_time()
        results = linksim.sweep(linksim.Config((settings,), config.sweep), fast=True, engine="cpu", workers=1)
        fast_s += time.process_time() - started
        for point in results.curves[0].points:
            variance = max(bler_variance(point.counts), point.bler**2 * (1 - point.bler) / config.sweep.min_errors)
            blocks = point.bler * (1 - point.bler) / variance if variance else config.sweep.min_errors
            plain_s += min(blocks, config.sweep.max_blocks) * _plain_block_s(settings, point.snr_db)
    return [_row("The curves of paper-gpu, against plain", plain_s / fast_s, 80)]


def commands() -> list[Row]:
    """From start to end, on all cores. Ours runs before and after each of the release's, in case the host drifts."""
    rows = []
    with checked_out(RELEASE) as release:
        for source in (ROOT, release):
            _seconds(source, _DESIGN)  # which compiles
        for name, seconds_of, turns, target in (
            ("design", partial(_seconds, command=_DESIGN), 15, 2),
            ("threshold over all NB-IoT formats", partial(_seconds, command="threshold nb-iot-geo-formats"), 3, 4),
            ("A first sweep's wait for the compiler", _compiling_seconds, 3, 2),
        ):
            ours, theirs = [seconds_of(ROOT)], []
            for _ in range(turns):
                theirs.append(seconds_of(release))
                ours.append(seconds_of(ROOT))
            rows.append(
                _row(f"{name} ({median(ours):.1f} s), against {RELEASE}", median(theirs) / median(ours), target)
            )
    return rows


def _row(work: str, gain: float, target: float | None) -> Row:
    return {"work": work, "gain": float(f"{gain:.3g}"), "target": target}


def _timed_point(
    keys: list[str], snr_db: float, method: str, blocks: int, seed: int, engine: str = "cpu"
) -> tuple[Point, float]:
    sweep = {"snr_db": snr_db, "method": method, "seed": seed, "max_blocks": blocks, "min_errors": 10**12}
    started = time.process_time()
    results = linksim.sweep({"sweep": sweep}, overrides=keys, engine=engine, workers=1)
    return results.curves[0].points[0], time.process_time() - started


def _blocks_for_a_turn(run: Callable[[int, int], tuple[Point, float]]) -> int:
    blocks = 4096
    run(blocks, 0)  # which compiles
    _, seconds = run(blocks, 0)
    while seconds < _TURN_S / 4:
        blocks *= 4
        _, seconds = run(blocks, 0)
    return int(blocks * _TURN_S / seconds)


def _plain_block_s(settings: Settings, snr_db: float) -> float:
    trial = Trial(make_plan(settings), snr_db, (1, 2), 2048)
    started = time.thread_time()
    open_engine(EngineChoice("cpu")).run(trial)
    return (time.thread_time() - started) / trial.blocks


def _compiling_seconds(source: Path) -> float:
    """How much longer `sweep paper` takes with an empty cache of kernels than with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        first_s = _seconds(source, _FIRST_SWEEP, NUMBA_CACHE_DIR=cache)
        return first_s - _seconds(source, _FIRST_SWEEP, NUMBA_CACHE_DIR=cache)


def _seconds(source: Path, command: str, **variables: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(source), "CUDA_VISIBLE_DEVICES": ""} | variables
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        arguments = [sys.executable, "-m", "linksim", *command.split()]
        subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started
