"""Curves as they stand after a chosen HARQ transmission."""

from collections.abc import Sequence
from dataclasses import replace

from linksim.analysis.curves import Curve, Point
from linksim.analysis.intervals import binomial_interval
from linksim.arguments import whole_number
from linksim.errors import InputError

TRANSMISSION = "transmission"  # the setting that says which


def after_transmissions(curves: Sequence[Curve], asked: int | Sequence[int]) -> tuple[list[Curve], list[str]]:
    """A curve for each of them that it has, and a note on those that have none."""
    listed = asked if isinstance(asked, Sequence) else [asked]
    numbers = sorted({whole_number("after_transmission", number, low=1) for number in listed})
    most = max(map(known_transmissions, curves))
    if not numbers or numbers[-1] > most:
        raise InputError(
            f"after_transmission = {', '.join(map(str, numbers))}: the curves give the BLER after at most {most} "
            "transmission(s); sweep with a higher link.max_transmissions"
        )
    found = [_after(curve, number) for curve in curves for number in numbers if number <= known_transmissions(curve)]
    lacking = sum(known_transmissions(curve) < numbers[0] for curve in curves)
    return found, [f"{lacking} curve(s) give no BLER after transmission {numbers[0]}, and are left out"] * bool(lacking)


def known_transmissions(curve: Curve) -> int:
    """0 for a table of HARQ curves that gives only the BLER after the last."""
    return 0 if curve.transmissions == 1 and uses_harq(curve) else curve.transmissions


def uses_harq(curve: Curve) -> bool:
    return curve.transmissions > 1 or curve.settings.get("max_transmissions") not in (None, 1)


def _after(curve: Curve, number: int) -> Curve:
    earlier = curve.after_transmission(number)
    blocks = [curve.independent_blocks(point, number) for point in curve.points]
    points = tuple(map(_with_interval, earlier.points, blocks))
    return replace(earlier, points=points).with_settings({TRANSMISSION: number})


def _with_interval(point: Point, blocks: float | None) -> Point:
    if point.bler_high is not None or not blocks:
        return point
    low, high = binomial_interval(point.bler * blocks, blocks)
    return replace(point, bler_low=low, bler_high=high)
