"""The part of a lookup table that a scenario can use, and where in the table its link lies."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

from linksim.analysis.curves import Curve, Results, family_settings
from linksim.analysis.formats import waveform_of
from linksim.analysis.reach import Reach
from linksim.analysis.terminal_limits import within_connection, within_max_tbs
from linksim.config.channels import channel_described, channel_named
from linksim.config.channels.base import PhysicalChannel
from linksim.config.connection import connection_of
from linksim.errors import InputError
from linksim.lookup.derated_rows import rebased, row_derating, row_waveform
from linksim.records.containers import Table
from linksim.records.curves import LutRow
from linksim.scenario.stated import Scenario
from linksim.sky.derating import Derating
from linksim.sky.link_budget import RadioLink, budget_of
from linksim.sky.power_class import Waveform

log = logging.getLogger(__name__)


def curves_for(scenario: Scenario, results: Results) -> Results:
    """Keep the curves of the scenario's own data that its terminal can send.

    If no curve is of its data, all are kept.
    """
    own = tuple(curve for curve in results.curves if _is_its_data(scenario, _channel_of(curve)))
    if not own:
        return results
    results = replace(results, curves=own)
    return within_max_tbs(results, scenario) if _direction(scenario) == "uplink" else results


def granted_curves(scenario: Scenario, results: Results, where: Mapping[str, object]) -> Results:
    """Keep the curves that the scenario's connection can be granted. `where` may move it to another mode or spacing."""
    connection = connection_of(scenario.options(), where)
    granted = within_connection(results, connection, _direction(scenario))
    left_out = len(results.curves) - len(granted.curves)
    if connection and left_out:
        text = connection.text(_direction(scenario))
        log.info("%d curve(s) are left out, which the connection (%s) cannot be granted", left_out, text)
    return granted


def curve_derating(scenario: Scenario | None, curve: Curve) -> Derating | None:
    """Return the power reduction and the interference that the curve's format meets, if the scenario has either."""
    if scenario is None:
        return None
    channel = _channel_of(curve)
    return _derating(scenario, channel.direction if channel else _direction(scenario), waveform_of(curve))


def rows_for(scenario: Scenario, rows: list[LutRow], where: Mapping[str, object] | None = None) -> list[LutRow]:
    """Keep the rows of a saved table that the terminal can be granted, with the C/N0 that they need in its cell."""
    connection = connection_of(scenario.options(), where)
    kept = _within_max_tbs(scenario, rows)
    granted = [row for row in kept if connection is None or connection.allows(row)]
    if connection and not granted:
        raise InputError(connection.refusal(_direction(scenario)))
    moved = [rebased(row, _derating(scenario, _direction_of(row, scenario), row_waveform(row))) for row in granted]
    usable = [row for row in moved if row is not None]
    if not usable:
        raise InputError("the scenario's interference leaves none of the table's formats the SNR that it needs")
    is_moved = [row_derating(row) for row in granted] != [row_derating(row) for row in usable]
    if len(granted) < len(kept) or (is_moved and "use_from_cn0_dbhz" in rows[0]):
        log.warning(
            "the table was made for another terminal or cell, so %d of its rows do not serve this one, and it may lack "
            "a format that suits it better; make it again from its curves, with --scenario",
            len(kept) - len(usable),
        )
    return usable


def _within_max_tbs(scenario: Scenario, rows: list[LutRow]) -> list[LutRow]:
    max_tbs = scenario.get("terminal.max_tbs")
    if not isinstance(max_tbs, int):
        return rows
    kept = []
    for row in rows:
        is_uplink = _direction_of(row, scenario) == "uplink"
        tbs = row["tbs"]
        if not is_uplink or tbs is None or tbs <= max_tbs:
            kept.append(row)
    if not kept:
        raise InputError(f"terminal.max_tbs = {max_tbs}: every row has a larger block")
    return kept


def with_margins(rows: Table[LutRow], scenario: Scenario | None) -> Table[LutRow]:
    """Add to each row that has a threshold how far the scenario's link lies above it.

    The link is taken in the row's own direction.
    """
    if scenario is None or not RadioLink.of(scenario.options()).has_geometry:
        return rows
    for system in sorted({row.get("system", "") for row in rows} & {"lte-m", "nb-iot"}):
        if not str(scenario.get("cell.system") or system).startswith(system):
            log.warning("the table is of %s, but the scenario's cell is %s", system, scenario.get("cell.system"))
    links = {direction: _link(scenario, direction) for direction in ("uplink", "downlink")}
    for row in rows:
        if "use_from_cn0_dbhz" not in row and "use_from_snr_db" not in row:
            continue
        budget = budget_of(links[_direction_of(row, scenario)], *row_waveform(row))
        if "use_from_cn0_dbhz" in row:
            row["scenario_margin_db"] = round(budget.snr_db - row_derating(row).snr_db(row["use_from_cn0_dbhz"]), 3)
        elif row["use_from_snr_db"] is None:
            row["scenario_margin_db"] = None
        else:
            row["scenario_margin_db"] = round(budget.snr_db - row["use_from_snr_db"], 3)
    return rows


def warn_of_short_curves(scenario: Scenario, curves: Sequence[Curve], targets: Sequence[float]) -> None:
    """Warn if some curves end before the scenario's SNR, so that a better format may be missing from its choice."""
    if not RadioLink.of(scenario.options()).has_geometry:
        return
    names = family_settings(curves)
    for target in targets:
        for curve in curves:
            channel = _channel_of(curve)
            direction = channel.direction if channel else _direction(scenario)
            snr_db = budget_of(_link(scenario, direction), *waveform_of(curve)).snr_db
            reach = Reach(curve, target)
            if reach.lacks_data_at(snr_db):
                log.warning("the scenario may have a better format, but %s", reach.advice(names, snr_db))
                return


def _derating(scenario: Scenario, direction: str, waveform: Waveform) -> Derating | None:
    link = _link(scenario, direction)
    if link.power_class is None and link.effective_cir_db is None:
        return None
    return link.derating(waveform)


def _link(scenario: Scenario, direction: str) -> RadioLink:
    return RadioLink.of(scenario.options(direction) | {"direction": direction})


def _channel_of(curve: Curve) -> PhysicalChannel | None:
    return channel_described(curve.all_stated())


def _is_its_data(scenario: Scenario, channel: PhysicalChannel | None) -> bool:
    """Tell whether the channel carries the scenario's data.

    A table that names no channel is taken to do so.
    """
    return channel is None or (channel.role == "data" and channel.direction == _direction(scenario))


def _direction(scenario: Scenario) -> str:
    return str(scenario.get("traffic.direction") or "uplink")


def _direction_of(row: LutRow, scenario: Scenario) -> str:
    channel = channel_named(row.get("channel"))
    return channel.direction if channel else _direction(scenario)
