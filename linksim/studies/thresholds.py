"""Each curve's required SNR, with no grid."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from linksim.analysis.curves import naming_settings
from linksim.analysis.loading import results_of
from linksim.arguments import plain_arguments, whole_number
from linksim.campaign.estimators import GivenEstimators, with_estimators
from linksim.campaign.forecast import block_cost
from linksim.campaign.goal import Job, Strategy
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import Campaign, open_campaign
from linksim.campaign.search import OUT_OF_BLOCKS, Search
from linksim.config import ConfigSource, load_config
from linksim.errors import require_probability, require_range
from linksim.store.ledger import Threshold
from linksim.studies.advice import advise, review

DEFAULT_MAX_BLOCKS = 10**9


@plain_arguments
def threshold(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    target_bler: float | None = None,
    precision_db: float | None = None,
    max_blocks: int | None = None,
    overrides: Iterable[str] = (),
    estimator: GivenEstimators = None,
    **run: Any,
) -> list[dict[str, Any]]:
    """A row per curve, whose 95 % interval is within `precision_db` either side of its required SNR.

    Of [sweep], only `seed` and `method` apply; `max_blocks` here is for a whole curve. The points and the
    answers go to `output`, which resumes like a sweep's and which `lut` reads. The target defaults to 0.1 and
    the precision to 0.1 dB, unless `config` is the record of a search, which then supplies all three.
    """
    (loaded, estimators), options = with_estimators(load_config(config, overrides), estimator), RunOptions(**run)
    target_bler = loaded.search.get("target_bler", 0.1) if target_bler is None else target_bler
    precision_db = loaded.search.get("precision_db", 0.1) if precision_db is None else precision_db
    most_blocks = loaded.search.get("max_blocks", DEFAULT_MAX_BLOCKS) if max_blocks is None else max_blocks
    require_probability("target_bler", target_bler)
    require_range("precision_db", precision_db, 0.005, 5)
    max_blocks = whole_number("max_blocks", most_blocks, low=1)
    asked = {"threshold": {"target_bler": target_bler, "precision_db": precision_db, "max_blocks": max_blocks}}
    searches = [
        Search(settings, target_bler, precision_db, max_blocks, loaded.sweep.method) for settings in loaded.curves
    ]
    with open_campaign(output, loaded.sweep.seed, loaded.as_sections() | asked, options, estimators) as campaign:
        found = campaign.run([Job(_recorded(search, campaign), block_cost(search.settings)) for search in searches])
    advise(loaded, [-80.0 if answer.snr_db is None else round(answer.snr_db) for answer in found])
    review(results_of(campaign.journal.ledger))
    curves = [settings.model_dump(mode="json") for settings in loaded.curves]
    names = naming_settings(curves)
    return [
        {name: curve[name] for name in names}
        | {
            "target_bler": target_bler,
            "required_snr_db": answer.snr_db,
            "required_snr_low_db": answer.low_db,
            "required_snr_high_db": answer.high_db,
            "blocks": answer.blocks,
            "status": answer.status,
        }
        for curve, answer in zip(curves, found)
    ]


def _recorded(search: Search, campaign: Campaign) -> Strategy:
    crossing = yield from search.strategy()
    answer = Threshold(campaign.journal.key_of(search.settings), search.method, search.target, *crossing)
    if crossing.status != OUT_OF_BLOCKS:  # that says nothing of the curve, and must not hide its points from `lut`
        campaign.journal.record_threshold(answer)
    return answer
