"""Which columns of unknown meaning tell curves apart, and which only follow the SNR or the repetitions."""

import math
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from linksim.store.table_roles import FACT_COLUMNS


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
    for name in (name for name in names if name not in labels):
        curves = _groups(samples, labels)
        varying = [curve for curve in curves if len({sample.others[name] for sample in curve}) > 1]
        if name in derived:
            reasons[name] = "taken to follow from the others"
        elif varying and not all(_holds_several_curves(curve, name) for curve in varying):
            reasons[name] = "follows the SNR"
        elif not varying and name not in FACT_COLUMNS and _follows_repetitions(samples, labels, name):
            reasons[name] = "follows the repetitions"
        else:
            labels.append(name)
    return [name for name in names if name in labels], reasons


def _needed(samples: Sequence[Sample], names: Sequence[str], derived: Container[str]) -> list[str]:
    """The fewest columns without which a curve would have two values at one SNR.

    One that leaves curves of single points is none of them: it parts any rows, because it is a result.
    """
    is_one_snr = len({sample.snr_db for sample in samples}) == 1
    labels: list[str] = []
    while clashes := _clashes(samples, labels):
        options = []
        for name in (name for name in names if name not in labels):
            curves, left = len(_groups(samples, [*labels, name])), _clashes(samples, [*labels, name])
            if left < clashes and (is_one_snr or 1.5 * curves <= len(samples)):
                options.append((left, curves, name in derived, name))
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
        for curve in _groups(samples, labels)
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
        families = _groups((sample._replace(repetitions=None) for sample in samples), names)
        return len(families) < len(_groups(samples, names))

    return has_a_choice(labels) and not has_a_choice([*labels, name])


def _groups(samples: Iterable[Sample], labels: Sequence[str]) -> list[list[Sample]]:
    groups: dict[Hashable, list[Sample]] = {}
    for sample in samples:
        key = (sample.known, sample.repetitions, *(sample.others[name] for name in labels))
        groups.setdefault(key, []).append(sample)
    return list(groups.values())
