"""The curves of one or several files, sorted into the data of one direction, its grants and its ACKs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from linksim.analysis.curves import Curve, Results, choices_in, label
from linksim.analysis.loading import Source, Sources, is_table, read_source, results_of
from linksim.analysis.rises import warn_of_rises
from linksim.arguments import plain_value
from linksim.config.channels import CHANNEL_OF_KEY, CHANNELS, channel_described, channel_named
from linksim.config.settings import SECTIONS
from linksim.errors import InputError
from linksim.notes import Assumption
from linksim.scheduler.conflicts import direction_of, system_of
from linksim.store.hdf5 import read_ledger
from linksim.store.ledger import Ledger
from linksim.tables.table_roles import TableOptions
from linksim.text import key_name

_OF_DATA_ALONE = {"channel", "direction", "tbs", "repetitions", "mcs", "itbs", "modulation", "prbs", "tones"}
_OF_DATA_ALONE |= {
    "resource_units",
    "downlink_subframes",
    "bandwidth_hz",
    "duration_ms",
    "max_transmissions",
    "traffic",
}


class LoopCurves(NamedTuple):
    data: Results
    control: dict[str, Results]  # by role, where there are any that the data's direction uses
    notes: list[str]


def role_of(curve: Curve) -> str:
    channel = channel_described(curve.all_stated())
    return channel.role if channel else "data"


def load_loop(
    sources: Sources, where: Mapping[str, object], options: TableOptions, direction: str | None
) -> LoopCurves:
    """`where` selects among the data, and among grants and ACKs wherever they offer the same choice."""
    return sorted_into_loop(read_together(sources, where, options), sources, where, direction)


def sorted_into_loop(
    whole: Results, sources: Sources, where: Mapping[str, object], direction: str | None
) -> LoopCurves:
    """Sort the curves that `read_together` has read from these sources."""
    wanted = {key_name(name): value for name, value in where.items()}
    notes = _unknown_channels(whole.curves)
    by_role = {role: [curve for curve in whole.curves if role_of(curve) == role] for role in ("data", "grant", "ack")}
    if not (data := by_role.pop("data")):
        raise InputError("the curves are only of grants or ACKs; add those of the data, as in --curves A --curves B")
    data = [curve for curve in data if _direction(curve) == direction] or data
    of_control = [name for name in wanted if _selects_only_control(name, wanted[name], data, by_role)]
    data = list(Results(tuple(data)).matching({name: wanted[name] for name in wanted if name not in of_control}).curves)
    if len(set(map(_direction, data))) > 1:
        data = [curve for curve in data if _direction(curve) == "uplink"]
        both = "the curves have data in both directions, and this is the uplink's; see --direction downlink"
        notes.append(Assumption(both))
    if (direction or _direction(data[0])) == "uplink":
        del by_role["ack"]  # the next grant is its feedback
    systems = {system_of(curve).removesuffix("-mode-b") for curve in data}
    for role, curves in by_role.items():
        by_role[role] = [curve for curve in curves if system_of(curve).removesuffix("-mode-b") in systems] or curves
    for name in (name for name in wanted if name not in _OF_DATA_ALONE):
        by_role = {role: _having(curves, name, wanted[name]) or curves for role, curves in by_role.items()}
    if files := [str(source) for source in _listed(sources) if not isinstance(source, Results)]:
        warn_of_rises([*data, *(curve for curves in by_role.values() for curve in curves)], ", ".join(files))
    control = {role: Results(tuple(curves)) for role, curves in by_role.items() if curves}
    return LoopCurves(Results(tuple(data), whole.runs), control, notes)


def _listed(sources: Sources) -> list[Source]:
    return [sources] if isinstance(sources, Results | str | Path) else list(sources)


def read_together(given: Sources, assumed: Mapping[str, object], options: TableOptions) -> Results:
    """Read all the curves. Result files add as in `merge`, and the options of tables apply to each table."""
    sources = _listed(given)
    if not sources:
        raise InputError("curves = []: give at least one result file or BLER table")
    if len(sources) == 1:
        return read_source(sources[0], assumed, options)
    ledger, curves, has_tables = Ledger(), list[Curve](), any(map(is_table, sources))
    for source in sources:
        read = read_source(source, assumed, options if is_table(source) or not has_tables else TableOptions())
        if isinstance(source, Results) or is_table(source):
            curves += read.curves
            ledger.runs += [dict(run) for run in read.runs]
        else:
            ledger.absorb(read_ledger(Path(source)))
    merged, distinct = results_of(ledger), dict[str, Curve]()
    for curve in (*merged.curves, *curves):
        if distinct.setdefault(repr(sorted(curve.all_stated().items())), curve) != curve:
            name = label(curve.all_stated(), ("channel", "tbs", "repetitions")) or "the same settings"
            raise InputError(f"two of the files have different curves of {name}; give a column that tells them apart")
    return Results(tuple(distinct.values()), merged.runs)


def _unknown_channels(curves: Sequence[Curve]) -> list[str]:
    """A table's `channel` may mean its fading, but not beside the names of physical channels."""
    names = {str(name) for curve in curves if (name := curve.settings.get("channel"))}
    unknown = sorted(name for name in names if not channel_named(name))
    if not unknown:
        return []
    problem = f"channel = {unknown[0]!r} is none of {', '.join(CHANNELS)}"
    if len(unknown) < len(names):
        raise InputError(f"{problem}; correct the table, or leave the column out with --ignore-column")
    return [f"{problem}, so its curves count as data"]


def _direction(curve: Curve) -> str:
    return direction_of([curve]) or "uplink"


def _having(curves: Sequence[Curve], name: str, wanted: object) -> list[Curve]:
    return [curve for curve in curves if any(curve.has(name, choice) for choice in choices_in(plain_value(wanted)))]


def _selects_only_control(name: str, wanted: object, data: list[Curve], control: Mapping[str, list[Curve]]) -> bool:
    """A value that the data lacks, of a format, a receiver, or whatever else grants or ACKs offer a choice of."""
    if name in _OF_DATA_ALONE or _having(data, name, wanted):
        return False
    is_own = name in CHANNEL_OF_KEY or SECTIONS.get(name) == "receiver"
    return any(0 < len(_having(each, name, wanted)) < len(each) + is_own for each in control.values())
