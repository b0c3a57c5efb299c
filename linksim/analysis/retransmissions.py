"""How often a retransmission fails, where a curve saw too few failures to say."""

from itertools import takewhile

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
    tried, failed = (
        sum(point.bler_after[number - 1] * (point.blocks or 1) for point in pooled)
        for number in (transmission - 1, transmission)
    )
    if failed >= tried:
        return 1.0
    if all(point.blocks for point in pooled):
        return binomial_interval(failed, tried)[1]
    last_failing = pooled[0].bler_after
    return last_failing[transmission - 1] / max(last_failing[transmission - 2 : transmission]) if failed else 1.0
