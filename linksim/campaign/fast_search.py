"""The search for a required SNR, as the fast method does it."""

from linksim.campaign.search import Search
from linksim.config import Settings


def search_for(settings: Settings, target: float, precision_db: float, max_blocks: int, method: str) -> Search:
    """Make the search that suits the sampling method."""
    return Search(settings, target, precision_db, max_blocks, method)
