"""The strategy of a sweep: each curve climbs its SNR grid until it falls below the floor."""

from linksim.campaign.forecast import block_cost, expected_blocks
from linksim.campaign.goal import Goal, Job, Strategy, until_errors
from linksim.config import Config, Settings, SweepSettings
from linksim.counts import Counts


def grid_jobs(config: Config) -> list[Job]:
    """With no floor, no point waits for another, and each is a job of its own."""
    jobs, sweep = [], config.sweep
    for settings in config.curves:
        points = list(zip(sweep.snr_db, (expected_blocks(settings, sweep) * block_cost(settings)).tolist()))
        for run in [points] if sweep.bler_floor else [[point] for point in points]:
            jobs.append(Job(_climb(settings, sweep, run), sum(work for _, work in run)))
    return jobs


def _climb(settings: Settings, sweep: SweepSettings, points: list[tuple[float, float]]) -> Strategy:
    for snr_db, work in points:
        counts = yield Goal(settings, snr_db, sweep.max_blocks, until_errors(sweep.min_errors), sweep.method, work)
        if ends_the_curve(counts, sweep):
            return


def ends_the_curve(counts: Counts, sweep: SweepSettings) -> bool:
    """With HARQ the first transmission must be below the floor too, because schedulers choose by it."""
    first_bler = counts.errors_after[0] / counts.blocks if len(counts.errors_after) > 1 else counts.bler
    return max(first_bler, counts.bler) < sweep.bler_floor
