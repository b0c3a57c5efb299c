"""Confidence intervals for a block error rate."""

import math

import numpy as np
from scipy.special import betaincinv, ndtri

from linksim.counts import MAX_IMPORTANCE_WEIGHT, Counts, Estimates

CONFIDENCE = 0.95
_FEWEST_EFFECTIVE_ERRORS = 10
_SKEW_ALLOWANCE = 5


def binomial_interval(
    errors: float,
    blocks: float,
    confidence: float = CONFIDENCE,
) -> tuple[float, float]:
    """Return the Clopper-Pearson interval of an error rate."""
    tail = (1 - confidence) / 2
    low = betaincinv(errors, blocks - errors + 1, tail) if errors > 0 else 0.0
    high = betaincinv(errors + 1, blocks - errors, 1 - tail) if errors < blocks else 1.0
    return float(low), float(high)


def bler_variance(counts: Counts) -> float:
    """Return the variance of the estimated BLER. For plain counts this is p (1 - p) / n."""
    mean = counts.error_weight / counts.blocks
    if counts.terminals:
        return mean * (1 - mean) / counts.effective_blocks()
    return max(0.0, counts.error_weight_squared / counts.blocks - mean**2) / counts.blocks


def bler_interval(counts: Counts, method: str = "plain") -> tuple[float, float]:
    """Return the 95 % interval of the BLER.

    Weighted or correlated counts get that of a plain sample with the same variance (Korn-Graubard).
    """
    if counts.terminals:
        return binomial_interval(counts.effective_errors, counts.effective_blocks())
    if counts.estimates:
        return _fast_interval(counts, counts.estimates.audited)
    has_unit_weights = counts.error_weight == counts.error_weight_squared == counts.errors
    if method == "plain" or (has_unit_weights and counts.errors > 0):
        return binomial_interval(counts.errors, counts.blocks)
    if not counts.error_weight_squared:
        _, unweighted_high = binomial_interval(counts.errors, counts.blocks)
        return 0.0, min(1.0, MAX_IMPORTANCE_WEIGHT * unweighted_high)
    return _weighted_interval(counts)


def skew_allowance(effective_errors: float) -> float:
    """Return the factor by which the fast method's intervals raise its variance.

    Its rare, heavy corrections skew the estimate, so that a small sample mostly shows too little variance.
    """
    return 1 + _SKEW_ALLOWANCE / math.sqrt(effective_errors)


def _fast_interval(counts: Counts, audited: float) -> tuple[float, float]:
    """Widen the interval to take in any floor, of errors or of passes, that the audit may have missed."""
    _, unseen = binomial_interval(0, audited)
    low, high = 0.0, max(0.0, counts.error_weight / counts.blocks) + 3 * math.sqrt(bler_variance(counts))
    if counts.reported_bler:
        low, high = _weighted_interval(counts, skew_allowance(counts.effective_errors))
    return min(low, 1 - unseen), min(max(high, unseen), 1.0)


def _weighted_interval(counts: Counts, variance_factor: float = 1.0) -> tuple[float, float]:
    bler = counts.bler
    variance = variance_factor * bler_variance(counts)
    # Weights may push the estimate to 1, where the binomial form has no width.
    if bler > 0.5 or not variance:
        margin = float(ndtri((1 + CONFIDENCE) / 2)) * math.sqrt(variance)
        return max(0.0, bler - margin), min(1.0, bler + margin)
    effective_blocks = bler * (1 - bler) / variance
    return binomial_interval(bler * effective_blocks, effective_blocks)


def weights_degenerate(counts: Counts) -> bool:
    """Tell whether a few heavy errors make up the estimate, so that its interval is unreliable."""
    if counts.terminals or counts.estimates:
        return False
    has_many_errors = counts.errors > 2 * _FEWEST_EFFECTIVE_ERRORS
    return has_many_errors and counts.effective_errors < _FEWEST_EFFECTIVE_ERRORS


def throughput_variance(counts: Counts) -> float:
    """Return the variance of the delivered blocks over the transmissions made.

    It comes from the delta method, on that pair of numbers for each block or each terminal.
    """
    if counts.terminals:
        delivered_less_expected = {
            0: 1.0,
            1 + len(counts.errors_after): -1.0,
            1: -counts.throughput_fraction,
        }
        return counts.scatter(delivered_less_expected) / counts.transmissions**2
    if counts.estimates:
        return _fast_throughput_variance(counts, counts.estimates)
    fraction = counts.throughput_fraction
    waiting = counts.blocks
    squares = 0.0
    for made, failed in enumerate(counts.errors_after, 1):
        squares += (waiting - failed) * (1 - fraction * made) ** 2
        waiting = failed
    squares += waiting * (fraction * len(counts.errors_after)) ** 2
    return squares / counts.transmissions**2


def _fast_throughput_variance(counts: Counts, estimates: Estimates) -> float:
    """A failure of the last transmission loses a block, and any other costs one more transmission."""
    size = len(estimates.errors_after)
    means = np.array(estimates.errors_after) / counts.blocks
    covariance = np.reshape(estimates.products, (size, size)) / counts.blocks - np.outer(means, means)
    harm = np.append(np.full(size - 1, counts.throughput_fraction), 1) / counts.mean_transmissions
    return max(0.0, float(harm @ covariance @ harm)) / counts.blocks
