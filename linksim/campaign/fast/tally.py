"""From a batch's guesses and its decoded blocks to its counts."""

from dataclasses import replace

import numpy as np

from linksim.counts import Counts, Estimates
from linksim.engines.base import Outcomes, Screened


def tally(
    screened: Screened, outcomes: Outcomes, blocks: int, units_per_error: np.ndarray, audit_rate: float
) -> Counts:
    """Count a batch of `blocks` scored blocks, of which the chosen ones had these outcomes."""
    unit = 1 / units_per_error.astype(float)
    after = outcomes.after_each()
    weights, chances = screened.weights.astype(float), screened.chances.astype(float)
    guesses = screened.guesses * unit[:, None]
    corrections = (weights * after.is_wrong - guesses) / chances
    counted = guesses + corrections
    errors_after = screened.guess_sums * unit + corrections.sum(axis=1)
    changes = counted[:, None] * counted - guesses[:, None] * guesses
    products = screened.guess_products * (unit[:, None] * unit) + changes.sum(axis=2)
    stands_for = weights / chances  # this many of a plain sample's blocks
    estimates = Estimates(
        decoded=len(weights),
        audited=blocks * audit_rate,
        bit_errors=float((stands_for * after.bit_errors[-1]).sum()),
        undetected_errors=float(stands_for[after.is_wrong[-1] & after.passes_crc[-1]].sum()),
        errors_after=tuple(errors_after.tolist()),
        products=tuple(products.ravel().tolist()),
    )
    return replace(
        outcomes.tally(),
        blocks=blocks,
        error_weight=estimates.errors_after[-1],
        error_weight_squared=estimates.products[-1],
        estimates=estimates,
    )
