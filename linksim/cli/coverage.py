"""The command for real satellites."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show_json
from linksim.cli.messages import MESSAGES
from linksim.cli.options import AsJson, Verbose, with_options
from linksim.options.coverage import CoverageOptions


@with_options(CoverageOptions)
def coverage(
    elements: Annotated[
        list[Path],
        typer.Argument(metavar="ELEMENTS...", help="Orbital elements: TLE or OMM, in text, CSV, JSON or XML."),
    ],
    site: Annotated[
        str | None, typer.Option(metavar="LAT,LON[,M]", help="In degrees north and east, with any height in metres.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            help="A plot (.png, .svg, .pdf) or table (.csv) of the passes, or of any steps; may be repeated.",
        ),
    ] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[CoverageOptions],
) -> None:
    """List the passes of real satellites over a site, the gaps between them, and what they deliver."""
    from linksim.cli.answers.coverage import show_coverage
    from linksim.cli.page import Page
    from linksim.files import output_path, write_whole
    from linksim.records.tables_out import to_csv

    inputs = (*elements, options.get("curves"))
    paths = [output_path(path, (".png", ".svg", ".pdf", ".csv"), inputs) for path in output or ()]
    with MESSAGES.after_the_answer():
        result = linksim.coverage(elements, site, **options)
        for path in paths:
            if path.suffix.lower() == ".csv":
                write_whole(path, to_csv(result.get("steps", result["passes"])).encode())
            else:
                linksim.plot_coverage(result, path)
        if as_json:
            return show_json(result)
        show_coverage(Page(verbose), result)


COMMANDS = (coverage,)
