"""Columns that are headed like a setting, but hold a result that changes along each curve.

A column `iterations` may be the decoder's limit, which tells curves apart, or the mean that it
took, which does not. Joining the curves of a real setting would make a plausible wrong curve. So
such a column needs more evidence to be left out than one whose heading means nothing to linksim.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from linksim.tables.table_labels import (
    FOLLOWS_THE_SNR,
    Sample,
    by_fewest_values,
    changes_along,
    curves_by,
    sort_columns,
)

# These say what was sent, or name the curve. Rows that differ in one of them are never points of
# one curve, even where link adaptation has made it follow the SNR.
NEVER_RESULTS = (
    "channel",
    "direction",
    "tbs",
    "repetitions",
    "mcs",
    "itbs",
    "modulation",
    "prbs",
    "tones",
    "spacing_khz",
    "resource_units",
    "downlink_subframes",
    "aggregation",
    "ce_mode",
    "rv_period",
    "curve",
    "method",
    "model_version",
    "snr_axis",
)
# A BLER may double, and rise by this much more, before it is taken to start another curve.
_BLER_NOISE = 0.02


class Followers(NamedTuple):
    """The names of the columns that follow the SNR."""

    certain: list[str]
    doubtful: list[str]  # each may be a result, or a setting whose curves were run at different SNRs


def settings_that_follow_the_snr(
    samples: Sequence[Sample],
    settings: Sequence[str],
    unknown: Sequence[str],
    derived: Container[str],
) -> Followers:
    """Find the results among `settings`.

    Each sample holds these, and the `unknown` columns, as its `others`.
    """
    followers = Followers([], [])
    if not settings:
        return followers
    labels, reasons = sort_columns(samples, [*settings, *unknown], derived)
    suspects = [name for name in settings if reasons.get(name) == FOLLOWS_THE_SNR]
    labels += [name for name in settings if name not in suspects and name not in labels]
    for name in by_fewest_values(samples, suspects):
        curves = [sorted(curve, key=lambda sample: sample.snr_db) for curve in curves_by(samples, labels)]
        varying = [curve for curve in curves if _value_count(curve, name) > 1]
        if not varying or not _join_into_curves(varying, name):
            labels.append(name)
        elif _changes_too_often_for_a_setting(varying, name) and not _are_spot_checks(curves):
            followers.certain.append(name)
        else:
            followers.doubtful.append(name)
            labels.append(name)
    return followers


def _join_into_curves(curves: list[list[Sample]], name: str) -> bool:
    """Tell whether the BLER falls somewhere, and the column marks stretches of each curve."""
    falls = any(curve[0].bler > 2 * curve[-1].bler for curve in curves)
    return falls and all(_marks_stretches(curve, name) for curve in curves)


def _marks_stretches(curve: list[Sample], name: str) -> bool:
    """Tell whether the column's values take turns along one curve.

    The points must be given by rising SNR.
    """
    changes = changes_along(curve, name)
    for left, right in changes:
        if left.snr_db == right.snr_db or right.bler > 2 * left.bler + _BLER_NOISE:
            return False
    # A noisy mean comes back to an earlier value now and then. Curves on interleaved grids do so
    # all the time.
    values = _value_count(curve, name)
    returns = len(changes) + 1 - values
    return 2 * returns < values


def _changes_too_often_for_a_setting(curves: list[list[Sample]], name: str) -> bool:
    """Tell whether the column changes along the curves more often than a setting would.

    Two curves of a setting may line up by chance, but three hardly do. Curves of two points count
    too if the column has fractions, which suggest means.
    """
    if any(_value_count(curve, name) > 2 for curve in curves):
        return True
    has_fractions = any(isinstance(sample.others[name], float) for curve in curves for sample in curve)
    return has_fractions and all(len(curve) == 2 for curve in curves)


def _are_spot_checks(curves: list[list[Sample]]) -> bool:
    """Tell whether most curves are single points in any case.

    They are in a table that tries each setting at one SNR.
    """
    return 2 * sum(1 for curve in curves if len(curve) == 1) > len(curves)


def _value_count(curve: list[Sample], name: str) -> int:
    return len({sample.others[name] for sample in curve})
