"""How much work a sweep has left, by the rough forecast, and what the fast method would save of it."""

import logging
from typing import NamedTuple

from linksim.campaign.crews import Crew
from linksim.campaign.forecast import block_cost, expected_blocks, expected_work, scored_cost_share
from linksim.campaign.goal import max_draws, until_errors
from linksim.campaign.grid import ends_the_curve
from linksim.campaign.methods import sweep_for
from linksim.campaign.streams import inherited_counts, stream_names
from linksim.config import Config, Settings, SweepSettings
from linksim.config.identity import curve_key
from linksim.counts import MOST_AUDIT_RATE, Counts
from linksim.engines import EngineChoice
from linksim.store.ledger import Ledger, StreamId
from linksim.store.runs import fast_swept_curves

_LONG_S = 120  # by the forecast, which is for a slow core
_CORES_IN_A_GPU = 16
_WORTHWHILE_SAVING = 2

log = logging.getLogger(__name__)


class Work(NamedTuple):
    """The work of one curve, in blocks and in microseconds of the cpu engine."""

    blocks: int
    likely_us: float
    most_us: float  # if every point takes its most blocks


def work_left(settings: Settings, sweep: SweepSettings, ledger: Ledger, choice: EngineChoice) -> Work:
    """Forecast the work of the curve's points that the ledger does not yet hold."""
    sweep = sweep_for(settings, sweep, choice.name)
    key = curve_key(settings)
    point_us = sweep.max_blocks * block_cost(settings)
    if sweep.method == "fast":
        point_us *= MOST_AUDIT_RATE + scored_cost_share(settings)
    blocks, likely_us, most_us = 0, 0.0, 0.0
    for snr_db, expected, work_us in zip(
        sweep.snr_db, expected_blocks(settings, sweep), expected_work(settings, sweep)
    ):
        stream = StreamId(key, snr_db, sweep.method, stream_names(choice)[-1], sweep.seed)
        counts = inherited_counts(ledger, stream) + ledger.streams.get(stream, Counts())
        has_enough = counts.blocks > 0 and until_errors(sweep.min_errors)(counts) >= 1
        if has_enough or counts.draws >= max_draws(settings, sweep.max_blocks):
            if ends_the_curve(counts, sweep):
                break
            continue
        blocks += round(expected)
        likely_us += float(work_us)
        most_us += point_us
    return Work(blocks, likely_us, most_us)


def fast_work_us(config: Config, choice: EngineChoice) -> float:
    """Forecast the work of the whole sweep by the fast method."""
    sweep = config.sweep.model_copy(update={"method": "fast"})
    return sum(float(expected_work(each, sweep_for(each, sweep, choice.name)).sum()) for each in config.curves)


def advise_on_method(config: Config, ledger: Ledger, choice: EngineChoice, crews: list[Crew]) -> None:
    """Say what the fast method would save of a long plain sweep, and warn before the two would meet in a file."""
    _warn_of_twins(config, ledger, choice)
    if config.sweep.method != "plain":
        return
    cores = max(1, sum(_CORES_IN_A_GPU if crew.engine.name == "cuda" else crew.workers for crew in crews))
    most_us = sum(block_cost(each) for each in config.curves) * len(config.sweep.snr_db) * config.sweep.max_blocks
    if most_us / cores < _LONG_S * 1e6:
        return
    plain_us = sum(work_left(each, config.sweep, ledger, choice).likely_us for each in config.curves)
    saving = plain_us / fast_work_us(config, choice)
    if plain_us / cores > _LONG_S * 1e6 and saving >= _WORTHWHILE_SAVING:
        log.info(
            "this sweep is long; with --fast and a new result file, it would reach the same precision about %.0f "
            "times sooner",
            float(f"{saving:.1g}"),
        )


def _warn_of_twins(config: Config, ledger: Ledger, choice: EngineChoice) -> None:
    """Warn if the file has these settings by one of the plain and the fast methods, and the run uses the other."""
    # The fast counts of a search read as one curve with those of a plain sweep, so they need no warning.
    twins_of = {
        "plain": ("fast", fast_swept_curves(ledger)),
        "fast": ("plain", {stream.curve for stream in ledger.streams if stream.method == "plain"}),
    }
    for settings in config.curves if ledger.streams else ():
        method = sweep_for(settings, config.sweep, choice.name).method
        other, stored = twins_of.get(method, ("", set()))
        if curve_key(settings) in stored:
            log.warning(
                "the file holds %s counts of these settings, and this run makes %s ones, which are separate curves; "
                "choose between them with --where method=%s",
                other,
                method,
                method,
            )
            return
