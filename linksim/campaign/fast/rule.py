"""The chance with which each block is decoded.

Two things ask for a block. *Doubt* follows Neyman's allocation, which gives the least variance for the time spent if
the guess is right. The *audit* decodes a share of all blocks whatever the guess says, so that errors which the score
cannot see are found too. It is largest at the start of a stream, so that it has seen enough before a point can end.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from linksim.campaign.fast.guess import Guess
from linksim.campaign.fast.link import Link, score_share
from linksim.counts import MOST_AUDIT_RATE
from linksim.kernels.arrangement import single
from linksim.kernels.screening import Guessing, Screening
from linksim.plan.importance import Tilt

FIRST_BLOCKS = 1024  # these share one audit rate, which then halves each time that the blocks double

_FORECAST_BLOCKS = 1024
_CAUTION = 1.25  # doubt takes the waterfall to be this much wider than the guess does
_AUDIT_SPAN = (
    128  # until a plain sample would hold this many errors, each doubling of the blocks audits one error's worth
)
_DOUBTFUL_COST = 1.5  # a block in doubt takes more iterations than the average one
_FEWEST_PASSES = 0.02  # near a BLER of 1, the audit looks for passes that are no rarer than this
_LEAST_AUDIT = 0.25  # the audit always takes about this share of the time that scoring takes
_LEAST_BLER = 1e-12
_UNITS_PER_BLER = 1024


@dataclass(frozen=True, eq=False)
class Rule:
    """How the blocks of one point are screened."""

    link: Link
    guessing: Guessing
    bler: float  # the guess's own forecast, after the last transmission
    least_rate: float

    def audit_rate(self, block: int) -> float:
        """Return the audit's rate for the batch that starts at this block."""
        end = max(FIRST_BLOCKS, 1 << block.bit_length())
        rarer = min(self.bler, max(1 - self.bler, _FEWEST_PASSES))
        rate = self.least_rate
        if block * rarer < _AUDIT_SPAN:
            rate = max(2 / (rarer * end), rate)
        return float(np.float32(min(rate, MOST_AUDIT_RATE, _untilted_share(self.link.tilt))))

    def screening(self, block: int) -> Screening:
        rates = {"audit_rate": single(self.audit_rate(block)), "least_chance": single(self.least_rate)}
        return self.link.screening._replace(guessing=self.guessing, **rates)


def make_rule(link: Link, guess: Guess) -> Rule:
    """Forecast the point from a few scores, and set the chances from that."""
    scores_db, weights = link.scores(2**30, _FORECAST_BLOCKS)
    failure = guess.failure(scores_db)
    guesses = weights * failure
    bler = _rounded(np.clip(guesses.mean(axis=1), _LEAST_BLER, 1))
    # Where nearly all blocks are alike, the fades add no variance, and what is left is that of a plain sample.
    variance = _rounded(np.maximum(guesses.var(axis=1), 0.02 * bler**2))
    cost_share = score_share(link.plan, link.sketch)
    guessing = (
        guess.centre_db,
        1 / guess.width_db,
        2 ** np.ceil(np.log2(_UNITS_PER_BLER / bler)),
        np.sqrt(cost_share / (_DOUBTFUL_COST * variance)),
        1 / (_CAUTION * guess.width_db),
    )
    least_rate = min(_LEAST_AUDIT * cost_share, MOST_AUDIT_RATE)
    return Rule(link, Guessing(*np.array(guessing, np.float32)), float(bler[-1]), least_rate)


def with_room_for_audit(tilt: Tilt) -> Tilt:
    """Repeat the ladder's untilted rung until it has the share of the blocks that the largest audit needs."""
    tilted = len(tilt.ladder) - 1
    more = max(0, math.ceil(tilted * MOST_AUDIT_RATE / (1 - MOST_AUDIT_RATE)) - 1)
    zeros = np.zeros(more)
    return replace(tilt, ladder=np.append(zeros, tilt.ladder), log_normaliser=np.append(zeros, tilt.log_normaliser))


def _untilted_share(tilt: Tilt) -> float:
    """No weight exceeds the inverse of this, so it is the highest rate at which every block can be audited."""
    return 1 - np.count_nonzero(tilt.ladder) / len(tilt.ladder)


def _rounded(values: np.ndarray) -> np.ndarray:
    """To four steps an octave, so that the last bits of a maths library cannot change the rule."""
    return 2 ** (np.round(4 * np.log2(values)) / 4)
