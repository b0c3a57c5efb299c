"""Each curve's required SNR, with no grid."""

import logging
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.curves import named, naming_settings
from linksim.analysis.loading import results_of
from linksim.arguments import whole_number
from linksim.campaign.estimators import GivenEstimators, with_estimators
from linksim.campaign.fast_search import search_for
from linksim.campaign.goal import Strategy
from linksim.campaign.methods import fast_by_default, method_for, say_fallbacks
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import Campaign, open_campaign
from linksim.campaign.search import Search
from linksim.config import ConfigSource, Settings, load_config
from linksim.errors import require_probability, require_range
from linksim.lookup.basis import transmissions_text
from linksim.options.curves import DEFAULT_TARGET_BLER
from linksim.options.scheduling import DEFAULT_CONTROL_BLER
from linksim.options.signatures import public
from linksim.options.simulation import DEFAULT_MAX_BLOCKS, DEFAULT_PRECISION_DB, ThresholdOptions
from linksim.records.containers import Table
from linksim.records.studies import ThresholdRow
from linksim.studies.advice import advise, review
from linksim.studies.search_jobs import record_answer, search_job

log = logging.getLogger(__name__)


@public
def threshold(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    estimator: GivenEstimators = None,
    **given: Unpack[ThresholdOptions],
) -> Table[ThresholdRow]:
    """Find the SNR at which each curve reaches the target BLER, and return a row for each.

    The 95 % interval is within `precision_db` on either side of the required SNR. Only `seed` and
    `method` apply from [sweep], and `max_blocks` here is for a whole curve. The points and the
    answers go to `output`, which resumes like a sweep's and which `lut` reads. The method is
    "fast", unless the config states another or `output` was begun with plain sampling.

    >>> import linksim
    >>> config = {"link": {"tbs": 504, "repetitions": 8}}
    >>> rows = linksim.threshold(config, target_bler=0.1, precision_db=0.2)
    >>> round(rows[0]["required_snr_db"])
    0
    """
    loaded, estimators = with_estimators(load_config(config, given.get("overrides", ())), estimator)
    loaded = fast_by_default(loaded, given.get("fast"), output, is_search=True)
    options = RunOptions.of(given)

    def asked_for(value: float | None, name: str, default: float) -> float:
        return loaded.search.get(name, default) if value is None else value

    stated = loaded.scenario.options() if loaded.scenario else {}
    usual_bler = cast(float, stated.get("target_bler", DEFAULT_TARGET_BLER))
    target_bler = asked_for(given.get("target_bler"), "target_bler", usual_bler)

    def target_of(settings: Settings) -> float:
        """In a scenario, grants and ACKs have a target of their own, which is the one that a scheduler needs."""
        if loaded.scenario and settings.physical.role != "data" and "target_bler" not in given:
            return cast(float, stated.get("control_bler", DEFAULT_CONTROL_BLER))
        return target_bler

    precision_db = asked_for(given.get("precision_db"), "precision_db", DEFAULT_PRECISION_DB)
    most_blocks = asked_for(given.get("max_blocks"), "max_blocks", DEFAULT_MAX_BLOCKS)
    require_probability("target_bler", target_bler)
    require_range("precision_db", precision_db, 0.005, 5)
    max_blocks = whole_number("max_blocks", most_blocks, low=1)
    asked = {"threshold": {"target_bler": target_bler, "precision_db": precision_db, "max_blocks": max_blocks}}
    with open_campaign(output, loaded.sweep.seed, loaded.as_sections() | asked, options, estimators) as campaign:
        method, engine = loaded.sweep.method, campaign.choice.name
        say_fallbacks(loaded.curves, method, engine)
        searches = [
            search_for(settings, target_of(settings), precision_db, max_blocks, method_for(settings, method, engine))
            for settings in loaded.curves
        ]
        found = campaign.run([search_job(search, campaign) for search in searches])
    reached = {number for number, answer in enumerate(found) if answer.snr_db is not None}
    advise(loaded, [-80.0 if answer.snr_db is None else round(answer.snr_db) for answer in found], reached)
    if any(search.method == "importance" for search in searches):
        review(results_of(campaign.journal.ledger))
    if loaded.scenario and any(settings.max_transmissions > 1 for settings in loaded.curves):
        log.warning(
            "these SNRs are for the BLER after the last HARQ transmission, but a scheduler chooses by the first; for "
            "throughput, use `sweep`, or search again with --set link.max_transmissions=1"
        )
    curves = [settings.model_dump(mode="json") for settings in loaded.curves]
    names = naming_settings(curves)
    return Table(
        {
            **named(curve, names),
            "tbs": curve["tbs"],
            "repetitions": curve["repetitions"],
            "target_bler": answer.target_bler,
            "required_snr_db": answer.snr_db,
            "required_snr_low_db": answer.low_db,
            "required_snr_high_db": answer.high_db,
            "blocks": answer.blocks,
            "status": answer.status,
            "basis": transmissions_text(curve["max_transmissions"]),
        }
        for curve, answer in zip(curves, found)
    )


def recorded(search: Search, campaign: Campaign) -> Strategy:
    """Run the search, and write its answer into the campaign's file."""
    return record_answer(search, campaign, (yield from search.strategy()))
