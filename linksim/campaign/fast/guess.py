"""The guess: a logistic curve from a block's score to its chance of failure, and how it is fitted."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

_NARROWEST_DB = 0.05
_WIDEST_DB = 10.0
_RULED_OUT = 3e-4
_NEWTON_STEPS = 6
_PRIOR_LOG_ODDS = np.array([2.0, -2.0])  # of two made-up blocks, which keep the fit finite
_FARTHEST_WIDTHS = 12  # a block that is farther from the centre counts as this far, so that none can rule the fit


class Guess(NamedTuple):
    """A logistic curve for each transmission. The shapes are (transmissions,)."""

    centre_db: np.ndarray  # the score at which half of the blocks fail
    width_db: np.ndarray  # over which the odds of failure fall by a factor of e
    misjudged: float = 0.0  # the share of blocks that were seen to go the other way, though the curve was sure of them

    def failure(self, scores_db: np.ndarray) -> np.ndarray:
        """Return the chances of failure for scores of shape (transmissions, blocks)."""
        return expit((self.centre_db[:, None] - scores_db) / self.width_db[:, None])

    def surprises(self, scores_db: np.ndarray, fails: np.ndarray) -> np.ndarray:
        """Say which blocks had, after any transmission, an outcome that the curve all but ruled out."""
        failure = self.failure(scores_db)
        return np.any(np.where(fails, failure, 1 - failure) < _RULED_OUT, axis=0)


def fitted(scores_db: np.ndarray, fails: np.ndarray, centre_db: float, width_db: float) -> tuple[float, float]:
    """Return the likeliest centre and width for these decoded blocks, by Newton's method from the given ones.

    The answer is rounded, so that the last bits of a maths library cannot change which blocks a seed decodes.
    """
    below = np.clip((centre_db - scores_db) / width_db, -_FARTHEST_WIDTHS, _FARTHEST_WIDTHS)
    design = np.ones((2, len(below) + len(_PRIOR_LOG_ODDS)))
    design[1] = np.append(below, _PRIOR_LOG_ODDS)
    seen = np.append(fails, expit(_PRIOR_LOG_ODDS))
    offset, steepness = 0.0, 0.0
    for _ in range(_NEWTON_STEPS):
        chance = expit(offset + steepness * design[1])
        (by_offset, by_steepness) = (design @ (seen - chance)).tolist()
        (first, cross), (_, second) = ((design * (chance * (1 - chance))) @ design.T).tolist()
        determinant = first * second - cross**2 + 1e-9
        offset += (second * by_offset - cross * by_steepness) / determinant
        steepness += (first * by_steepness - cross * by_offset) / determinant
    new_width_db = min(max(width_db / max(steepness, 0.25), _NARROWEST_DB), _WIDEST_DB)
    shift_db = min(max(offset, -_FARTHEST_WIDTHS), _FARTHEST_WIDTHS) * new_width_db
    return round(centre_db + shift_db, 2), round(new_width_db, 2)
