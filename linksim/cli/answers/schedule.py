"""The printed answer of `schedule`."""

from itertools import pairwise

from linksim.cli.answers.links import CONTROL_KEYS, control_facts, scenario_fact
from linksim.cli.page import Page
from linksim.cli.words import counted, harq_processes, system_name
from linksim.harq.timeline import Schedule, Signal
from linksim.questions.schedule import CheckedSchedule
from linksim.questions.text_diagram import LEGEND, rules_text, span_text, subframe_rows

_MOST_BLOCKS = 10
_MOST_VIOLATIONS = 3
_KINDS = {"grant": "Grant", "data": "Data", "ack": "ACK"}


def show_schedule(page: Page, checked: CheckedSchedule) -> None:
    """Print whether the cycle is valid, and a row for each block. With --verbose, list its subframes too."""
    schedule, timing, items = checked.schedule, checked.schedule.timing, checked.as_dict()
    verdict = f"It is valid: {rules_text(schedule)} hold."
    if checked.violations:
        verdict = f"It is INVALID, with {counted(len(checked.violations), 'violation')}."
    blocks = counted(schedule.blocks, "block")
    page.answer(f"The cycle ({checked.scheme}) carries {blocks} in {_ms(schedule.cycle)}.", verdict)
    page.text(*_violations(checked, page.verbose))
    facts = {
        **scenario_fact(items),
        "Link": f"{system_name(timing.system)} {timing.direction}, {harq_processes(timing.processes)}, "
        f"round trip {schedule.rtt_ms:.2f} ms",
        **control_facts(items),
    }
    if schedule.search_wait:
        facts["Wait"] = f"{_ms(schedule.search_wait)} for the next search space"
    if schedule.stall:
        facts["Stall"] = f"the last {_ms(schedule.stall)} wait for a free HARQ process"
    lengths = [later - earlier for earlier, later in pairwise(schedule.starts)]
    if len(set(lengths)) > 1:
        facts["Rhythm"] = f"cycles last from {min(lengths):,} to {_ms(max(lengths))}, and the times above are means"
    for signal in schedule.signals:
        if signal.unit:
            facts["Interleaving"] = f"the blocks take turns of {counted(signal.unit, 'subframe')}"
    page.facts(facts)

    rows, title = _block_rows(schedule), "Subframes at the terminal:"
    if len(rows) > _MOST_BLOCKS and not page.verbose:
        rows = rows[:_MOST_BLOCKS]
        title = f"Subframes at the terminal, for the first {_MOST_BLOCKS} blocks (--verbose lists all):"
    page.table(rows, title)
    if page.verbose:
        page.table(subframe_rows(checked), "At both ends of the link:", legend=[LEGEND])
    page.more_values({**items["timing"], **checked.control}, (*CONTROL_KEYS, "system", "direction", "processes"))
    page.notes(items)


def _ms(subframes: float) -> str:
    return f"{round(subframes, 2):,} ms"


def _violations(checked: CheckedSchedule, verbose: bool) -> list[str]:
    lines = [f"Subframe {each.subframe} ({each.rule}): {each.message}." for each in checked.violations]
    if verbose or len(lines) <= _MOST_VIOLATIONS:
        return lines
    return [*lines[:_MOST_VIOLATIONS], f"--verbose lists the other {len(lines) - _MOST_VIOLATIONS}."]


def _block_rows(schedule: Schedule) -> list[dict[str, str]]:
    rows = [{"Block": str(number)} for number in range(1, schedule.blocks + 1)]
    for kind, label in _KINDS.items():
        for row, signal in zip(rows, schedule.of_blocks(kind)):
            row[label] = _span(signal)
    label = "Grant to data (ms)" if schedule.timing.is_uplink else "Data to ACK (ms)"
    for row, delay in zip(rows, schedule.delays):
        row[label] = str(delay)
    return rows


def _span(signal: Signal) -> str:
    return span_text(signal.start, signal.end - 1)
