"""The printed answer of `pass`."""

import re

from linksim.cli.answers.links import scenario_fact, system_with_processes
from linksim.cli.page import Page
from linksim.cli.words import duration, gain
from linksim.records.scheduling import SatellitePass
from linksim.records.text_table import cell

_MOST_FORMATS = 4


def show_pass(page: Page, result: SatellitePass) -> None:
    """Print the totals of a pass and the formats that it uses most. With --verbose, list its steps too."""
    page.answer(_totals_sentence(result), _grant_sentence(result))
    facts = {
        **scenario_fact(result),
        "System": system_with_processes(result),
        "Satellite": f"{result['satellite']}, {result['altitude_km']:,.0f} km high, rising to "
        f"{result['max_elevation_deg']:g} degrees",
        "At worst": f"round trip {cell(result, 'max_rtt_ms')} ms, Doppler {cell(result, 'max_doppler_ppm')} ppm, "
        f"drifting {cell(result, 'max_doppler_rate_ppm_per_s')} ppm/s",
    }
    if result["outage_s"]:
        facts["Outage"] = f"{duration(result['outage_s'])}, in which no format meets the target"
    if result["no_data_s"]:
        facts["Unknown"] = f"{duration(result['no_data_s'])}, which the curves do not cover"
    page.facts(facts)
    _show_formats(page, result)
    page.more_columns(result["steps"], "Steps:", ["time_s"], ("variable_format", "fixed_format"))
    page.notes(result)


def _totals_sentence(result: SatellitePass) -> str:
    length = duration(result["duration_s"])
    if not result["variable_kilobytes"] and not result["fixed_kilobytes"]:
        reason = "no format is known to close the link" if result["no_data_s"] else "the link never closes"
        return f"This pass of {length} delivers nothing: {reason}."
    is_bound = result["no_data_s"] > 0 or any(step["bler_is_bound"] for step in result["steps"])
    at_least = "at least " if is_bound else ""
    change = "" if result["gain_percent"] is None else f" ({gain(result['gain_percent'])})"
    return (
        f"This pass of {length} delivers {at_least}{cell(result, 'variable_kilobytes')} kB with variable delays, "
        f"against {cell(result, 'fixed_kilobytes')} kB with fixed delays{change}."
    )


def _grant_sentence(result: SatellitePass) -> str:
    if any(step["signallable"] is False for step in result["steps"]):
        return "It uses formats that no grant can ask for."
    return ""


def _show_formats(page: Page, result: SatellitePass) -> None:
    formats, title = list(result["formats"]), ""
    if len(formats) > _MOST_FORMATS and not page.verbose:
        title = f"The {_MOST_FORMATS} most used of {len(formats)} formats (--verbose lists all):"
        longest = sorted(formats, key=lambda row: -row["variable_s"])[:_MOST_FORMATS]
        formats = [row for row in formats if row in longest]
    page.table(
        [
            {
                **_format_cells(row["format"]),
                "Variable delays": duration(row["variable_s"]),
                "Fixed delays": duration(row["fixed_s"]),
            }
            for row in formats
        ],
        title,
    )


def _format_cells(text: str) -> dict[str, str]:
    """Give the grant and the ACK, which follow the data's format in the text, columns of their own."""
    data, *control = re.split(r"; (grant|ACK) ", text)
    cells = {"Format, from the highest point down": data}
    for noun, sent in zip(control[::2], control[1::2]):
        cells["Grant reps" if noun == "grant" else "ACK reps"] = sent.removeprefix("x ")
    return cells
