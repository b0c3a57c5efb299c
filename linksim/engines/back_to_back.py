"""The counts of terminals that send block after block (see `plan.traffic`)."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from linksim.counts import Counts
from linksim.plan.traffic import Traffic


class TerminalOutcomes(Protocol):
    """What the tally needs of `engines.base.Outcomes`, which cannot be imported here because it lies above."""

    @property
    def is_wrong(self) -> np.ndarray: ...
    @property
    def passes_crc(self) -> np.ndarray: ...
    def of(self, blocks: np.ndarray) -> "TerminalOutcomes": ...
    def tally(self) -> Counts: ...


def tally_terminals(outcomes: TerminalOutcomes, traffic: Traffic, first_terminal: int) -> Counts:
    """Count the blocks that the terminals send, from outcomes of shape (transmissions, terminals, turns).

    A block counts, with all its transmissions, if it starts in a counted turn.
    """
    transmissions, terminals, _ = outcomes.is_wrong.shape
    ever_passes = outcomes.passes_crc.any(axis=0)
    made = np.where(ever_passes, outcomes.passes_crc.argmax(axis=0) + 1, transmissions)
    # In a lasting fade every block takes all its transmissions, so terminals begin at each phase of that in turn.
    next_start = (first_terminal + np.arange(terminals)) % transmissions
    starts = np.zeros(made.shape, bool)
    for turn in range(traffic.turns):
        starts[:, turn] = next_start == turn
        next_start += np.where(starts[:, turn], made[:, turn], 0)
    starts[:, : traffic.warm_up_turns] = False

    last = np.minimum(np.arange(transmissions)[:, None, None], made - 1)  # the last made, up to each transmission
    errors_after = np.take_along_axis(outcomes.is_wrong, last, axis=0)
    by_block = np.array([np.ones_like(made), made, *errors_after])  # the vector that `Counts` describes
    by_terminal = np.where(starts, by_block, 0).sum(axis=2)
    products = tuple((by_terminal @ by_terminal.T).ravel().tolist())
    return replace(outcomes.of(starts).tally(), terminals=terminals, terminal_products=products)
