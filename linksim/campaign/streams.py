"""Which random stream a run adds to, and what earlier releases left for it."""

from linksim.counts import Counts
from linksim.engines import EngineChoice
from linksim.store.ledger import Ledger, StreamId
from linksim.version import KERNEL_DRAWS


def stream_names(choice: EngineChoice) -> tuple[str, ...]:
    """The `engine` of its streams in each release that changed the draws. The last is today's."""
    return ("tensorflow",) if choice.name == "tensorflow" else KERNEL_DRAWS


def inherited_counts(ledger: Ledger, stream: StreamId) -> Counts:
    """Those of the same point and seed under earlier draws. They count towards a goal, so an upgrade wastes nothing."""
    earlier_names = KERNEL_DRAWS[:-1] if stream.engine == KERNEL_DRAWS[-1] else ()
    return sum((ledger.streams.get(stream._replace(engine=name), Counts()) for name in earlier_names), Counts())
