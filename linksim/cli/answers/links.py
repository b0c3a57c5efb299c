"""What several answers say about a link: its system, its format, its grants and ACKs."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import NamedTuple

from linksim.cli.words import control_format, harq_processes, listed, system_name
from linksim.harq.timing import SYSTEMS
from linksim.records.tables_out import Rows
from linksim.records.text_table import cell

CONTROL_KEYS = tuple(
    f"{role}_{name}" for role in ("grant", "ack") for name in ("format", "repetitions", "snr_db", "loss")
)

# The standard's own schemes, by their keys and by their names in results.
STANDARD_SCHEMES = {
    "fixed": "fixed delays",
    "several-grants": "several grants",
    "fixed delays, several grants": "several grants",
    "selectable": "selectable delays",
    "multi-block": "multi-block grant",
    "interleaved": "interleaved blocks",
    "multi-block, interleaved": "interleaved blocks",
    "no-feedback": "HARQ feedback off",
    "no feedback": "HARQ feedback off",
}


class GrantMarks(NamedTuple):
    """A short mark for each row of a table, and the legend that explains the marks."""

    cells: list[str]
    legend: list[str]


def grant_marks(rows: Rows) -> GrantMarks:
    """Mark the formats that no grant can ask for, and those that need an optional feature."""
    letters: dict[str, str] = {}
    cells = []
    for row in rows:
        needs = str(row.get("mcs_needs") or "")
        if row.get("signallable") is False:
            cells.append("none")
        elif needs:
            letters.setdefault(needs, ascii_lowercase[len(letters) % len(ascii_lowercase)])
            cells.append(f"({letters[needs]})")
        else:
            cells.append("")
    legend = [f"({letter}) needs an optional feature: {needs}." for needs, letter in letters.items()]
    if "none" in cells:
        legend.append("none: no grant can ask for this format.")
    return GrantMarks(cells, legend)


def rival_name(scheme: str, processes: int | None, own_processes: int | None) -> str:
    """Name one of the standard's schemes, with its HARQ processes if variable delays have another count."""
    name = STANDARD_SCHEMES.get(scheme, scheme)
    if processes is None or processes == own_processes:
        return name
    return f"{name}, with {harq_processes(processes)} against {own_processes}"


def grant_sentence(row: Mapping[str, object]) -> str:
    """Say if a network cannot use the chosen format, or only with an optional feature."""
    if row.get("signallable") is False:
        return "No grant can ask for the chosen format."
    if row.get("mcs_needs"):
        return "The chosen format needs an optional feature."
    return ""


def scenario_fact(result: Mapping[str, object]) -> dict[str, str]:
    """Name the scenario, if the result has one."""
    return {"Scenario": cell(result, "scenario")}


def control_facts(result: Mapping[str, object]) -> dict[str, str]:
    """Describe the grant and the ACK, where they were chosen from curves."""
    facts = {}
    for role, noun in (("grant", "Grant"), ("ack", "ACK")):
        if result.get(f"{role}_format") is None:
            continue
        snr = ""
        if result.get(f"{role}_snr_db") is not None:
            snr = f"SNR {cell(result, f'{role}_snr_db')} dB"
        sent = control_format(str(result[f"{role}_format"]))
        facts[noun] = listed(sent, snr, f"share lost {cell(result, f'{role}_loss')}")
    return facts


def system_with_processes(result: Mapping[str, object]) -> str:
    """Name a result's system with its HARQ processes, which are the system's own unless the result states them."""
    processes = result.get("processes")
    system = str(result["system"])
    if isinstance(processes, int):
        return f"{system_name(system)}, {harq_processes(processes)}"
    presets = [f"{system_name(name)}, {harq_processes(SYSTEMS[name]['processes'])}" for name in system.split(", ")]
    return "; ".join(presets)
