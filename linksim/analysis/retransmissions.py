"""How often a retransmission fails, where a curve saw too few failures to say."""

from itertools import takewhile

import numpy as np

from linksim.analysis.curves import Curve
from linksim.analysis.intervals import binomial_interval


def failure_bound(curve: Curve, transmission: int, snr_db: float) -> float:
    """An upper bound on the chance that this transmission fails a block that all earlier ones failed.

    That chance is taken not to rise with the SNR. So the bound pools the points up to `snr_db`, from the last that
    saw such a failure; with counts it is the upper end of their 95 % interval.
    """
    below = list(takewhile(lambda point: point.snr_db <= snr_db, curve.points))
    failing = [number for number, point in enumerate(below) if point.bler_after[transmission - 1] > 0]
    pooled = below[max(failing, default=0) :]
    before = [point.bler_after[transmission - 2] for point in pooled]
    after = [point.bler_after[transmission - 1] for point in pooled]
    blocks = [curve.independent_blocks(point, transmission - 1) or 0 for point in pooled]
    if not all(blocks):
        return after[0] / max(before[0], after[0]) if failing else 1.0
    tried, failed = float(np.dot(before, blocks)), float(np.dot(after, blocks))
    return binomial_interval(failed, tried)[1] if failed < tried else 1.0
