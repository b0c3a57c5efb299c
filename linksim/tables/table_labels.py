"""Sorting the columns of unknown meaning.

Some tell curves apart, and others only follow the SNR or the repetitions.
"""

import math
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from linksim.tables.table_roles import FACT_COLUMNS

FOLLOWS_THE_SNR = "follows the SNR"


class Sample(NamedTuple):
    """What is needed of a point to tell which columns are labels."""

    known: Hashable  # the settings that are understood, less the repetitions
    repetitions: Hashable
    snr_db: float
    bler: float
    others: Mapping[str, Hashable]


def sort_columns(
    samples: Sequence[Sample],
    names: Sequence[str],
    derived: Container[str],
) -> tuple[list[str], dict[str, str]]:
    """Return the labels among `names`, and for each other column the reason why it is no label.

    A `derived` column becomes a label only if nothing else tells its curves apart.
    """
    labels = _needed(samples, names, derived)
    reasons = {}
    for name in by_fewest_values(samples, [name for name in names if name not in labels]):
        curves = curves_by(samples, labels)
        varying = [curve for curve in curves if len({sample.others[name] for sample in curve}) > 1]
        if name in derived:
            reasons[name] = "taken to follow from the others"
        elif varying and not all(_holds_several_curves(curve, name) for curve in varying):
            reasons[name] = FOLLOWS_THE_SNR
        elif not varying and name not in FACT_COLUMNS and _follows_repetitions(samples, labels, name):
            reasons[name] = "follows the repetitions"
        else:
            labels.append(name)
    return [name for name in names if name in labels], reasons


def by_fewest_values(samples: Sequence[Sample], names: Iterable[str]) -> list[str]:
    """Sort the columns so that the likeliest labels are judged first, wherever they stand."""
    return sorted(names, key=lambda name: (len({sample.others[name] for sample in samples}), name))


def _needed(samples: Sequence[Sample], names: Sequence[str], derived: Container[str]) -> list[str]:
    """Return the fewest columns without which a curve would have two values at one SNR.

    One that leaves curves of single points is none of them: it parts any rows, because it is a
    result. A coarse result parts many rows too, so the column that parts the most for each curve
    that it adds is taken first.
    """
    is_one_snr = len({sample.snr_db for sample in samples}) == 1
    labels: list[str] = []
    clashes = _clashes(samples, labels)
    while clashes:
        curves_before = len(curves_by(samples, labels))
        ranked = []
        for name in names:
            if name in labels:
                continue
            curves = len(curves_by(samples, [*labels, name]))
            left = _clashes(samples, [*labels, name])
            if left < clashes and (is_one_snr or 1.5 * curves <= len(samples)):
                parted_per_curve = (clashes - left) / (curves - curves_before)
                ranked.append((-parted_per_curve, left, name in derived, name))
        if not ranked:
            break
        _, clashes, _, best = min(ranked)
        labels.append(best)
    for name in list(labels):
        rest = [other for other in labels if other != name]
        if _clashes(samples, rest) == _clashes(samples, labels):
            labels = rest
    return labels


def _clashes(samples: Sequence[Sample], labels: Sequence[str]) -> int:
    """Count the rows that give a second value to an SNR of their curve."""
    clashes = 0
    for curve in curves_by(samples, labels):
        rows = {(sample.snr_db, sample.bler, *sample.others.values()) for sample in curve}
        snrs_db = {sample.snr_db for sample in curve}
        clashes += len(rows) - len(snrs_db)
    return clashes


def changes_along(curve: list[Sample], name: str) -> list[tuple[Sample, Sample]]:
    """Return the pairs of neighbouring points between which the column changes its value."""
    changes = []
    for left, right in pairwise(curve):
        if left.others[name] != right.others[name]:
            changes.append((left, right))
    return changes


def _holds_several_curves(curve: list[Sample], name: str) -> bool:
    """Tell whether the column marks curves on different SNR grids, and not stretches of one."""
    pieces: dict[Hashable, list[float]] = {}
    for sample in curve:
        pieces.setdefault(sample.others[name], []).append(sample.bler)
    if any(math.isclose(min(blers), max(blers)) for blers in pieces.values()):
        return False
    ordered = sorted(curve, key=lambda sample: sample.snr_db)
    changes = changes_along(ordered, name)
    return len(changes) >= len(pieces) or all(right.bler > 2 * left.bler for left, right in changes)


def _follows_repetitions(samples: Sequence[Sample], labels: Sequence[str], name: str) -> bool:
    """Tell whether the column, as a label, would leave each repetition count in its own family."""

    def has_a_choice(names: Sequence[str]) -> bool:
        families = curves_by((sample._replace(repetitions=None) for sample in samples), names)
        return len(families) < len(curves_by(samples, names))

    return has_a_choice(labels) and not has_a_choice([*labels, name])


def curves_by(samples: Iterable[Sample], labels: Sequence[str]) -> list[list[Sample]]:
    """Group the samples into the curves that their known settings and these labels make."""
    groups: dict[Hashable, list[Sample]] = {}
    for sample in samples:
        key = (sample.known, sample.repetitions, *(sample.others[name] for name in labels))
        groups.setdefault(key, []).append(sample)
    return list(groups.values())
