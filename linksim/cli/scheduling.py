"""The commands for link budgets and HARQ scheduling. Only `goodput --config` loads an engine."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show_json
from linksim.cli.forms import files
from linksim.cli.messages import MESSAGES
from linksim.cli.options import AsJson, Verbose, with_options
from linksim.options.scheduling import (
    MaxElevationDeg,
    PassOptions,
    ScheduleOptions,
    SharedFadeOptions,
    ThroughputOptions,
)
from linksim.options.sky import AltitudeKm, BudgetOptions, PlaceOptions


class _BudgetFlags(PlaceOptions, BudgetOptions, total=False):
    pass


class _PassFlags(PassOptions, total=False):
    """The pass."""

    altitude_km: AltitudeKm
    max_elevation_deg: MaxElevationDeg


@with_options(_BudgetFlags)
def budget(
    round_trips: Annotated[
        bool, typer.Option("--round-trips", help="Show the round trips of both payloads instead.")
    ] = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[_BudgetFlags],
) -> None:
    """Itemise the link budget, with its SNR and round trip."""
    from linksim.cli.answers.budget import show_budget, show_round_trips
    from linksim.cli.page import Page

    with MESSAGES.after_the_answer():
        if round_trips:
            has_orbit = options.keys() & {"altitude_km", "satellite", "scenario"}
            rows = linksim.round_trip_table((linksim.budget(**options).altitude_km,) if has_orbit else (600, 1200))
            if as_json:
                return show_json(rows)
            return show_round_trips(Page(verbose), rows)
        items = linksim.budget(**options).as_dict()
        if as_json:
            return show_json(items)
        show_budget(Page(verbose), items)


@with_options(ThroughputOptions)
def throughput(as_json: AsJson = False, verbose: Verbose = False, **options: Unpack[ThroughputOptions]) -> None:
    """Compare the rates of fixed and variable delays."""
    from linksim.cli.answers.throughput import show_throughput
    from linksim.cli.page import Page

    with MESSAGES.after_the_answer():
        result = linksim.throughput(**options)
        if as_json:
            return show_json(result)
        show_throughput(Page(verbose), result)


@with_options(ScheduleOptions)
def schedule(
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A timing diagram: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[ScheduleOptions],
) -> None:
    """Lay out and check one HARQ cycle."""
    from linksim.cli.answers.schedule import show_schedule
    from linksim.cli.page import Page

    with MESSAGES.after_the_answer():
        checked = linksim.schedule(**options)
        if output:
            linksim.plot_schedule(checked, output)
        if as_json:
            return show_json(checked.as_dict())
        show_schedule(Page(verbose), checked)


@with_options(SharedFadeOptions)
def goodput(as_json: AsJson = False, verbose: Verbose = False, **options: Unpack[SharedFadeOptions]) -> None:
    """Simulate HARQ cycles with errors, retransmissions and stalls. With --config, all blocks share one fade."""
    from linksim.cli.answers.goodput import show_goodput
    from linksim.cli.page import Page

    result = linksim.goodput(**options)
    if as_json:
        return show_json(result)
    show_goodput(Page(verbose), result)


@with_options(_PassFlags)
def pass_(
    curves: Annotated[
        list[str], typer.Option(metavar="FILE...", help="Result files, or BLER tables: text, JSON or xlsx.")
    ],
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", help="A plot (.png, .svg, .pdf) or table (.csv); may be repeated."),
    ] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[_PassFlags],
) -> None:
    """Follow a satellite pass, and count what it delivers."""
    from linksim.cli.answers.passes import show_pass
    from linksim.cli.page import Page
    from linksim.files import output_path, write_whole
    from linksim.records.tables_out import to_csv

    sources = files(curves)
    paths = [output_path(path, (".png", ".svg", ".pdf", ".csv"), inputs=(sources,)) for path in output or ()]
    with MESSAGES.after_the_answer():
        result = linksim.satellite_pass(sources, **options)
        for path in paths:
            if path.suffix.lower() == ".csv":
                write_whole(path, to_csv(result["steps"]).encode())
            else:
                linksim.plot_pass(result, path)
        if as_json:
            return show_json(result)
        show_pass(Page(verbose), result)


COMMANDS = (budget, throughput, schedule, goodput, pass_)
