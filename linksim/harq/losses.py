"""What lost grants and ACKs do to HARQ.

A lost grant wastes its turn, which counts among a block's transmissions. A missed ACK brings a
block again that has already arrived. A false ACK ends a block that has not.
"""

from collections.abc import Sequence
from typing import NamedTuple

DEFAULT_TRANSMISSIONS = 4


class Losses(NamedTuple):
    """The probability of each mishap of the control channels."""

    grant: float = 0.0
    ack: float = 0.0
    false_ack: float = 0.0  # An ACK is heard from a terminal that got no grant.
    misread_nack: float = 0.0


NO_LOSSES = Losses()


def delivered_share(bler_after: Sequence[float], losses: Losses = NO_LOSSES) -> float:
    """Return the blocks delivered per turn, in the long run.

    A single BLER stands for transmissions that fail independently.
    """
    if losses == NO_LOSSES:
        return (1 - bler_after[-1]) / (1 + sum(bler_after[:-1]))
    if len(bler_after) == 1:
        bler_after = [bler_after[0] ** number for number in range(1, DEFAULT_TRANSMISSIONS + 1)]
    heard = 1 - losses.grant
    silent = losses.grant * (1 - losses.false_ack)
    nacked = heard * (1 - losses.misread_nack)
    undelivered = [1.0, *bler_after]  # after 0, 1, ... receptions
    # The chance that a block gets this turn after 0, 1, ... receptions, if it fails them all.
    going_on = [1.0]
    unacknowledged = 0.0  # the chance that a block has arrived, and still gets this turn
    turns = 0.0
    delivered = 0.0
    for _ in bler_after:
        waiting = 0.0
        decodable = 0.0
        for share, left, left_after in zip(going_on, undelivered, bler_after):
            waiting += share * left
            decodable += share * (left - left_after)
        turns += unacknowledged + waiting
        arrives = heard * decodable
        delivered += arrives
        unacknowledged = unacknowledged * (silent + heard * losses.ack) + arrives * losses.ack
        # A missed grant leaves the count of receptions as it is, and a NACK adds one.
        after_missed_grant = [share * silent for share in going_on] + [0.0]
        after_nack = [0.0] + [share * nacked for share in going_on]
        going_on = [same + more for same, more in zip(after_missed_grant, after_nack)]
    return delivered / turns
