"""The commands that read result files."""

import sys
from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show, show_notes
from linksim.cli.options import AsJson, SelectionFlags, Source, with_options
from linksim.options.curves import (
    FigureContent,
    FigureLayout,
    LookupRules,
    Targets,
)
from linksim.options.declaration import declarations
from linksim.records.curves import Statement


class _LutFlags(LookupRules, SelectionFlags, total=False):
    """The lookup table."""

    target_bler: Targets


class _PlotFlags(FigureContent, FigureLayout, SelectionFlags, total=False):
    pass


def merge(
    inputs: Annotated[list[Path], typer.Argument(metavar="IN.h5...", help="Result files.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The merged file; what it holds is kept.")],
    as_json: AsJson = False,
) -> None:
    """Add result files together, counting no block twice."""
    results = linksim.merge(inputs, output)
    if results.curves or as_json:
        show(results.rows() if as_json else results.overview(), as_json)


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
        show(rows, as_json)
    elif output:
        print(f"wrote {len(rows)} points to {output}", file=sys.stderr)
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
    print(f"wrote {output}", file=sys.stderr)


@with_options(_LutFlags)
def lut(
    source: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv, .json, .md or .h file; with --format a folder.")
    ] = None,
    as_json: AsJson = False,
    **options: Unpack[_LutFlags],
) -> None:
    """Make a lookup table from SNR to repetitions, or from C/N0 to a whole format."""
    rows = linksim.lut(source, output=output, **options)
    has_one_bandwidth = len({row.get("bandwidth_hz") for row in rows}) == 1
    hidden = ["note", *declarations(Statement)]
    if has_one_bandwidth:
        hidden += ["bandwidth_hz", "required_cn0_dbhz"]
    if len({row.get("channel") for row in rows}) > 1:
        hidden.remove("channel")
    show(rows, as_json, hidden)
    if not as_json:
        show_notes([note for row in rows if (note := row.get("note"))], most=3)


COMMANDS = (merge, export, plot, lut)
