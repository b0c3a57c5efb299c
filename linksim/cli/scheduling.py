"""The commands for link budgets and HARQ scheduling. Only `goodput --config` loads an engine."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show, show_notes, with_intervals
from linksim.cli.forms import files
from linksim.cli.options import AsJson, with_options
from linksim.options.scheduling import (
    MaxElevationDeg,
    PassOptions,
    ScheduleOptions,
    SharedFadeOptions,
    ThroughputOptions,
)
from linksim.options.sky import AltitudeKm, BudgetOptions, PlaceOptions
from linksim.records.text_table import table, values_text

_STEP_DETAILS = ("doppler_ppm", "prb_snr_db", "bandwidth_hz", "signallable", "variable_format", "fixed_format")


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
    **options: Unpack[_BudgetFlags],
) -> None:
    """Itemise the link budget, with its SNR and round trip."""
    if not round_trips:
        return show(linksim.budget(**options).as_dict(), as_json)
    has_orbit = options.keys() & {"altitude_km", "satellite"}
    show(linksim.round_trip_table((linksim.budget(**options).altitude_km,) if has_orbit else (600, 1200)), as_json)


@with_options(ThroughputOptions)
def throughput(as_json: AsJson = False, **options: Unpack[ThroughputOptions]) -> None:
    """Compare the rates of fixed and variable delays."""
    show(linksim.throughput(**options), as_json)


@with_options(ScheduleOptions)
def schedule(
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A timing diagram: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
    **options: Unpack[ScheduleOptions],
) -> None:
    """Lay out and check one HARQ cycle."""
    from linksim.questions.text_diagram import schedule_text

    checked = linksim.schedule(**options)
    if output:
        linksim.plot_schedule(checked, output)
    if as_json:
        show(checked.as_dict(), as_json)
    else:
        print(schedule_text(checked))


@with_options(SharedFadeOptions)
def goodput(as_json: AsJson = False, **options: Unpack[SharedFadeOptions]) -> None:
    """Simulate HARQ cycles with errors, retransmissions and stalls. With --config, all blocks share one fade."""
    result = linksim.goodput(**options)
    if as_json:
        return show(result, as_json)
    shared = {name: value for name, value in result.items() if name not in result["schemes"][0]}
    if "format" in result:
        shared["format"] = result["format"]
    print(values_text(shared, ["baselines"]))
    hidden = [
        "format",
        "delivered_blocks",
        "lost_blocks",
        "grant_repetitions",
        "ack_repetitions",
        "grant_subframes",
        "ack_subframes",
    ]
    print("\nWith independent blocks:\n" + table([*result["schemes"], *result["baselines"]], hidden))
    if "shared_fade" in result:
        rows = list(map(with_intervals, result["shared_fade"]))
        hidden += [
            "tbs",
            "repetitions",
            "counted_ms",
            "terminals",
            "independent_goodput_kbps",
            "independent_residual_loss",
        ]
        print("\nIn one fade, with 95 % intervals:\n" + table(rows, hidden))
    show_notes(result["notes"])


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
    **options: Unpack[_PassFlags],
) -> None:
    """Follow a satellite pass, and count what it delivers."""
    from linksim.files import output_path, write_whole
    from linksim.records.tables_out import to_csv

    sources = files(curves)
    paths = [output_path(path, (".png", ".svg", ".pdf", ".csv"), inputs=(sources,)) for path in output or ()]
    result = linksim.satellite_pass(sources, **options)
    for path in paths:
        if path.suffix.lower() == ".csv":
            write_whole(path, to_csv(result["steps"]).encode())
        else:
            linksim.plot_pass(result, path)
    if as_json:
        return show(result, as_json)
    unused = [] if result["no_data_s"] else ["no_data"]
    show(result["steps"], as_json, hidden=[*_STEP_DETAILS, *unused])
    print()
    show({name: value for name, value in result.items() if name != "steps"}, as_json)


COMMANDS = (budget, throughput, schedule, goodput, pass_)
