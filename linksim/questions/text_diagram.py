"""A schedule as text, subframe by subframe."""

import math
from itertools import groupby

from linksim.harq.timeline import Schedule
from linksim.questions.schedule import CheckedSchedule
from linksim.records.text_table import table

LEGEND = "G is a grant, D data and A an ACK, each with its block's number."

_BASE_SENDS, _TERMINAL_RECEIVES = "Base sends", "Terminal receives"
_TERMINAL_SENDS, _BASE_RECEIVES = "Terminal sends", "Base receives"
_COLLIDING_RULES = ("half duplex", "overlap")

_Activities = dict[str, dict[int, list[str]]]  # by column and subframe


def schedule_text(checked: CheckedSchedule) -> str:
    """Describe the cycle, list its subframes, and say whether it is valid."""
    schedule, timing = checked.schedule, checked.schedule.timing
    delays = "grant to data" if timing.is_uplink else "data to ACK"
    lines = [
        f"{timing.system} {timing.direction}, {checked.scheme}: "
        f"{schedule.blocks} block(s) in {round(schedule.cycle, 2)} subframes",
        f"Delays from {delays}: {', '.join(map(str, schedule.delays)) or 'none'}",
        f"{LEGEND} The round trip is {schedule.rtt_ms:.4g} ms.",
    ]
    for role, noun in (("grant", "grant"), ("ack", "ACK")):
        if f"{role}_repetitions" in checked.control:
            lines.append(f"Each {noun} is sent {checked.control.get(f'{role}_format')}, from its own curves.")
    for signal in schedule.signals:
        if signal.unit:
            lines.append(f"The blocks of {signal.name} take turns of {signal.unit} subframe(s).")
    lines += ["", table(subframe_rows(checked)), ""]
    lines += [f"INVALID ({each.rule}) at subframe {each.subframe}: {each.message}" for each in checked.violations]
    if not checked.violations:
        lines.append(f"Valid: {rules_text(schedule)} hold.")
    lines += [f"\nNote: {note}." for note in checked.notes]
    return "\n".join(lines)


def rules_text(schedule: Schedule) -> str:
    """Name the rules that the checker holds this schedule to."""
    if schedule.timing.grant_period is None:
        return "half duplex, switching gaps, minimum delays and process reuse"
    return "half duplex, switching gaps, minimum delays, process reuse and the search space"


def subframe_rows(checked: CheckedSchedule) -> list[dict[str, str]]:
    """Give a row for each run of subframes in which both ends of the link keep doing the same."""
    activities = _activities(checked.schedule)

    def cells(subframe: int) -> dict[str, str]:
        row = {column: "+".join(own.get(subframe, ["."])) for column, own in activities.items()}
        row["Fault"] = "collision" if _collides(checked, activities, subframe) else ""
        return row

    used = set().union(*activities.values())
    rows = []
    for row, run in groupby(range(min(used), max(used) + 1), key=cells):
        subframes = list(run)
        rows.append({"Subframes": span_text(subframes[0], subframes[-1]), **row})
    return rows


def span_text(first: int, last: int) -> str:
    """Give a run of subframes, as '9 to 12', or a single one."""
    return str(first) if first == last else f"{first} to {last}"


def _activities(schedule: Schedule) -> _Activities:
    activities: _Activities = {_BASE_SENDS: {}, _TERMINAL_RECEIVES: {}, _TERMINAL_SENDS: {}, _BASE_RECEIVES: {}}
    for signal in schedule.signals:
        at_terminal, at_base = _TERMINAL_RECEIVES, _BASE_SENDS
        if schedule.is_sent(signal):
            at_terminal, at_base = _TERMINAL_SENDS, _BASE_RECEIVES
        for column, start in ((at_terminal, signal.start), (at_base, math.floor(schedule.base_station_start(signal)))):
            for subframe in range(start, start + signal.length):
                activities[column].setdefault(subframe, []).append(signal.name)
    for subframe in _switching_subframes(schedule):
        if subframe not in activities[_TERMINAL_RECEIVES]:
            activities[_TERMINAL_SENDS][subframe] = ["switch"]
    for subframe in range(schedule.busy, math.ceil(schedule.cycle)):
        activities[_TERMINAL_RECEIVES].setdefault(subframe, ["stall" if schedule.stall else "wait"])
    return activities


def _switching_subframes(schedule: Schedule) -> list[int]:
    """The terminal switches before the first signal that it sends and after the last, but not between them."""
    sent = list(filter(schedule.is_sent, schedule.signals))
    if not sent:
        return []
    start, end = min(signal.start for signal in sent), max(signal.end for signal in sent)
    return [*range(start - schedule.timing.switch, start), *range(end, end + schedule.timing.switch)]


def _collides(checked: CheckedSchedule, activities: _Activities, subframe: int) -> bool:
    if not any(each.subframe <= subframe and each.rule in _COLLIDING_RULES for each in checked.violations):
        return False
    received, sent = activities[_TERMINAL_RECEIVES].get(subframe, []), activities[_TERMINAL_SENDS].get(subframe, [])
    if len(received) + len(sent) < 2:
        return False
    return bool(sent) or not checked.schedule.timing.hears_grants_during_data
