"""The curves that a scenario's terminal can be granted."""

from dataclasses import replace

from linksim.analysis.curves import Curve, Results, curve_of
from linksim.config.connection import Connection
from linksim.errors import InputError
from linksim.scenario.stated import Scenario


def within_connection(results: Results, connection: Connection | None, direction: str) -> Results:
    """Leave out the curves that the connection cannot be granted."""
    if connection is None:
        return results
    kept = tuple(as_granted(curve, connection) for curve in results.curves if connection.allows(curve.all_stated()))
    if not kept:
        raise InputError(connection.refusal(direction))
    return replace(results, curves=kept)


def as_granted(curve: Curve, connection: Connection) -> Curve:
    """Return the curve with the MCS that this connection's table gives it."""
    own = connection.own_facts(curve.all_stated())
    if not own:
        return curve
    return curve_of(curve.settings, curve.points, {**curve.facts, **own}, curve.thresholds)


def within_max_tbs(uplink: Results, scenario: Scenario) -> Results:
    """Leave out the uplink curves whose blocks are larger than the terminal's largest."""
    max_tbs = scenario.get("terminal.max_tbs")
    if not isinstance(max_tbs, int):
        return uplink
    kept = tuple(curve for curve in uplink.curves if curve.tbs is None or curve.tbs <= max_tbs)
    if not kept:
        raise InputError(f"terminal.max_tbs = {max_tbs}: every curve has a larger block")
    return replace(uplink, curves=kept)


def require_within_max_tbs(tbs: int | None, scenario: Scenario) -> None:
    """Refuse an uplink block that is larger than the terminal's largest."""
    max_tbs = scenario.get("terminal.max_tbs")
    if isinstance(max_tbs, int) and isinstance(tbs, int) and tbs > max_tbs:
        raise InputError(f"tbs = {tbs}: the scenario's terminal sends at most {max_tbs} bits (terminal.max_tbs)")
