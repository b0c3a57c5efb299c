"""Curves as they stand after a chosen HARQ transmission."""

from collections.abc import Sequence

from linksim.analysis.curves import Curve
from linksim.analysis.retransmissions import known_transmissions, with_intervals_after
from linksim.analysis.retransmissions import uses_harq as uses_harq
from linksim.arguments import whole_number
from linksim.errors import InputError

TRANSMISSION = "transmission"  # the setting that says which transmission a curve is after


def after_transmissions(
    curves: Sequence[Curve],
    asked: int | Sequence[int],
) -> tuple[list[Curve], list[str]]:
    """Return each curve as it stands after each of the asked transmissions that it has.

    The second result holds a note, if some curves have none of them.
    """
    listed = asked if isinstance(asked, Sequence) else [asked]
    numbers = sorted({whole_number("after_transmission", number, low=1) for number in listed})
    most = max(map(known_transmissions, curves))
    if not numbers or numbers[-1] > most:
        raise InputError(
            f"after_transmission = {', '.join(map(str, numbers))}: "
            f"the curves give the BLER after at most {most} transmission(s); "
            "sweep with a higher link.max_transmissions"
        )
    found = []
    lacking = 0
    for curve in curves:
        known = [number for number in numbers if number <= known_transmissions(curve)]
        found += [_after(curve, number) for number in known]
        if not known:
            lacking += 1
    notes = []
    if lacking:
        notes.append(f"{lacking} curve(s) give no BLER after transmission {numbers[0]}, and are left out")
    return found, notes


def _after(curve: Curve, number: int) -> Curve:
    return with_intervals_after(curve, number).with_settings({TRANSMISSION: number})
