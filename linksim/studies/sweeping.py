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
from linksim.campaign.forecast import block_cost, draw_cost, expected_blocks, largest_step
from linksim.campaign.goal import max_draws
from linksim.campaign.grid import ends_the_curve, grid_jobs
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.campaign.streams import inherited_counts, stream_names
from linksim.campaign.tasks import Task, run_task
from linksim.config import ConfigSource, Settings, SweepSettings, load_config
from linksim.config.identity import curve_key, facts_of
from linksim.counts import Counts
from linksim.engines.choice import choose_engine
from linksim.options.signatures import public
from linksim.options.simulation import SweepOptions
from linksim.records.containers import Table, record
from linksim.records.studies import PlannedCurve, SweepEstimate
from linksim.store.ledger import Ledger, StreamId
from linksim.store.result_file import ledger_so_far
from linksim.studies.advice import advise, review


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
    `estimator` is a `CustomEstimator`, or several.

    >>> import linksim
    >>> link = {"tbs": 144, "repetitions": 8}
    >>> config = {"link": link, "sweep": {"snr_db": [-12, -8], "max_blocks": 200}}
    >>> results = linksim.sweep(config, "results.h5")
    >>> [point.snr_db for point in results.curves[0].points]
    [-12.0, -8.0]
    """
    loaded, estimators = with_estimators(load_config(config, given.get("overrides", ())), estimator)
    options = RunOptions.of(given)
    with open_campaign(output, loaded.sweep.seed, loaded.as_sections(), options, estimators) as campaign:
        advise(loaded)
        campaign.run(grid_jobs(loaded))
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
    options = RunOptions.of(given)
    choice = options.engine_choice(bool(estimators))
    grid = loaded.sweep
    ledger = ledger_so_far(Path(output)) if output else Ledger()
    advise(loaded)
    curves: Table[PlannedCurve] = Table()
    likely = []
    most = 0.0
    engine_name = stream_names(choice)[-1]
    for settings in loaded.curves:
        key = curve_key(settings)
        cost = block_cost(settings)
        blocks = 0
        for snr_db, expected in zip(grid.snr_db, expected_blocks(settings, grid)):
            stream = StreamId(key, snr_db, grid.method, engine_name, grid.seed)
            counts = inherited_counts(ledger, stream) + ledger.streams.get(stream, Counts())
            if counts.effective_errors >= grid.min_errors or counts.draws >= max_draws(settings, grid.max_blocks):
                if ends_the_curve(counts, grid):
                    break
                continue
            blocks += round(expected)
            most += grid.max_blocks * cost
        likely.append(blocks * cost)
        planned = dict(settings.model_dump(mode="json"), **facts_of(settings), expected_blocks=blocks)
        curves.append(cast(PlannedCurve, planned))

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
        "at_most_seconds": most / work_per_s,
        "curves": curves,
    }
    return record(estimate)


def _work_per_s(settings: Settings, grid: SweepSettings, crew: Crew, estimators: Estimators) -> float:
    """Time the crew in the middle of the grid, after a first block that compiles the engine."""
    task = Task(
        settings=settings,
        snr_db=grid.snr_db[len(grid.snr_db) // 2],
        method=grid.method,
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
