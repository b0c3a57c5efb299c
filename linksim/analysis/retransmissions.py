"""What a curve says of each HARQ transmission."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from linksim.analysis.curves import Curve, Point
from linksim.analysis.intervals import binomial_interval


def uses_harq(curve: Curve) -> bool:
    """Tell whether the curve's blocks may be sent more than once."""
    return curve.transmissions > 1 or curve.settings.get("max_transmissions") not in (None, 1)


def known_transmissions(curve: Curve) -> int:
    """Return how many transmissions the curve gives a BLER for.

    That is 0 for a table that gives only the last of several.
    """
    return 0 if curve.transmissions == 1 and uses_harq(curve) else curve.transmissions


def with_intervals_after(curve: Curve, number: int) -> Curve:
    """Return the curve after this transmission.

    Each point whose blocks are known has a 95 % interval.
    """
    earlier = curve.after_transmission(number)
    blocks = [curve.independent_blocks(point, number) for point in curve.points]
    return replace(earlier, points=tuple(map(_with_interval, earlier.points, blocks)))


def _with_interval(point: Point, blocks: float | None) -> Point:
    if point.bler_high is not None or not blocks:
        return point
    low, high = binomial_interval(point.bler * blocks, blocks)
    return replace(point, bler_low=low, bler_high=high)


def failure_bound(curve: Curve, transmission: int, snr_db: float) -> float:
    """Bound from above the chance that this transmission fails a block, if all earlier ones did.

    That chance is taken not to rise with the SNR. So the bound pools the points up to `snr_db`,
    from the last that saw such a failure; with counts it is the upper end of their 95 % interval.
    """
    below = list(takewhile(lambda point: point.snr_db <= snr_db, curve.points))
    failing = [number for number, point in enumerate(below) if point.bler_after[transmission - 1] > 0]
    pooled = below[max(failing, default=0) :]
    before = [point.bler_after[transmission - 2] for point in pooled]
    after = [point.bler_after[transmission - 1] for point in pooled]
    blocks = []
    for point in pooled:
        count = curve.independent_blocks(point, transmission - 1)
        if count:
            blocks.append(count)
    if len(blocks) < len(pooled):  # Some point has no counts.
        return after[0] / max(before[0], after[0]) if failing else 1.0
    tried = float(np.dot(before, blocks))
    failed = float(np.dot(after, blocks))
    return binomial_interval(failed, tried)[1] if failed < tried else 1.0
