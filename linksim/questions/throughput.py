"""`throughput`: the rates of fixed and variable delays, and of the standard's own schemes."""

from dataclasses import replace
from typing import Unpack, cast

from linksim.analysis.formats import format_text
from linksim.harq.baselines import fastest_cycle
from linksim.harq.rates import BORROWED_CURVES_NOTE as BORROWED_CURVES_NOTE
from linksim.harq.rates import PAPER_EFFICIENCY_MOPS_PER_MW as PAPER_EFFICIENCY_MOPS_PER_MW
from linksim.harq.rates import Link, rates
from linksim.harq.standard import features_of
from linksim.harq.timeline import Schedule
from linksim.notes import Assumption, notes_in, sorted_notes
from linksim.options.declaration import with_defaults
from linksim.options.scheduling import ThroughputOptions
from linksim.options.signatures import public
from linksim.records.containers import Table, record
from linksim.records.scheduling import (
    AgainstTheStandard,
    BaselineRate,
    Candidate,
    Rates,
    Throughput,
)
from linksim.scenario.stated import completed
from linksim.scheduler.building import given_link, scheduler_for
from linksim.scheduler.notes import notes_on
from linksim.scheduler.situation import resolve

_RATE_KEYS = ("fixed_kbps", "variable_kbps", "gain_percent", "blocks_per_cycle")


@public
def throughput(**given: Unpack[ThroughputOptions]) -> Throughput:
    """Compute the rates with fixed and with variable delays, for `tbs`, `repetitions` and `rtt_ms`.

    With `curves` and a scenario or a geometry it chooses the format, and lists every candidate.

    >>> import linksim
    >>> rates = linksim.throughput(scenario="paper-leo600", tbs=504, repetitions=12)
    >>> round(rates["fixed_kbps"], 2), round(rates["variable_kbps"], 2)
    (29.65, 37.8)
    """
    situation = resolve(given)
    options = with_defaults(ThroughputOptions, completed(ThroughputOptions, given, situation.scenario))

    def rates_of(link: Link) -> Rates:
        return rates(link, options["as_printed"], options["efficiency_mops_per_mw"])

    if situation.curves is None:
        link = given_link(situation)
        result = Throughput(**situation.named_scenario(), **rates_of(link), **_against_the_standard(link))
        if situation.scenario:
            unchecked = Assumption("without curves, nothing checks that this format gets through at the link's SNR")
            result.update(sorted_notes([*situation.objections, unchecked, *notes_in(result)]))
        return record(result)

    world = situation.world
    scheduler = scheduler_for(situation)
    usable = scheduler.require_options(world.snrs, world.rtt_ms)
    chosen = usable[0]
    against = _against_the_standard(chosen.link)
    rated: list[Throughput] = [{**scheduler.describe(option), **rates_of(option.link), **against} for option in usable]
    notes = notes_in(rated[0]) + notes_on(situation, scheduler) + scheduler.caveats(world.snrs, chosen)

    details = set(chosen.control.describe()) - {"grant_repetitions", "ack_repetitions"}
    columns = [name for name in scheduler.describe(chosen) if name not in details]
    if len({row["system"] for row in rated}) > 1:
        columns.append("system")
    columns += _RATE_KEYS
    best: Throughput = {
        **situation.named_scenario(),
        **rated[0],
        **sorted_notes(notes),
        "format": format_text(chosen.curve),
        "mcs_needs": chosen.curve.facts.get("mcs_needs", ""),
        "target_bler": scheduler.target_bler,
        "candidates": Table(cast(Candidate, {name: row.get(name) for name in columns}) for row in rated),
    }
    return record(best)


def _against_the_standard(link: Link) -> AgainstTheStandard:
    variable = link.variable()
    best_count = link.with_best_count().variable()
    cycles = {name: baseline.schedule for name, baseline in link.baselines().items()}
    if len(link.data_subframes) == 1:
        cycles = {"fixed": link.fixed_baseline(), **cycles}
    rows: Table[BaselineRate] = Table(
        {
            "baseline": name,
            "needs": ", ".join(features_of(laid_out)),
            "processes": laid_out.timing.processes,
            "blocks_per_cycle": laid_out.blocks,
            "cycle_subframes": laid_out.cycle,
            "kbps": link.tbs * laid_out.blocks / laid_out.cycle,
            "variable_gain_percent": _gain_percent(variable, laid_out),
            "best_variable_gain_percent": _gain_percent(best_count, laid_out),
            "equal_terms_gain_percent": equal_terms_gain_percent(link, laid_out),
        }
        for name, laid_out in cycles.items()
    )
    best = max(rows, key=lambda row: row["kbps"], default=None)
    return {
        "best_baseline": best["baseline"] if best else None,
        "gain_over_best_baseline_percent": best["variable_gain_percent"] if best else None,
        "baselines": rows,
    }


def equal_terms_gain_percent(link: Link, baseline: Schedule) -> float | None:
    """The gain of variable delays in a network that has this baseline's timing, processes and kind of grant.

    Both sides take their fastest cycle there. A network with multi-block grants can send a single block too, so that
    is its fastest where a pair would stall. The gain is None for a baseline without feedback.
    """
    if not baseline.has_feedback:
        return None
    timing = baseline.timing
    has_multi_block = "multi-block grants" in features_of(baseline)
    if not has_multi_block:
        timing = replace(timing, grant="stbg", ack_bundle=1)
    variable = replace(link.with_best_count(), timing=timing).variable()
    gains = [_gain_percent(variable, baseline)]
    fastest = fastest_cycle(timing, link.block(), link.rtt_ms, has_multi_block, has_feedback=True)
    if fastest:
        gains.append(_gain_percent(variable, fastest.schedule))
    return min(gains)


def _gain_percent(faster: Schedule, slower: Schedule) -> float:
    return 100 * (faster.blocks * slower.cycle / (slower.blocks * faster.cycle) - 1)
