"""The strategy of a sweep: each curve climbs its SNR grid until it falls below the floor."""

from functools import partial

from linksim.campaign.forecast import expected_work
from linksim.campaign.goal import Goal, Job, Strategy, portable_job, until_errors
from linksim.campaign.methods import sweep_for
from linksim.config import Config, Settings, SweepSettings
from linksim.counts import Counts


def grid_jobs(config: Config, engine: str = "cpu") -> list[Job]:
    """Make a job for each curve.

    With no floor no point waits for another, so each point is a job of its own.
    """
    jobs = []
    for settings in config.curves:
        sweep = sweep_for(settings, config.sweep, engine)
        works = expected_work(settings, sweep)
        points = list(zip(sweep.snr_db, works.tolist()))
        if sweep.bler_floor:
            runs = [points]
        else:
            runs = [[point] for point in points]
        for run in runs:
            work_us = sum(work for _, work in run)
            recipe = partial(_climb, settings, sweep, run)
            jobs.append(portable_job(settings, recipe, work_us, goal_s=1e-6 * work_us / len(run)))
    return jobs


def _climb(settings: Settings, sweep: SweepSettings, points: list[tuple[float, float]]) -> Strategy:
    for snr_db, work in points:
        least_blocks = sweep.min_errors // settings.counted_turns
        least_errors = sweep.min_errors if sweep.method == "plain" and not settings.is_back_to_back else 0
        completion = until_errors(sweep.min_errors)
        counts = yield Goal(
            settings, snr_db, sweep.max_blocks, completion, sweep.method, work, least_blocks, least_errors
        )
        if ends_the_curve(counts, sweep):
            return


def ends_the_curve(counts: Counts, sweep: SweepSettings) -> bool:
    """Say whether a point is below the floor, so that its curve goes no further.

    With HARQ the first transmission must be below the floor too, because schedulers choose by it.
    """
    return max(counts.bler_after) < sweep.bler_floor
