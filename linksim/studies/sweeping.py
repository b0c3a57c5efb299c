"""Sweeps over an SNR grid, and estimates of how long they take."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.curves import Results
from linksim.analysis.loading import results_of
from linksim.campaign.crews import Crew, local_crews, processors
from linksim.campaign.estimators import Estimators, GivenEstimators, with_estimators
from linksim.campaign.forecast import draw_cost, largest_step
from linksim.campaign.grid import grid_jobs
from linksim.campaign.methods import say_fallbacks, with_fast
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.campaign.tasks import Task, run_task
from linksim.config import ConfigSource, Settings, SweepSettings, load_config
from linksim.config.identity import facts_of
from linksim.engines.choice import choose_engine
from linksim.options.signatures import public
from linksim.options.simulation import SweepOptions
from linksim.records.containers import Table, record
from linksim.records.studies import PlannedCurve, SweepEstimate
from linksim.store.ledger import Ledger
from linksim.store.result_file import ledger_so_far
from linksim.studies.advice import advise, review
from linksim.studies.workload import advise_on_method, fast_work_us, work_left


@public
def sweep(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    estimator: GivenEstimators = None,
    **given: Unpack[SweepOptions],
) -> Results:
    """Simulate the config's curves on its grid of SNRs, saving to `output` and resuming from it.

    `config` is a TOML file, a bundled study's name, a dict of sections, or a result file.
    `estimator` is a `CustomEstimator`, or several. With `fast=True` it reaches the same precision
    far sooner, but then `errors / blocks` is not the BLER.

    >>> import linksim
    >>> link = {"tbs": 144, "repetitions": 8}
    >>> config = {"link": link, "sweep": {"snr_db": [-12, -8], "max_blocks": 200}}
    >>> results = linksim.sweep(config, "results.h5")
    >>> [point.snr_db for point in results.curves[0].points]
    [-12.0, -8.0]
    """
    loaded, estimators = with_estimators(load_config(config, given.get("overrides", ())), estimator)
    loaded = with_fast(loaded, given.get("fast"))
    options = RunOptions.of(given)
    with open_campaign(output, loaded.sweep.seed, loaded.as_sections(), options, estimators) as campaign:
        advise(loaded)
        engine = campaign.choice.name
        say_fallbacks(loaded.curves, loaded.sweep.method, engine)
        advise_on_method(loaded, campaign.journal.ledger, campaign.choice, campaign.executor.crews())
        campaign.run(grid_jobs(loaded, engine))
    results = results_of(campaign.journal.ledger)
    review(results)
    return results


@public
def estimate_sweep(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    estimator: GivenEstimators = None,
    **given: Unpack[SweepOptions],
) -> SweepEstimate:
    """Estimate a sweep's points and its time on this machine, from a short trial.

    Nothing is written.

    >>> import linksim
    >>> config = {"link": {"tbs": 144, "repetitions": [4, 8]}, "sweep": {"snr_db": [-4, 0, 4]}}
    >>> linksim.estimate_sweep(config)["points"]
    6
    """
    loaded, estimators = with_estimators(load_config(config, given.get("overrides", ())), estimator)
    loaded = with_fast(loaded, given.get("fast"))
    options = RunOptions.of(given)
    choice = options.engine_choice(bool(estimators))
    grid = loaded.sweep
    ledger = ledger_so_far(Path(output)) if output else Ledger()
    advise(loaded)
    say_fallbacks(loaded.curves, grid.method, choice.name)
    curves: Table[PlannedCurve] = Table()
    left = [work_left(settings, grid, ledger, choice) for settings in loaded.curves]
    for settings, work in zip(loaded.curves, left):
        planned = dict(settings.model_dump(mode="json"), **facts_of(settings), expected_blocks=work.blocks)
        curves.append(cast(PlannedCurve, planned))
    likely = [work.likely_us for work in left]
    fast_us = fast_work_us(loaded, choice) if grid.method == "plain" else None

    if choice.name == "auto":  # on a cluster, but the estimate is for this machine
        choice = choose_engine(device=choice.device)
    crews = local_crews(choice, options.workers)
    costliest = loaded.curves[likely.index(max(likely))]
    work_per_s = sum(_work_per_s(costliest, grid, crew, estimators) for crew in crews)
    estimate: SweepEstimate = {
        "engine": choice.name,
        "workers": processors(crews),
        "points": len(curves) * len(grid.snr_db),
        "snr_db": list(grid.snr_db),
        "estimated_seconds": sum(likely) / work_per_s,
        "at_most_seconds": sum(work.most_us for work in left) / work_per_s,
        "curves": curves,
    }
    if fast_us is not None and fast_us < sum(likely):
        estimate["fast_seconds"] = fast_us / work_per_s
    return record(estimate)


def _work_per_s(settings: Settings, grid: SweepSettings, crew: Crew, estimators: Estimators) -> float:
    """Time the crew in the middle of the grid, after a first block that compiles the engine."""
    task = Task(
        settings=settings,
        snr_db=grid.snr_db[len(grid.snr_db) // 2],
        method="importance" if grid.method == "importance" else "plain",
        key=(0, 0),
        engine=crew.engine,
        first_block=0,
        batches=(1,),
        estimator=estimators.get(settings.estimator),
    )
    blocks = run_task(task).natural_blocks
    if crew.engine.name == "cuda":  # a GPU's queues share it, and so are timed together
        blocks *= 2
        together = crew.workers
    else:
        blocks = max(blocks, largest_step(draw_cost(settings)))
        together = 1
    with ThreadPoolExecutor(together) as pool:
        started = time.perf_counter()
        list(pool.map(run_task, [replace(task, batches=(blocks,))] * together))
    return crew.workers * blocks * draw_cost(settings) / (time.perf_counter() - started)
