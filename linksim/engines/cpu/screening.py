"""Screening on a core: the kernel's loop over groups of blocks, and the sums of what it leaves."""

import numpy as np

from linksim.engines.base import Screened, Trial
from linksim.engines.cpu.compiler import LANES, Bound, entry_point
from linksim.kernels.primitives.cpu_arrays import allocate, vectors
from linksim.kernels.primitives.vectors import REAL
from linksim.kernels.random import Stream
from linksim.kernels.screening import Probes, Scratch, Screening, screen
from linksim.kernels.screening_arrangement import make_scratch
from linksim.plan import AnyPlan

_WEIGHT, _CHANCE, _FIRST_GUESS = range(3)  # rows of the results, whose last rows are the scores


@entry_point
def screen_groups(scratch: Scratch, screening: Screening, start: Stream, results: np.ndarray) -> None:
    """Fill `results` (2 + 2 x transmissions, groups)."""
    transmissions = len(scratch.guess)
    for group in range(results.shape[1]):
        stream = Stream(start.key_low, start.key_high, start.first_block + group * LANES, 0)
        results[_WEIGHT, group], results[_CHANCE, group] = screen(scratch, screening, stream)
        for transmission in range(transmissions):
            results[_FIRST_GUESS + transmission, group] = scratch.guess[transmission]
            results[_FIRST_GUESS + transmissions + transmission, group] = scratch.score_db[transmission]


class Screener:
    """One thread's working memory for screening the blocks of one plan."""

    def __init__(self, plan: AnyPlan, probes: Probes) -> None:
        self._transmissions = plan.transmissions
        self._kernel = Bound(screen_groups, make_scratch(plan, probes, allocate))

    def screen(self, trial: Trial, screening: Screening) -> Screened:
        results = self._results(trial, screening)
        chosen = np.flatnonzero(results[_CHANCE] > 0)
        guesses = results[_FIRST_GUESS : _FIRST_GUESS + self._transmissions].astype(np.int64)
        return Screened(
            guess_sums=guesses.sum(axis=1),
            guess_products=np.einsum("sn,tn->st", guesses, guesses),
            chosen=chosen,
            weights=results[_WEIGHT, chosen],
            chances=results[_CHANCE, chosen],
            guesses=guesses[:, chosen],
        )

    def scores(self, trial: Trial, screening: Screening) -> tuple[np.ndarray, np.ndarray]:
        results = self._results(trial, screening)
        return results[-self._transmissions :].astype(float), results[_WEIGHT].astype(float)

    def _results(self, trial: Trial, screening: Screening) -> np.ndarray:
        skipped = trial.first_block % LANES
        results = vectors(REAL, _FIRST_GUESS + 2 * self._transmissions, -(-(skipped + trial.blocks) // LANES))
        self._kernel(screening, Stream(*trial.key, trial.first_block - skipped, 0), results)
        return results.lanes.reshape(len(results), -1)[:, skipped : skipped + trial.blocks]
