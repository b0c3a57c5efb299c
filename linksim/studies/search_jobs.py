"""A search for a required SNR as a campaign's job, whose answer goes into the result file."""

from functools import partial

from linksim.campaign.forecast import block_cost
from linksim.campaign.goal import Job, portable_job
from linksim.campaign.runner import Campaign
from linksim.campaign.search import OUT_OF_BLOCKS, Crossing, Search
from linksim.store.ledger import Threshold

_ERRORS = 300  # in a search's usual goal
_FAST_DECODED = 300  # the blocks that the fast method decodes for such a goal


def search_job(search: Search, campaign: Campaign) -> Job:
    """Make the job. It returns a `Threshold`."""
    then = partial(record_answer, search, campaign)
    cost_us = block_cost(search.settings)
    decoded = _FAST_DECODED if search.method == "fast" else _ERRORS / search.target
    return portable_job(search.settings, search.strategy, cost_us, then, goal_s=1e-6 * cost_us * decoded)


def record_answer(search: Search, campaign: Campaign, crossing: Crossing) -> Threshold:
    answer = Threshold(campaign.journal.key_of(search.settings), search.method, search.target, *crossing)
    if crossing.status != OUT_OF_BLOCKS:  # that says nothing of the curve, and must not hide its points from `lut`
        campaign.journal.record_threshold(answer)
    return answer
