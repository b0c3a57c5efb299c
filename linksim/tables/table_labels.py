"""Which columns of unknown meaning tell curves apart, and which only follow the SNR or the repetitions."""

import math
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from linksim.tables.table_roles import FACT_COLUMNS

FOLLOWS_THE_SNR = "follows the SNR"


class Sample(NamedTuple):
    """A point, as far as it bears on this."""

    known: Hashable  # the settings that are understood, less the repetitions
    repetitions: Hashable
    snr_db: float
    bler: float
    others: Mapping[str, Hashable]


def sort_columns(
    samples: Sequence[Sample], names: Sequence[str], derived: Container[str]
) -> tuple[list[str], dict[str, str]]:
    """The labels among `names`, and for each other column why it is none. `derived` ones are labels only at need."""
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
    """The order in which to judge columns: the likeliest labels first, wherever they stand in the table."""
    return sorted(names, key=lambda name: (len({sample.others[name] for sample in samples}), name))


def _needed(samples: Sequence[Sample], names: Sequence[str], derived: Container[str]) -> list[str]:
    """The fewest columns without which a curve would have two values at one SNR.

    One that leaves curves of single points is none of them: it parts any rows, because it is a result. A coarse
    result parts many rows too, so the column that parts the most for each curve that it adds is taken first.
    """
    is_one_snr = len({sample.snr_db for sample in samples}) == 1
    labels: list[str] = []
    while clashes := _clashes(samples, labels):
        options, curves_before = [], len(curves_by(samples, labels))
        for name in (name for name in names if name not in labels):
            curves, left = len(curves_by(samples, [*labels, name])), _clashes(samples, [*labels, name])
            if left < clashes and (is_one_snr or 1.5 * curves <= len(samples)):
                parted_per_curve = (clashes - left) / (curves - curves_before)
                options.append((-parted_per_curve, left, name in derived, name))
        if not options:
            break
        labels.append(min(options)[-1])
    for name in list(labels):
        rest = [other for other in labels if other != name]
        labels = rest if _clashes(samples, rest) == _clashes(samples, labels) else labels
    return labels


def _clashes(samples: Sequence[Sample], labels: Sequence[str]) -> int:
    return sum(
        len({(sample.snr_db, sample.bler, *sample.others.values()) for sample in curve})
        - len({sample.snr_db for sample in curve})
        for curve in curves_by(samples, labels)
    )


def _holds_several_curves(curve: list[Sample], name: str) -> bool:
    """Whether the column's values mark curves on different SNR grids, rather than stretches of one curve."""
    pieces: dict[Hashable, list[float]] = {}
    for sample in curve:
        pieces.setdefault(sample.others[name], []).append(sample.bler)
    if any(math.isclose(min(blers), max(blers)) for blers in pieces.values()):
        return False
    ordered = sorted(curve, key=lambda sample: sample.snr_db)
    changes = [(left, right) for left, right in pairwise(ordered) if left.others[name] != right.others[name]]
    return len(changes) >= len(pieces) or all(right.bler > 2 * left.bler for left, right in changes)


def _follows_repetitions(samples: Sequence[Sample], labels: Sequence[str], name: str) -> bool:
    """Whether, as a label, it would leave every repetition count in a family of its own."""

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
