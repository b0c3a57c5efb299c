"""What a process needs to run the real campaign on the stand-in driver's modelled GPUs, which do no work.

`install` tells the driver how long each turn would take on an A100, and makes up the tallies that the turn would
bring back. They follow the curves of a real run, so that points stop, and searches go, much as they really would.
"""

import ctypes
import json
import os
from functools import cache
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit

import linksim.plan.build
from linksim.campaign import prepared
from linksim.campaign.forecast import block_cost, steady_threshold_db
from linksim.config import make_settings
from linksim.config.identity import curve_key
from linksim.engines.base import Engine
from linksim.engines.cuda import self_check
from linksim.engines.cuda.parts import COUNTS, Landed, Part
from linksim.engines.cuda.work_queue import WorkQueue
from linksim.kernels import tally
from linksim.plan import AnyPlan

FOLDER_VARIABLE = "LINKSIM_BENCHMARK_FOLDER"  # it has curves.json, and gets a byte in plans.log for each plan built

# The estimates of docs/evidence/performance.md for an A100. Other links scale by the forecast of their cost.
_PAPER_BLOCKS_PER_S = 9e6
_SCORE_SHARE = 0.03  # of a decoded block's time
_DECODING_S_PER_BIT = 6e-3 / 528  # one thread's time for a block that fails
_RECEIVING_S_PER_SYMBOL = 1.2e-6  # likewise, in a flat channel, or for each two elements of a grid

_random = np.random.default_rng(1)
_curves: WeakKeyDictionary[AnyPlan, tuple[float, dict[str, list[float]]]] = WeakKeyDictionary()


def install() -> None:
    library = ctypes.PyDLL("libcuda.so.1")
    library.emulated_gpu_expect.argtypes = [ctypes.c_double, ctypes.c_double]
    run = WorkQueue.run

    def modelled_run(work_queue: WorkQueue, parts: list[Part], most_bytes: int) -> list[Landed]:
        library.emulated_gpu_expect(sum(map(_full_s, parts)), max(map(_latency_s, parts)))
        landed = run(work_queue, parts, most_bytes)
        for part, each in zip(parts, landed):
            if part.request.wanted == COUNTS:
                _make_up_tallies(part, each.images["result"])
        return landed

    def counted_plan(settings: linksim.Settings) -> AnyPlan:
        with (_folder() / "plans.log").open("a") as log:
            log.write(".")
        return linksim.plan.build.make_plan(settings)

    WorkQueue.run = modelled_run
    prepared.make_plan = counted_plan
    self_check.first_difference = _check_that_passes


def _check_that_passes(engine: Engine, family: str) -> str:
    """A GPU that does no work cannot pass its check, but the host must spend as long on it."""
    for name, trial in self_check.trials(family).items():
        self_check._results(engine, trial, family)
        self_check._on_cores(family, name)
    return ""


def _folder() -> Path:
    return Path(os.environ[FOLDER_VARIABLE])


@cache
def _recorded() -> dict[str, dict[str, list[float]]]:
    return json.loads((_folder() / "curves.json").read_text())


@cache
def _paper_cost() -> float:
    return block_cost(make_settings())


def _curve_of(plan: AnyPlan) -> tuple[float, dict[str, list[float]]]:
    """Return the seconds that a block takes on a full device, and the recorded curve."""
    if plan not in _curves:
        steady_db = steady_threshold_db(plan.settings)
        rough = {"snr_db": [steady_db - 10, steady_db + 30], "log_odds": [8, -16], "relative_variance": [1, 30]}
        block_s = block_cost(plan.settings) / _paper_cost() / _PAPER_BLOCKS_PER_S
        _curves[plan] = block_s, _recorded().get(curve_key(plan.settings), rough)
    return _curves[plan]


def _full_s(part: Part) -> float:
    block_s, _ = _curve_of(part.request.trial.plan)
    if part.request.screen:
        decoded_share = np.mean(part.request.screen.sieve.decoded_shares[part.batches])
        return block_s * part.screened * (_SCORE_SHARE + decoded_share)
    return block_s * part.seats


def _latency_s(part: Part) -> float:
    plan = part.request.trial.plan
    symbols = len(plan.layout.data) if getattr(plan, "is_flat", False) else plan.data_elements / 2
    return plan.transmissions * (_DECODING_S_PER_BIT * plan.code.block_bits + _RECEIVING_S_PER_SYMBOL * symbols)


def _make_up_tallies(part: Part, image: np.ndarray) -> None:
    """Write them into the bytes that came back. They are right only for one transmission."""
    trial, batch, screen = part.request.trial, part.batch.value, part.request.screen
    _, curve = _curve_of(trial.plan)
    bler = expit(np.interp(trial.snr_db, curve["snr_db"], curve["log_odds"]))
    ends = np.minimum(batch.batch_ends, batch.terminals)
    sizes = ends.copy()
    sizes[1:] -= ends[:-1]
    counts = part.batch.view(batch.tallies.counts, image)
    if not screen:
        counts[:, tally.ERRORS_AFTER] = _random.binomial(sizes, bler)
        return
    variance = bler**2 * np.interp(trial.snr_db, curve["snr_db"], curve["relative_variance"])
    units = float(screen.sieve.screening.guessing.units_per_error[0])
    counts[:, tally.BLOCKS] = sizes * np.array(screen.sieve.decoded_shares[part.batches])
    counts[:, tally.ERRORS_AFTER] = counts[:, tally.BLOCKS] // 2
    guesses = part.batch.view(batch.tallies.guesses, image)
    mean = np.minimum(_random.normal(bler, np.sqrt(variance / sizes)), 1)
    guesses[:, 0, 0] = np.minimum(sizes * mean * units, 2.0**62)
    guesses[:, 1, 0] = np.minimum(sizes * (variance + mean**2) * units**2, 2.0**62)
