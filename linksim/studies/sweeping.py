"""Sweeps over an SNR grid, and estimates of how long they take."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from linksim.analysis.curves import Results
from linksim.analysis.loading import results_of
from linksim.campaign.forecast import block_cost, expected_blocks, largest_step
from linksim.campaign.grid import grid_jobs
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.campaign.tasks import Task, run_task
from linksim.config import ConfigSource, Settings, SweepSettings, load_config
from linksim.config.identity import curve_key, facts_of
from linksim.engines.choice import EngineChoice, default_workers
from linksim.store.ledger import Ledger, StreamId
from linksim.store.result_file import ledger_so_far
from linksim.studies.advice import advise, review


def sweep(
    config: ConfigSource, output: str | Path | None = None, *, overrides: Iterable[str] = (), **run: Any
) -> Results:
    """Run a sweep, or resume it from `output`. Keyword arguments are the fields of `RunOptions`."""
    loaded, options = load_config(config, overrides), RunOptions(**run)
    with open_campaign(output, loaded.sweep.seed, loaded.as_sections(), options) as campaign:
        advise(loaded)
        campaign.run(grid_jobs(loaded))
    results = results_of(campaign.journal.ledger)
    review(results)
    return results


def estimate_sweep(
    config: ConfigSource, output: str | Path | None = None, *, overrides: Iterable[str] = (), **run: Any
) -> dict[str, Any]:
    """The points of a sweep and its time on this machine, from a short trial. Nothing is written."""
    loaded, options = load_config(config, overrides), RunOptions(**run)
    choice, grid = options.engine_choice(), loaded.sweep
    ledger = ledger_so_far(Path(output)) if output else Ledger()
    advise(loaded)
    curves, likely, most = [], [], 0.0
    for settings in loaded.curves:
        key, cost = curve_key(settings), block_cost(settings)
        done = [
            ledger.streams.get(StreamId(key, snr_db, grid.method, choice.name, grid.seed)) for snr_db in grid.snr_db
        ]
        blocks = 0
        for counts, expected in zip(done, expected_blocks(settings, grid)):
            if counts and (counts.effective_errors >= grid.min_errors or counts.blocks >= grid.max_blocks):
                if counts.bler < grid.bler_floor:
                    break
                continue
            blocks += round(expected)
            most += grid.max_blocks * cost
        likely.append(blocks * cost)
        curves.append(dict(settings.model_dump(mode="json"), **facts_of(settings), expected_blocks=blocks))

    workers = options.workers or default_workers(choice)
    seconds_per_work = _seconds_per_work(loaded.curves[likely.index(max(likely))], grid, choice)
    return {
        "engine": choice.name,
        "workers": workers,
        "points": len(curves) * len(grid.snr_db),
        "snr_db": list(grid.snr_db),
        "estimated_seconds": sum(likely) * seconds_per_work / workers,
        "at_most_seconds": most * seconds_per_work / workers,
        "curves": curves,
    }


def _seconds_per_work(settings: Settings, grid: SweepSettings, choice: EngineChoice) -> float:
    """Timed in the middle of the grid, after a first block that compiles the engine."""
    task = Task(settings, grid.snr_db[len(grid.snr_db) // 2], grid.method, (0, 0), choice, 0, (1,))
    blocks = max(run_task(task).natural_blocks, largest_step(block_cost(settings)))
    return run_task(replace(task, batches=(blocks,))).seconds / (blocks * block_cost(settings))
