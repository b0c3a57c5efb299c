"""The counts of terminals that send block after block (see `plan.traffic`)."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from linksim.counts import Counts
from linksim.plan.traffic import Traffic

if TYPE_CHECKING:
    from linksim.engines.base import Outcomes


def tally_terminals(outcomes: "Outcomes", traffic: Traffic, first_terminal: int) -> Counts:
    """`outcomes` are (transmissions, terminals, turns). A block counts, whole, if it starts in a counted turn."""
    transmissions, terminals, _ = outcomes.is_wrong.shape
    made = np.where(outcomes.passes_crc.any(axis=0), outcomes.passes_crc.argmax(axis=0) + 1, transmissions)
    # In a lasting fade every block takes all its transmissions, so terminals begin at each phase of that in turn.
    next_start = (first_terminal + np.arange(terminals)) % transmissions
    starts = np.zeros(made.shape, bool)
    for turn in range(traffic.turns):
        starts[:, turn] = next_start == turn
        next_start += made[:, turn] * starts[:, turn]
    starts[:, : traffic.warm_up_turns] = False

    last = np.minimum(np.arange(transmissions)[:, None, None], made - 1)  # the last made, up to each transmission
    errors_after = np.take_along_axis(outcomes.is_wrong, last, axis=0)
    by_terminal = (np.array([np.ones_like(made), made, *errors_after]) * starts).sum(axis=2)
    products = tuple((by_terminal @ by_terminal.T).ravel().tolist())
    return replace(outcomes.of(starts).tally(), terminals=terminals, terminal_products=products)
