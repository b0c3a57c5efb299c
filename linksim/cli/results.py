"""The commands that read result files."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict, Unpack

import typer

import linksim
from linksim.cli.display import show, show_notes
from linksim.cli.options import SELECTION, AsJson, Source, fraction, fractions, selection, with_options

if TYPE_CHECKING:
    from linksim.analysis.curves import Results


def merge(
    inputs: Annotated[list[Path], typer.Argument(metavar="IN.h5...", help="Result files.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The merged file; what it holds is kept.")],
    as_json: AsJson = False,
) -> None:
    """Add result files together, counting no block twice."""
    results = linksim.merge(inputs, output)
    if results.curves or as_json:
        show(results.rows() if as_json else results.overview(), as_json)


@with_options(SELECTION)
def export(
    source: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv or .json file; by default stdout.")
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Write a row for each point."""
    from linksim.store.tables_out import to_csv

    results = _selected(source, output, **options)
    rows = linksim.export(results, output) if output else results.rows()
    if as_json:
        show(rows, as_json)
    elif output:
        print(f"wrote {len(rows)} points to {output}", file=sys.stderr)
    else:
        print(to_csv(rows), end="")


@with_options(SELECTION)
def plot(
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
    target_bler: Annotated[str, typer.Option(help="Where to draw the target line.")] = "0.1",
    title: Annotated[str, typer.Option(help="Above the figure.")] = "",
    **options: Any,
) -> None:
    """Draw BLER curves with their intervals."""
    linksim.plot(
        _selected(source, output, **options),
        output,
        target_bler=fraction("target_bler", target_bler),
        title=title,
    )
    print(f"wrote {output}", file=sys.stderr)


@with_options(SELECTION)
def lut(
    source: Source,
    target_bler: Annotated[list[str] | None, typer.Option(help="As 0.1 (the default) or 10%; may be repeated.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A .csv, .json, .md or .h file.")] = None,
    snr_db: Annotated[float | None, typer.Option(help="Answer with the fewest repetitions at this SNR.")] = None,
    cn0_dbhz: Annotated[float | None, typer.Option(help="The same at this C/N0, to compare bandwidths.")] = None,
    margin_db: Annotated[float, typer.Option(help="Added to every requirement.")] = 0.0,
    conservative: Annotated[bool, typer.Option("--conservative", help="Use the upper end of each interval.")] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Make a lookup table from SNR to repetitions."""
    targets = fractions("target_bler", target_bler or ["0.1"])
    query = {"snr_db": snr_db, "cn0_dbhz": cn0_dbhz, "margin_db": margin_db, "conservative": conservative}
    rows = linksim.lut(_selected(source, output, **options), targets, output, **query)
    has_one_bandwidth = len({row.get("bandwidth_hz") for row in rows}) == 1
    show(rows, as_json, hidden=["note", *["bandwidth_hz", "required_cn0_dbhz"] * has_one_bandwidth])
    if not as_json:
        show_notes([row["note"] for row in rows if row["note"]], most=3)


class _Selection(TypedDict, total=False):
    tbs: int
    where: dict[str, str | list[str]]
    columns: dict[str, list[str]]
    ignore_columns: list[str]
    ebn0_offset_db: float


def _selected(source: Path, output: Path | None, **options: Unpack[_Selection]) -> "Results":
    from linksim.analysis.loading import load_where
    from linksim.files import require_other_file
    from linksim.store.table_roles import TableOptions

    if output:
        require_other_file(output, (source,))
    table = TableOptions.of(options.get("columns"), options.get("ignore_columns", ()), options.get("ebn0_offset_db"))
    return load_where(source, selection(dict(options)), table)


COMMANDS = (merge, export, plot, lut)
