"""A schedule as text, subframe by subframe."""

import math
from itertools import groupby

from linksim.questions.schedule import CheckedSchedule

_FULL_LISTING_SUBFRAMES = 400


def schedule_text(checked: CheckedSchedule) -> str:
    """Long cycles list each run of equal subframes once."""
    schedule, timing = checked.schedule, checked.schedule.timing
    columns: list[dict[int, list[str]]] = [{}, {}, {}, {}]
    for signal in schedule.signals:
        at_terminal, at_base = (2, 3) if schedule.is_sent(signal) else (1, 0)
        for column, start in ((at_terminal, signal.start), (at_base, math.floor(schedule.base_station_start(signal)))):
            for subframe in range(start, start + signal.length):
                columns[column].setdefault(subframe, []).append(signal.name)
    for signal in filter(schedule.is_sent, schedule.signals):
        for subframe in (
            *range(signal.start - timing.switch, signal.start),
            *range(signal.end, signal.end + timing.switch),
        ):
            if not any(subframe in columns[side] for side in (1, 2)) and _borders_reception(checked, subframe):
                columns[2][subframe] = ["switch"]
    for subframe in range(schedule.busy, schedule.cycle):
        columns[1].setdefault(subframe, ["stall"])

    def cells(subframe: int) -> tuple[str, ...]:
        at_terminal = columns[1].get(subframe, []) + columns[2].get(subframe, [])
        is_hit = any(v.subframe <= subframe for v in checked.violations if v.rule in ("half duplex", "overlap"))
        collides = is_hit and len(at_terminal) > 1 and (subframe in columns[2] or not timing.hears_grants_during_data)
        return (*("+".join(column.get(subframe, ["."])) for column in columns), "<- collision" * collides)

    used = set().union(*columns)
    span = range(min(used), max(used) + 1)
    is_long = len(span) > _FULL_LISTING_SUBFRAMES
    lines = [
        f"{timing.system} {timing.direction}, {checked.scheme}: "
        f"{schedule.blocks} block(s) in {schedule.cycle} subframes",
        f"{'UG2D' if timing.is_uplink else 'DD2A'}: {', '.join(map(str, schedule.delays)) or 'none'}",
        f"G grant, D data, A ACK, with the block's number. Round trip {schedule.rtt_ms:.4g} ms.",
        *(
            f"Each {noun} is sent {checked.control.get(f'{role}_format')}, from its own curves."
            for role, noun in (("grant", "grant"), ("ack", "ACK"))
            if f"{role}_repetitions" in checked.control
        ),
        *(f"The blocks of {s.name} take turns of {s.unit} subframe(s)." for s in schedule.signals if s.unit),
        "",
        _line("subframe", ("base sends", "terminal receives", "terminal sends", "base receives", "")),
    ]
    for _, run in groupby(span, key=lambda subframe: cells(subframe) if is_long else subframe):
        first, *rest = run
        lines.append(_line(f"{first} to {rest[-1]}" if rest else str(first), cells(first)))
    verdict = [f"INVALID ({v.rule}) at subframe {v.subframe}: {v.message}" for v in checked.violations]
    verdict = verdict or ["Valid: half duplex, switching gaps, minimum delays and process reuse hold."]
    return "\n".join([*lines, "", *verdict, *(f"\nNote: {note}." for note in checked.notes)])


def _borders_reception(checked: CheckedSchedule, subframe: int) -> bool:
    """Idle subframes between two sent signals need no switch."""
    sent = [signal for signal in checked.schedule.signals if checked.schedule.is_sent(signal)]
    return not min(signal.start for signal in sent) <= subframe < max(signal.end for signal in sent)


def _line(subframe: str, cells: tuple[str, ...]) -> str:
    return (f"{subframe:>12}  " + "".join(f"{cell:<19}" for cell in cells)).rstrip()
