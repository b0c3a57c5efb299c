"""The basis of a lookup table.

The basis says which of a block's HARQ transmissions the table's SNRs and durations both stand for.
"""

from collections.abc import Sequence

from linksim.analysis.curves import Curve, curve_of
from linksim.analysis.formats import duration_ms
from linksim.analysis.retransmissions import known_transmissions, with_intervals_after
from linksim.arguments import whole_number
from linksim.errors import InputError

FIRST_TRANSMISSION = "first transmission"


def on_one_basis(curves: Sequence[Curve], after_transmission: int | None) -> list[Curve]:
    """Give each curve its BLER after one transmission, and the duration up to that one's end.

    By default that is the first, which is the one that a scheduler chooses a format for. A curve
    that has only been run for its last transmission, as by `threshold`, stands for that.
    """
    if after_transmission is None:
        return [_after(curve, _usual_transmission(curve)) for curve in curves]
    number = whole_number("after_transmission", after_transmission, low=1)
    for curve in curves:
        most = _most_transmissions(curve)
        if number > most:
            raise InputError(
                f"after_transmission = {number}: a curve has only {most} transmission(s); "
                "select the curves with --where, or sweep with a higher link.max_transmissions"
            )
        if number < most and not known_transmissions(curve):
            raise InputError(f"after_transmission = {number}: the table gives only the BLER after transmission {most}")
    return [_after(curve, number) for curve in curves]


def basis_text(curve: Curve) -> str:
    """Put into words the basis of a curve that `on_one_basis` has returned."""
    return transmissions_text(curve.facts.get("basis_transmissions", 1))


def transmissions_text(transmissions: int) -> str:
    """The name of the basis that takes this many HARQ transmissions."""
    if transmissions == 1:
        return FIRST_TRANSMISSION
    return f"all {transmissions} transmissions"


def _most_transmissions(curve: Curve) -> int:
    stated = curve.settings.get("max_transmissions")
    return max(curve.transmissions, stated) if isinstance(stated, int) else curve.transmissions


def _usual_transmission(curve: Curve) -> int:
    was_only_searched = all(point.is_searched for point in curve.points)
    if was_only_searched or not known_transmissions(curve):
        return _most_transmissions(curve)
    return 1


def _after(curve: Curve, number: int) -> Curve:
    if number < curve.transmissions:
        curve = with_intervals_after(curve, number)
    if number == 1:
        return curve
    once_ms = duration_ms(curve)
    total_ms = None if once_ms is None else number * once_ms
    facts = {**curve.facts, "basis_transmissions": number, "duration_ms": total_ms}
    return curve_of(curve.settings, curve.points, facts, curve.thresholds)
