"""What lost grants and ACKs do to HARQ.

A lost grant wastes its turn, which counts among a block's transmissions. A missed ACK brings a block again that has
already arrived. A false ACK ends a block that has not.
"""

from collections.abc import Sequence
from typing import NamedTuple

DEFAULT_TRANSMISSIONS = 4


class Losses(NamedTuple):
    grant: float = 0.0
    ack: float = 0.0
    false_ack: float = 0.0  # from a terminal that heard no grant, and so sent nothing
    misread_nack: float = 0.0


NO_LOSSES = Losses()


def delivered_share(bler_after: Sequence[float], losses: Losses = NO_LOSSES) -> float:
    """Blocks delivered per turn, in the long run. A single BLER stands for transmissions that fail independently."""
    if losses == NO_LOSSES:
        return (1 - bler_after[-1]) / (1 + sum(bler_after[:-1]))
    if len(bler_after) == 1:
        bler_after = [bler_after[0] ** number for number in range(1, DEFAULT_TRANSMISSIONS + 1)]
    heard, silent = 1 - losses.grant, losses.grant * (1 - losses.false_ack)
    undelivered = [1.0, *bler_after]  # after 0, 1, ... receptions
    going_on, unacknowledged = [1.0], 0.0  # by receptions, for a block that fails them all; and for one that arrived
    turns = delivered = 0.0
    for _ in bler_after:
        turns += unacknowledged + sum(share * left for share, left in zip(going_on, undelivered))
        arrives = heard * sum(share * (left - then) for share, left, then in zip(going_on, undelivered, bler_after))
        delivered += arrives
        unacknowledged = unacknowledged * (silent + heard * losses.ack) + arrives * losses.ack
        nacked = heard * (1 - losses.misread_nack)
        going_on = [same * silent + fewer * nacked for same, fewer in zip([*going_on, 0], [0, *going_on])]
    return delivered / turns
