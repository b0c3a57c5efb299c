"""The samples of a search for a required SNR, and what they say of the curve's slope and bend."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

_MOST_SAG = 0.15  # as a share of the drop between two samples
_SURE_SAG = 2.5  # in standard errors
_SLOPE_ERROR_PER_SAG = 2  # on a parabola, that is the difference halfway from the centre to either end


class Sample(NamedTuple):
    snr_db: float
    excess: float  # log-odds over the target's
    information: float
    blocks: int = 0

    @property
    def side(self) -> int:
        """This is 1 if the rate is surely above the target, -1 if it is surely below, and otherwise 0."""
        is_sure = not self.information or abs(self.excess) * math.sqrt(self.information) > 3
        if not is_sure:
            return 0
        return int(math.copysign(1, self.excess))


def slope_variance(left: Sample, right: Sample) -> float:
    """Return the relative variance of the slope between two samples."""
    return (1 / max(left.information, 1) + 1 / max(right.information, 1)) / (left.excess - right.excess) ** 2


def is_bent(left: Sample, centre: Sample, right: Sample) -> bool:
    """Tell whether the centre lies so far off the chord between the others that the chord misses the curve's slope."""
    share = _share(left, centre, right)
    weighted = ((1 - share, left), (1, centre), (share, right))
    variance = sum(weight**2 / max(sample.information, 1) for weight, sample in weighted)
    return _sag(left, centre, right) > max(_MOST_SAG, _SURE_SAG * math.sqrt(variance) / (left.excess - right.excess))


def bend_variance(left: Sample, centre: Sample, right: Sample) -> float:
    """Return the relative variance that allows for the difference between the chord's slope and the centre's."""
    return (_SLOPE_ERROR_PER_SAG * _sag(left, centre, right)) ** 2


def _sag(left: Sample, centre: Sample, right: Sample) -> float:
    """Return how far the centre lies off the chord between the others, as a share of their drop."""
    drop = left.excess - right.excess
    return abs(left.excess - _share(left, centre, right) * drop - centre.excess) / drop


def _share(left: Sample, centre: Sample, right: Sample) -> float:
    return (centre.snr_db - left.snr_db) / (right.snr_db - left.snr_db)


@dataclass
class Trail:
    """All the samples that a search has taken."""

    samples: list[Sample] = field(default_factory=list)

    @property
    def blocks(self) -> int:
        return sum(sample.blocks for sample in self.samples)

    def unvisited_db(self, snr_db: float) -> float:
        """Return about this SNR, but a new one. A point with more blocks than before would change a resumed search."""
        visited = {sample.snr_db for sample in self.samples}
        snr_db = round(snr_db, 4)
        while snr_db in visited:
            snr_db = round(snr_db + 1e-4, 4)
        return snr_db

    def sure_bracket(self) -> tuple[Sample, Sample] | None:
        """Return the first sample that is surely below the target, and the last before it that is surely above."""
        right = min((sample for sample in self.samples if sample.side < 0), default=None)
        if right is None:
            return None
        left = max((sample for sample in self.samples if sample.side > 0 and sample < right), default=None)
        return None if left is None else (left, right)
