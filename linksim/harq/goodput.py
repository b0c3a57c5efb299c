"""`goodput`: variable delays beside fixed ones and the paper's three alternatives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Unpack

from linksim.arguments import whole_number
from linksim.errors import InputError, require_probability, require_range
from linksim.harq.rates import Link
from linksim.harq.request import Request
from linksim.harq.simulation import simulate_cycles
from linksim.harq.timeline import Schedule, fixed_schedule
from linksim.harq.timing import MAX_PROCESSES
from linksim.options.declaration import with_defaults
from linksim.options.scheduling import GoodputOptions
from linksim.options.signatures import public
from linksim.records.containers import Table, record
from linksim.records.scheduling import Goodput, Scheme

if TYPE_CHECKING:
    from linksim.harq.decision import Option

DEFAULT_TRANSMISSIONS = 4
MAX_SIMULATED_BLOCKS = 100_000_000  # a few minutes
_NO_LOW_TARGET = "the low-target baseline needs a curve that reaches a BLER of {:g} at this SNR"
_BOUNDED_RETRANSMISSIONS = (
    "the curves saw too few failed retransmissions here, so their BLER is only an upper bound, carried from lower "
    "SNRs; the goodput may be higher, and the residual loss and the latencies lower"
)


class _Sending(NamedTuple):
    link: Link
    bler_after: list[float]  # each transmission
    are_bounds: list[bool]


@public
def goodput(**given: Unpack[GoodputOptions]) -> Goodput:
    """Simulate many HARQ cycles, with block errors from `curves` or `bler`.

    One BLER means that every transmission fails independently. A list, like a curve simulated with HARQ,
    gives the BLER after each transmission, and then sets the most transmissions.
    """
    options = with_defaults(GoodputOptions, given)
    bler, low_target_bler = options["bler"], options["low_target_bler"]
    cycles = whole_number("cycles", options["cycles"], 1, 10_000_000)
    seed = whole_number("seed", options["seed"], low=0)
    require_probability("low_target_bler", low_target_bler)
    request = Request(given)
    if request.has_curves == (bler is not None):
        raise InputError("give either bler (0 for no errors) or curves, to draw the block errors from")
    if bler is None:
        variable, fixed, cautious, notes = _chosen_from_curves(request, low_target_bler)
    else:
        variable = fixed = _Sending(request.link(), list(bler) if isinstance(bler, Sequence) else [bler], [False])
        cautious, notes = None, [_NO_LOW_TARGET.format(low_target_bler)]
    link = variable.link
    if cycles * (blocks := len(link.cycle_data())) > MAX_SIMULATED_BLOCKS:
        raise InputError(
            f"cycles = {cycles:,}: with {blocks} blocks each, that is past the limit of {MAX_SIMULATED_BLOCKS:,} "
            f"blocks; use at most {MAX_SIMULATED_BLOCKS // blocks:,}"
        )

    def row(scheme: str, sending: _Sending, laid_out: Schedule, feedback: bool = True) -> Scheme:
        used, extended = sending.link, _after_each_transmission(sending.bler_after, options["max_transmissions"])
        return {
            "scheme": scheme,
            "tbs": used.tbs,
            "repetitions": used.repetitions[0],
            "data_subframes": used.data_subframes[0],
            "bler": extended[0],
            "bler_is_bound": sending.are_bounds[0],
            **simulate_cycles(laid_out, used.tbs, extended, cycles, seed, feedback),
            "residual_loss_is_bound": any(sending.are_bounds[: len(extended) if feedback else 1]),
        }

    rows = [row("variable delays", variable, link.variable()), row("fixed delays", fixed, _fixed(fixed.link))]
    if cautious:
        rows.append(row("fixed delays, low target BLER", cautious, _fixed(cautious.link)))
    rows.append(row("fixed delays, feedback off", fixed, _fixed(fixed.link), feedback=False))
    rows.append(row("fixed delays, more processes", fixed, _fixed(_with_enough_processes(fixed.link))))
    transmissions = len(_after_each_transmission(variable.bler_after, options["max_transmissions"]))
    if any(variable.are_bounds[1:transmissions]):
        notes.append(_BOUNDED_RETRANSMISSIONS)
    result: Goodput = {
        "system": link.timing.system,
        "direction": link.timing.direction,
        "rtt_ms": link.rtt_ms,
        "cycles": cycles,
        **rows[0],
        "schemes": Table(rows),
        "notes": notes,
    }
    return record(result)


def _chosen_from_curves(
    request: Request, low_target_bler: float
) -> tuple[_Sending, _Sending, _Sending | None, list[str]]:
    """What delivers most with variable delays, with fixed ones, and with fixed ones at the low target; and notes."""
    from linksim.harq.decision import fixed_goodput, variable_goodput

    scheduler, cautious_scheduler = request.scheduler(), request.scheduler(low_target_bler)
    point = (request.snr_db_in, request.rtt_ms)
    variable, fixed = scheduler.best(*point, variable_goodput), scheduler.best(*point, fixed_goodput)
    if variable is None or fixed is None:
        raise InputError(scheduler.why_none(request.snr_db_in))
    notes = request.notes(scheduler) + scheduler.caveats(request.snr_db_in, variable)
    if (cautious := cautious_scheduler.best(*point, fixed_goodput)) is None:
        notes.append(f"{_NO_LOW_TARGET.format(low_target_bler)}, but {cautious_scheduler.why_none(request.snr_db_in)}")

    def sending(option: "Option") -> _Sending:
        return _Sending(option.link, option.bler_after(), option.are_bounds())

    return sending(variable), sending(fixed), sending(cautious) if cautious else None, notes


def _after_each_transmission(blers: list[float], max_transmissions: int | None) -> list[float]:
    for value in blers:
        require_range("bler", value, 0, 1)
    if not blers or sorted(blers, reverse=True) != blers:
        raise InputError(f"bler = {blers}: the BLER after each transmission cannot rise")
    count = (
        (len(blers) if len(blers) > 1 else DEFAULT_TRANSMISSIONS) if max_transmissions is None else max_transmissions
    )
    count = whole_number("max_transmissions", count, 1, len(blers) if len(blers) > 1 else 100)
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
