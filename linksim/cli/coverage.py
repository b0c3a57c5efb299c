"""The command for real satellites."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show, show_notes
from linksim.cli.options import AsJson, with_options
from linksim.options.coverage import CoverageOptions
from linksim.records.text_table import cell, table, values_text


@with_options(CoverageOptions)
def coverage(
    elements: Annotated[
        list[Path],
        typer.Argument(metavar="ELEMENTS...", help="Orbital elements: TLE or OMM, in text, CSV, JSON or XML."),
    ],
    site: Annotated[
        str, typer.Option(metavar="LAT,LON[,M]", help="In degrees north and east, with any height in metres.")
    ],
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            help="A plot (.png, .svg, .pdf) or table (.csv) of the passes, or of any steps; may be repeated.",
        ),
    ] = None,
    as_json: AsJson = False,
    **options: Unpack[CoverageOptions],
) -> None:
    """List the passes of real satellites over a site, the gaps between them, and what they deliver."""
    from linksim.files import output_path, write_whole
    from linksim.records.tables_out import to_csv

    inputs = (*elements, options.get("curves"))
    paths = [output_path(path, (".png", ".svg", ".pdf", ".csv"), inputs) for path in output or ()]
    result = linksim.coverage(elements, site, **options)
    for path in paths:
        if path.suffix.lower() == ".csv":
            write_whole(path, to_csv(result.get("steps", result["passes"])).encode())
        else:
            linksim.plot_coverage(result, path)
    if as_json:
        return show(result, as_json)
    unused = [name for name in ("is_cut", "no_data_s") if not any(row.get(name) for row in result["passes"])]
    for title, rows, hidden in (
        ("Steps", result.get("steps"), []),
        ("Passes", result["passes"], ["catalogue_number", "peak_utc", *unused]),
        ("Gaps", result["gaps"], []),
        ("Gaps in service", result.get("service_gaps"), []),
        ("Days", result["days"], []),
    ):
        if rows:
            print(f"{title}:\n{table(rows, hidden)}\n")
    print(values_text(_with_cuts_marked(result), ["steps", "passes", "gaps", "service_gaps"]))
    show_notes(result["notes"])


def _with_cuts_marked(result: Mapping[str, object]) -> dict[str, object]:
    """A longest gap that is cut short says so beside its value, and not on a line of its own."""
    values = dict(result)
    for gap in ("longest_gap", "longest_service_gap"):
        if values.pop(f"{gap}_is_cut", False):
            values[f"{gap}_s"] = f"{cell(result, f'{gap}_s')} or more"
    return values


COMMANDS = (coverage,)
