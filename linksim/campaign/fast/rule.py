"""The chance with which each block is decoded.

Two things ask for a block. *Doubt* follows Neyman's allocation, which gives the least variance for the time spent if
the guess is right. The *audit* decodes a share of all blocks whatever the guess says, so that errors which the score
cannot see are found too. It is largest at the start of a stream, so that it has seen enough before a point can end.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from linksim.campaign.fast.guess import Guess
from linksim.campaign.fast.link import Link, score_share
from linksim.counts import MOST_AUDIT_RATE, audit_size
from linksim.kernels.arrangement import single
from linksim.kernels.screening import Guessing, Screening
from linksim.plan.importance import Tilt
from linksim.plan.offsets import TURN

FIRST_BLOCKS = 1024  # these share one audit rate, which then halves each time that the blocks double

_FORECAST_BLOCKS = 1024
_CAUTION = 1.25  # doubt takes the waterfall to be this much wider than the guess does
_AUDIT_PER_DOUBLING = 0.3  # of the audit that a point needs
_AUDIT_SPAN = 128  # that goes on until a plain sample would hold this many errors
_DOUBTFUL_COST = 1.5  # a block in doubt takes more iterations than the average one
_FEWEST_PASSES = 0.02  # near a BLER of 1, the audit looks for passes that are no rarer than this
_LEAST_AUDIT = 0.25  # the audit always takes about this share of the time that scoring takes
# An offset that turns the pilots this far, on either side of their window's centre, nearly cancels their mean. What
# is left depends on the noise and on each symbol's phase, and the score misjudges it.
_MOST_TRUSTED_TURNS = 0.35
_LONGEST_FAVOURED_LADDER = 6
_LEAST_BLER = 1e-12
# A HARQ curve runs on until its first transmission's BLER is low. By then its later ones are far below what the audit
# can vouch for, and decoding more of their blocks in doubt would not narrow their intervals.
_LEAST_REFINED_BLER = 1e-6
_UNITS_PER_BLER = 1024


class Forecast(NamedTuple):
    """What the guess expects of a point, from a few blocks. Its arrays are over those blocks."""

    bler: float  # after the last transmission
    weights: np.ndarray
    failure: np.ndarray  # the guessed chance, after the last transmission
    chances: np.ndarray  # of being decoded, but for the audit


@dataclass(frozen=True, eq=False)
class Rule:
    """How the blocks of one point are screened."""

    link: Link
    screening: Screening
    forecast: Forecast

    def audit_rate(self, block: int) -> float:
        """Return the audit's rate for the batch that starts at this block."""
        bler = self.forecast.bler
        rarer = min(bler, max(1 - bler, _FEWEST_PASSES))
        rate = float(self.screening.least_chance)
        end = max(FIRST_BLOCKS, 1 << block.bit_length())
        if end == FIRST_BLOCKS or end / 2 * rarer < _AUDIT_SPAN:
            rate = max(_AUDIT_PER_DOUBLING * 2 * audit_size(rarer) / end, rate)
        return float(np.float32(min(rate, MOST_AUDIT_RATE, _untilted_share(self.link.tilt))))

    def foreseen(self, audit_rate: float) -> tuple[float, float]:
        """Forecast the share of the blocks that are decoded at this audit rate, and the mean square of their y."""
        _, weights, failure, chances = self.forecast
        chances = np.minimum(np.maximum(chances, weights * audit_rate), 1)
        square = (weights**2 * failure * (failure + (1 - failure) / chances)).sum() / len(weights)
        return float(chances.sum()) / len(weights), float(_rounded(max(square, _LEAST_BLER**2)))


def make_rule(link: Link, guess: Guess) -> Rule:
    """Forecast the point from a few scores, and set the chances from that."""
    scores_db, weights = link.scores(2**30, _FORECAST_BLOCKS)
    failure = guess.failure(scores_db)
    guesses = weights * failure
    bler = np.minimum(np.maximum(guesses.sum(axis=1) / len(weights), _LEAST_BLER), 1)
    # Where all blocks are alike the fades add no variance, and the least that is assumed keeps the chances finite.
    variance = _rounded(np.maximum((guesses**2).sum(axis=1) / len(weights) - bler**2, 0.02 * bler**2))
    bler = _rounded(bler)
    cost_share = score_share(link.plan, link.sketch)
    cautious = Guess(guess.centre_db, _CAUTION * guess.width_db)
    doubt_rate = np.sqrt(cost_share / (_DOUBTFUL_COST * variance))
    # Where the guess settles little, decode more than that, so that a block never tells less than a plain one.
    doubt = (weights * np.sqrt(failure * (1 - failure))).sum(axis=1) / len(weights)
    doubt_rate = np.maximum(doubt_rate, 2 * doubt / (bler * np.maximum(1 - bler, _FEWEST_PASSES)))
    doubt_rate[1:] *= np.minimum(bler[1:] / _LEAST_REFINED_BLER, 1)
    doubt_rate = _rounded(doubt_rate)
    units_per_error = 2 ** np.ceil(np.log2(_UNITS_PER_BLER / bler))
    guessing = [guess.centre_db, 1 / guess.width_db, units_per_error, doubt_rate, 1 / cautious.width_db]
    # Blocks that the guess misjudges must add no more variance than a plain sample has.
    for_misjudged = guess.misjudged / float(bler[-1] * max(1 - bler[-1], _FEWEST_PASSES))
    least_chance = min(max(_LEAST_AUDIT * cost_share, 2 * for_misjudged), MOST_AUDIT_RATE)
    probes = link.screening.probes
    if probes.max_frequency * float(probes.reach_tick.max()) / TURN > _MOST_TRUSTED_TURNS:
        least_chance = MOST_AUDIT_RATE
    screening = link.screening._replace(
        guessing=Guessing(*np.array(guessing, np.float32)), least_chance=single(least_chance)
    )
    wide = cautious.failure(scores_db)
    chances = weights * (doubt_rate[:, None] * np.sqrt(wide * (1 - wide))).max(axis=0)
    return Rule(link, screening, Forecast(float(bler[-1]), weights, failure[-1], np.maximum(chances, least_chance)))


def with_room_for_audit(tilt: Tilt) -> Tilt:
    """Repeat the ladder's untilted rung until it has the share of the blocks that the largest audit needs."""
    tilted = len(tilt.ladder) - 1
    more = max(0, math.ceil(tilted * MOST_AUDIT_RATE / (1 - MOST_AUDIT_RATE)) - 1)
    zeros = np.zeros(more)
    return replace(tilt, ladder=np.append(zeros, tilt.ladder), log_normaliser=np.append(zeros, tilt.log_normaliser))


def with_deep_rungs_favoured(tilt: Tilt) -> Tilt:
    """Repeat the two deepest rungs, where most errors lie. A long ladder is left alone, since it may end in a floor."""
    if not 3 <= len(tilt.ladder) <= _LONGEST_FAVOURED_LADDER:
        return tilt
    copies = np.ones(len(tilt.ladder), int)
    copies[-2:] = len(tilt.ladder) - 1
    return replace(tilt, ladder=tilt.ladder.repeat(copies), log_normaliser=tilt.log_normaliser.repeat(copies))


def _untilted_share(tilt: Tilt) -> float:
    """No weight exceeds the inverse of this, so it is the highest rate at which every block can be audited."""
    return 1 - np.count_nonzero(tilt.ladder) / len(tilt.ladder)


def _rounded(values: np.ndarray | float) -> np.ndarray:
    """To 16 steps an octave, so that the last bits of a maths library cannot change the rule."""
    return 2 ** (np.rint(16 * np.log2(values)) / 16)
