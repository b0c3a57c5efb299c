"""The commands that read result files."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show_json
from linksim.cli.messages import MESSAGES, tell
from linksim.cli.options import AsJson, SelectionFlags, Source, Verbose, with_options
from linksim.options.curves import (
    FigureContent,
    FigureLayout,
    LookupRules,
    Targets,
)


class _LutFlags(LookupRules, SelectionFlags, total=False):
    """The lookup table."""

    target_bler: Targets


class _PlotFlags(FigureContent, FigureLayout, SelectionFlags, total=False):
    pass


def merge(
    inputs: Annotated[list[Path], typer.Argument(metavar="IN.h5...", help="Result files.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The merged file; what it holds is kept.")],
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Add result files together, counting no block twice."""
    from linksim.cli.answers.simulation import show_result_file
    from linksim.cli.page import Page

    with MESSAGES.after_the_answer():
        results = linksim.merge(inputs, output)
        if as_json:
            return show_json(results.rows())
        show_result_file(Page(verbose), results.overview(), output)


@with_options(SelectionFlags)
def export(
    source: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv, .json or .mat file; by default stdout.")
    ] = None,
    as_json: AsJson = False,
    **options: Unpack[SelectionFlags],
) -> None:
    """Write a row for each point."""
    from linksim.records.tables_out import to_csv

    rows = linksim.export(source, output, **options) if output else linksim.load(source, **options).rows()
    if as_json:
        show_json(rows)
    elif output:
        tell(f"wrote {len(rows)} points to {output}")
    else:
        print(to_csv(rows), end="")


@with_options(_PlotFlags)
def plot(
    sources: Annotated[list[Path], typer.Argument(metavar="IN...", help="Result files or BLER tables, to overlay.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
    **options: Unpack[_PlotFlags],
) -> None:
    """Draw BLER, required SNR or throughput, with intervals."""
    linksim.plot(sources, output, **options)
    tell(f"wrote {output}")


@with_options(_LutFlags)
def lut(
    source: Source,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", help="A .csv, .json, .md or .h file, or with --format a folder; may be repeated."
        ),
    ] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[_LutFlags],
) -> None:
    """Make a lookup table from SNR to repetitions, or from C/N0 to a whole format."""
    from linksim.cli.answers.lut import show_lut
    from linksim.cli.page import Page

    with MESSAGES.after_the_answer():
        paths: list[Path | None] = list(output) if output else [None]
        has_header = any(path and path.suffix.lower() == ".h" for path in paths)
        for path in paths:
            own = options.copy()
            if has_header and path and path.suffix.lower() != ".h":
                own.pop("prefix", None)  # it is meant for the header
            rows = linksim.lut(source, output=path, **own)
        if as_json:
            return show_json(rows)
        show_lut(Page(verbose), rows, options.get("cn0_dbhz"))


COMMANDS = (merge, export, plot, lut)
