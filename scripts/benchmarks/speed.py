"""The engines against stock Sionna and AFF3CT, and how they scale."""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from benchmarks.timing import Row, Run, best_rates, ratio

import linksim
from linksim.engines import Engine, EngineChoice, Trial, open_engine
from linksim.plan import make_plan

ITERATIONS = 6
CASES = {  # (TBS, repetitions, channel): the SNR of 10 % BLER
    (504, 12, "ntn-tdl-a"): -2.6,
    (504, 24, "ntn-tdl-a"): -6.5,
    (144, 12, "ntn-tdl-a"): -7.7,
    (504, 12, "ntn-tdla100"): -2.6,
}
STOCK_BATCHES = (32, 64, 128)
STOCK_BLOCKS = 256  # in one turn


def _trial(tbs: int, repetitions: int, snr_db: float, blocks: int, profile: str = "ntn-tdl-a") -> Trial:
    """The paper's channel with its estimator, or a selective one with `lmmse`."""
    receiver = {"estimator": "average" if profile == "ntn-tdl-a" else "lmmse", "iterations": ITERATIONS}
    plan = make_plan(linksim.make_settings(tbs=tbs, repetitions=repetitions, profile=profile, **receiver))
    return Trial(plan, snr_db, (1, 2), blocks)


def _running(engine: Engine, trial: Trial) -> Run:
    return lambda: engine.run(trial).blocks


def chains(device: str = "cpu") -> list[Row]:
    """On the CPU, or with TensorFlow's two chains on a GPU."""
    engines = {"cpu": open_engine(EngineChoice("cpu")), "tensorflow": open_engine(EngineChoice("tensorflow", device))}
    import tensorflow as tf
    from benchmarks.stock_sionna import stock_chain

    rows, scale = [], 16 if device == "gpu" else 1
    batches = [scale * size for size in STOCK_BATCHES]
    for (tbs, repetitions, profile), snr_db in CASES.items():
        print(f"compiling and timing {tbs} bits x {repetitions}, {profile}", file=sys.stderr)
        trials = {
            "cpu": _trial(tbs, repetitions, snr_db, 16384, profile),
            "tensorflow": _trial(tbs, repetitions, snr_db, 512 * scale, profile),
        }
        rivals: dict[Any, Run] = {name: _running(engines[name], trial) for name, trial in trials.items()}
        errors: list[float] = []

        def run_stock(chain: Any, batch: int, errors: list[float] = errors) -> int:
            with tf.device(device.upper()):
                errors += [float(chain()) / batch for _ in range(scale * STOCK_BLOCKS // batch)]
            return scale * STOCK_BLOCKS

        with contextlib.redirect_stdout(io.StringIO()):  # Sionna's decoder prints
            for batch in batches:
                rivals[batch] = partial(run_stock, stock_chain(trials["cpu"].plan, snr_db, batch, profile), batch)
            rates = best_rates(rivals, rounds=4)
        batches = [max(batches, key=rates.get)]  # later cases keep the best, as each takes long to compile
        stock = rates[batches[0]]
        for name, target in (("cpu", 100), ("tensorflow", 5)):
            measure = f"{name} / stock Sionna, {tbs} bits x {repetitions}, {profile}"
            blers = {
                "our_bler": engines[name].run(trials[name]).bler,
                "their_bler": float(np.mean(errors)),
                "their_batch": batches[0],
            }
            rows.append(ratio(measure, rates[name], stock, target if device == "cpu" else None) | blers)
    return rows


def decoders(aff3ct: Path | None) -> list[Row]:
    """Noise never passes the CRC, so all iterations run. Loading, CRC checks and counting are included."""
    from linksim.engines.cpu import stages
    from linksim.engines.cpu.compiler import LANES
    from linksim.engines.cpu.decoder import make_decoder
    from linksim.engines.cpu.engine import blank_outcomes
    from linksim.kernels.primitives.cpu_arrays import vectors
    from linksim.kernels.primitives.vectors import REAL

    def ours(size: int, groups: int = 4) -> Run:
        code = _trial(size - 24, 1, 0, 1).plan.code
        soft = vectors(REAL, groups, code.coded_bits)
        soft.lanes[:] = np.random.default_rng(0).standard_normal(soft.lanes.shape)
        arguments = (make_decoder(code), code, soft, np.zeros((groups, size), np.int64), blank_outcomes(1, groups))
        return lambda: stages.decode_groups(*arguments) or groups * LANES

    rows = []
    for size in (168, 528):
        rate = best_rates({"ours": ours(size)}, rounds=300)["ours"]
        if aff3ct:
            rows.append(ratio(f"cpu decoder / AFF3CT 16-bit, K = {size}", rate, _aff3ct_rate(aff3ct, size, LANES), 1))
        rows.append(
            ratio(f"cpu decoder / Sionna's, K = {size}", rate, _sionna_decoder_rate(size), None if aff3ct else 150)
        )
    return rows


def _aff3ct_rate(program: Path, size: int, frames: int) -> float:
    """From the fastest call of its decoder task, in the faster of its two inter-frame implementations."""
    shortest_us = []
    for implementation in ("FAST", "VERY_FAST"):
        arguments = (
            f"-C TURBO -K {size} -m 0 -M 0 -t 1 -e 20000 -F {frames} -i {ITERATIONS} --itl-type LTE --sim-stats "
            f"--dec-implem FAST --dec-sub-simd INTER --dec-sub-implem {implementation} --dec-sf-type LTE_VEC"
        )
        printed = subprocess.run([program, *arguments.split()], capture_output=True, text=True, check=True).stdout
        shortest_us.append(float(re.findall(r"decode_siho.*", printed)[0].split("|")[-2]))
    return frames / min(shortest_us) * 1e6


def _sionna_decoder_rate(size: int) -> float:
    import tensorflow as tf
    from benchmarks.stock_sionna import turbo_codec

    with contextlib.redirect_stdout(io.StringIO()), tf.device("CPU"):
        decode = tf.function(turbo_codec(size, ITERATIONS)[1], jit_compile=True)
        words = tf.random.normal([STOCK_BATCHES[1], 3 * size + 12])
        return best_rates({"sionna": lambda: len(decode(words).numpy())}, rounds=4)["sionna"]


def repetitions() -> list[Row]:
    """Subframes per second: 1 or more means that the time per block grows no faster than linearly."""
    engine = open_engine(EngineChoice("cpu"))
    snrs_db = {32: -8.0, 256: -16.6, 2048: -24.0}
    rates = best_rates(
        {count: _running(engine, _trial(504, count, snr_db, 2**19 // count)) for count, snr_db in snrs_db.items()}
    )
    return [
        ratio(f"subframes per second, {count} / 32 repetitions", rates[count] * count, rates[32] * 32, 1)
        for count in (256, 2048)
    ]


def corrections() -> list[Row]:
    """A terminal at the standard's tolerances, with both corrections, against the selective chain without any."""
    engine = open_engine(EngineChoice("cpu"))
    tolerances = {"max_cfo_hz": 200, "cfo_correction": True, "max_timing_us": 1.33, "timing_correction": True}
    selective = {"profile": "ntn-tdla100", "estimator": "lmmse"}
    twelve_tones = {"channel": "npusch", "resource_units": 6, "tbs": 408, "repetitions": 8}
    cases = {  # the block, what the corrected chain has besides the tolerances, and the SNR of 10 % BLER
        "504 bits x 12, the paper's channel": ({"tbs": 504, "repetitions": 12}, {}, -2.6),
        "504 bits x 12, ntn-tdla100, lmmse": ({"tbs": 504, "repetitions": 12}, selective, -2.6),
        "12 tones x 8, the paper's channel": (twelve_tones, {"max_timing_us": 3.16}, -11.2),
        "12 tones x 8, ntn-tdla100, lmmse": (twelve_tones, selective | {"max_timing_us": 3.16}, -11.2),
    }
    rows = []
    for name, (block, own, snr_db) in cases.items():
        rivals = {}
        for side, keys in {"selective": selective, "corrected": tolerances | own}.items():
            plan = make_plan(linksim.make_settings(iterations=ITERATIONS, **block, **keys))
            rivals[side] = _running(engine, Trial(plan, snr_db, (1, 2), 8192))
        rates = best_rates(rivals, rounds=15)
        measure = f"both corrections / the selective chain, {name}"
        rows.append(ratio(measure, rates["corrected"], rates["selective"], round(1 / 1.3, 3)))
    return rows


def workers() -> list[Row]:
    """Whole sweeps, with their bookkeeping."""
    config = {
        "link": {"tbs": 504, "repetitions": 12},
        "receiver": {"iterations": ITERATIONS},
        "sweep": {"snr_db": -2.6, "min_errors": 10**9, "max_blocks": 300_000},
    }

    def sweep(count: int) -> int:
        return linksim.sweep(config, engine="cpu", workers=count).curves[0].points[0].blocks

    def bare_threads() -> int:
        """What the machine allows: two threads that share nothing and keep no books."""
        with ThreadPoolExecutor(2) as pool:
            trials = [_trial(504, 12, -2.6, 150_000)] * 2
            return sum(counts.blocks for counts in pool.map(open_engine(EngineChoice("cpu")).run, trials))

    rates = best_rates({1: partial(sweep, 1), 2: partial(sweep, 2), "bare": bare_threads}, rounds=8)
    return [
        ratio("2 workers / 1 worker", rates[2], rates[1], 1.85),
        ratio("2 workers / 2 bare threads", rates[2], rates["bare"], None),
    ]


def bookkeeping(max_blocks: int = 2000) -> list[Row]:
    """The paper's 16 curves at 625 SNRs each, into a file: the share of the time spent inside the engine."""
    config = {
        "sweep": {"snr_db": {"start": -16, "stop": -3.52, "step": 0.02}, "bler_floor": 0, "max_blocks": max_blocks}
    }
    engine, inside = open_engine(EngineChoice("cpu")), []
    run_batches = engine.run_batches

    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        counts = run_batches(*arguments)
        inside.append(time.perf_counter() - started)
        return counts

    engine.run_batches = timed
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        results = linksim.sweep(config, Path(folder) / "many.h5", engine="cpu", workers=1)
        total = time.perf_counter() - started
    del engine.run_batches
    return [
        ratio(
            f"ms in the engine / in all, {len(results.rows()):,} points of up to {max_blocks} blocks",
            1000 * sum(inside),
            1000 * total,
            0.95,
        )
    ]
