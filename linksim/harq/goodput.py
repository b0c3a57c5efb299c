"""`goodput`: variable delays beside fixed ones and the paper's three alternatives."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from linksim.errors import InputError, require_probability, require_range
from linksim.harq.rates import Link
from linksim.harq.request import Request
from linksim.harq.simulation import simulate_cycles
from linksim.harq.throughput import BORROWED_CURVES_NOTE
from linksim.harq.timeline import Schedule, fixed_schedule
from linksim.harq.timing import MAX_PROCESSES

DEFAULT_TRANSMISSIONS = 4


def goodput(
    *,
    bler: float | Sequence[float] | None = None,
    max_transmissions: int | None = None,
    low_target_bler: float = 0.01,
    cycles: int = 5000,
    seed: int = 1,
    **given: Any,
) -> dict[str, Any]:
    """Simulate many cycles. It takes the arguments of `throughput`, and block errors from `curves` or `bler`.

    One BLER means that every transmission fails independently. A list, like a curve simulated with HARQ,
    gives the BLER after each transmission, and then sets the most transmissions.
    """
    require_range("cycles", cycles, 1, 10_000_000)
    require_range("seed", seed, low=0)
    require_probability("low_target_bler", low_target_bler)
    request, notes, cautious = Request(given), [], None
    if request.has_curves == (bler is not None):
        raise InputError("give either bler (0 for no errors) or curves, to draw the block errors from")
    if bler is None:
        option = request.options(request.scheduler())[0]
        link, after = option.link, list(accumulate(option.bler_after(), min))
        cautious = next(iter(request.scheduler(low_target_bler).options(request.snr_db_in, request.rtt_ms)), None)
        notes += [] if link.timing.is_uplink else [BORROWED_CURVES_NOTE]
    else:
        link, after = request.link(), list(bler) if isinstance(bler, Sequence) else [bler]
    if cautious is None:
        notes.append(f"the low-target baseline needs a curve that reaches a BLER of {low_target_bler:g} at this SNR")

    def row(scheme: str, used: Link, laid_out: Schedule, blers: list[float], feedback: bool = True) -> dict[str, Any]:
        extended = _after_each_transmission(blers, max_transmissions)
        head = {"scheme": scheme, "tbs": used.tbs, "repetitions": used.repetitions[0]}
        head |= {"data_subframes": used.data_subframes[0], "bler": blers[0]}
        return head | simulate_cycles(laid_out, used.tbs, extended, cycles, seed, feedback)

    roomy = _with_enough_processes(link)
    rows = [row("variable delays", link, link.variable(), after), row("fixed delays", link, _fixed(link), after)]
    if cautious:
        blers = list(accumulate(cautious.bler_after(), min))
        rows.append(row("fixed delays, low target BLER", cautious.link, _fixed(cautious.link), blers))
    rows.append(row("fixed delays, feedback off", link, _fixed(link), after, feedback=False))
    rows.append(row("fixed delays, more processes", roomy, _fixed(roomy), after))
    head = {"system": link.timing.system, "direction": link.timing.direction, "rtt_ms": link.rtt_ms, "cycles": cycles}
    return head | rows[0] | {"schemes": rows, "notes": notes}


def _after_each_transmission(blers: list[float], max_transmissions: int | None) -> list[float]:
    if not blers or sorted(blers, reverse=True) != blers:
        raise InputError(f"bler = {blers}: the BLER after each transmission cannot rise")
    for value in blers:
        require_range("bler", value, 0, 1)
    count = (
        (len(blers) if len(blers) > 1 else DEFAULT_TRANSMISSIONS) if max_transmissions is None else max_transmissions
    )
    require_range("max_transmissions", count, 1, len(blers) if len(blers) > 1 else 100)
    return blers[:count] if len(blers) > 1 else [blers[0] ** number for number in range(1, count + 1)]


def _fixed(link: Link) -> Schedule:
    """One block a cycle; of several lengths, the first."""
    return fixed_schedule(link.timing, link.data_subframes[:1], link.rtt_ms)


def _with_enough_processes(link: Link) -> Link:
    """Twice as many, and doubled again until fixed delays no longer stall."""
    while True:
        processes = min(2 * link.timing.processes, MAX_PROCESSES)
        link = replace(link, timing=replace(link.timing, processes=processes))
        if not _fixed(link).stall or processes == MAX_PROCESSES:
            return link
