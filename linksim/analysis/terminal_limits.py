"""The curves that a scenario's terminal can send."""

from dataclasses import replace

from linksim.analysis.curves import Results
from linksim.errors import InputError
from linksim.scenario.stated import Scenario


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
