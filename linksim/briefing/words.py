"""Numbers and lists as a report's sentences give them."""

import math
from collections.abc import Sequence

from linksim.progress import clock

_FEATURES = {"two processes": "two HARQ processes", "feedback off": "HARQ without feedback"}


def three_figures(value: float) -> str:
    """Give a rate or an amount to three significant figures, or to the unit if it has more."""
    if value == 0:
        return "0"
    decimals = max(0, 2 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def percent(fraction: float) -> str:
    """Give a share to three significant figures at most, as 0.1 becomes '10 %'."""
    return f"{100 * fraction:.3g} %"


def milliseconds(time_ms: float) -> str:
    """Give a time in the unit that suits it, such as '72.1 ms', '2.35 s' or '4 min 12 s'."""
    if time_ms < 1000:
        return f"{three_figures(time_ms).removesuffix('.00').removesuffix('.0')} ms"
    if time_ms < 60_000:
        return f"{three_figures(time_ms / 1000)} s"
    return clock(time_ms / 1000)


def features(needs: Sequence[str]) -> str:
    """Name the optional features, as in 'two HARQ processes and multi-block grants'."""
    names = [_FEATURES.get(name, name) for name in needs]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"
