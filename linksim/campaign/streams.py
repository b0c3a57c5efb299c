"""Which random stream a run adds to, and what earlier releases left for it."""

from linksim.counts import Counts
from linksim.engines import EngineChoice
from linksim.store.ledger import Ledger, StreamId
from linksim.version import KERNEL_DRAWS


def stream_names(choice: EngineChoice) -> tuple[str, ...]:
    """Return the `engine` that this choice's streams had in each release that changed the draws.

    The last is today's.
    """
    return ("tensorflow",) if choice.name == "tensorflow" else KERNEL_DRAWS


def inherited_counts(ledger: Ledger, stream: StreamId) -> Counts:
    """Return the counts of the same point and seed under earlier releases' draws.

    They count towards a goal, so an upgrade wastes nothing.
    """
    total = Counts()
    if stream.engine == KERNEL_DRAWS[-1]:
        for name in KERNEL_DRAWS[:-1]:
            total += ledger.streams.get(stream._replace(engine=name), Counts())
    return total
