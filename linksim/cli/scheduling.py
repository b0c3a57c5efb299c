"""The commands for link budgets and HARQ scheduling. None of them loads an engine."""

from pathlib import Path
from typing import Annotated, Any

import typer

import linksim
from linksim.cli.display import show
from linksim.cli.options import (
    ELEVATION,
    LINK,
    RADIO,
    SELECTION,
    TIMING,
    AsJson,
    Seed,
    fraction,
    fractions,
    with_options,
)

_OPERATING_POINT = (SELECTION, LINK, TIMING, ELEVATION, RADIO)


@with_options(ELEVATION, RADIO)
def budget(
    bandwidth_hz: Annotated[float, typer.Option(help="The allocation.")] = 180e3,
    round_trips: Annotated[
        bool, typer.Option("--round-trips", help="Show the round trips of both payloads instead.")
    ] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Itemise the link budget, with its SNR and round trip."""
    if not round_trips:
        return show(linksim.budget(bandwidth_hz=bandwidth_hz, **options).as_dict(), as_json)
    has_orbit = options.keys() & {"altitude_km", "satellite"}
    show(linksim.round_trip_table((linksim.budget(**options).altitude_km,) if has_orbit else (600, 1200)), as_json)


@with_options(*_OPERATING_POINT)
def throughput(
    as_printed: Annotated[bool, typer.Option("--as-printed", help="The paper's equations, not the timeline.")] = False,
    efficiency_mops_per_mw: Annotated[float, typer.Option(help="Of the terminal's processor.")] = 144.0,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Compare the rates of fixed and variable delays."""
    show(linksim.throughput(as_printed=as_printed, efficiency_mops_per_mw=efficiency_mops_per_mw, **options), as_json)


@with_options(*_OPERATING_POINT)
def schedule(
    delays: Annotated[str, typer.Option(help="variable or fixed.")] = "variable",
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A timing diagram: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Lay out and check one HARQ cycle."""
    from linksim.harq.text_diagram import schedule_text

    checked = linksim.schedule(delays=delays, **options)
    if output:
        linksim.plot_schedule(checked, output)
    if as_json:
        show(checked.as_dict(), as_json)
    else:
        print(schedule_text(checked))


@with_options(*_OPERATING_POINT)
def goodput(
    bler: Annotated[
        str | None, typer.Option(help="In place of curves: a BLER, or the BLER after each transmission.")
    ] = None,
    max_transmissions: Annotated[int | None, typer.Option(help="Default 4, or that of HARQ curves.")] = None,
    low_target_bler: Annotated[str, typer.Option(help="Of the low-target baseline.")] = "0.01",
    cycles: Annotated[int, typer.Option(help="How many to simulate.")] = 5000,
    seed: Seed = 1,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Simulate HARQ cycles with errors, retransmissions and stalls."""
    result = linksim.goodput(
        bler=None if bler is None else fractions("bler", [bler]),
        max_transmissions=max_transmissions,
        low_target_bler=fraction("low_target_bler", low_target_bler),
        cycles=cycles,
        seed=seed,
        **options,
    )
    if not as_json:
        result = {name: value for name, value in result.items() if name not in result["schemes"][0]}
    show(result, as_json, hidden=["delivered_blocks", "lost_blocks"])


@with_options(SELECTION, TIMING, RADIO)
def pass_(
    curves: Annotated[Path, typer.Option(help="A result file, or a BLER table: text, JSON or xlsx.")],
    max_elevation_deg: Annotated[float, typer.Option(help="At the highest point.")] = 90.0,
    min_elevation_deg: Annotated[float, typer.Option(help="Where the pass starts and ends.")] = 10.0,
    step_s: Annotated[float, typer.Option(help="The most time between rows.")] = 5.0,
    earth_rotation: Annotated[str, typer.Option(help="none, prograde or retrograde.")] = "none",
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", help="A plot (.png, .svg, .pdf) or table (.csv); may be repeated."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Follow a satellite pass, and count what it delivers."""
    from linksim.files import output_path, write_whole
    from linksim.store.tables_out import to_csv

    paths = [output_path(path, (".png", ".svg", ".pdf", ".csv"), inputs=(curves,)) for path in output or ()]
    geometry = {
        "max_elevation_deg": max_elevation_deg,
        "min_elevation_deg": min_elevation_deg,
        "earth_rotation": earth_rotation,
    }
    result = linksim.satellite_pass(curves, step_s=step_s, **geometry, **options)
    for path in paths:
        if path.suffix.lower() == ".csv":
            write_whole(path, to_csv(result["steps"]).encode())
        else:
            linksim.plot_pass(result, path)
    if not as_json:
        unused = [] if result["no_data_s"] else ["no_data"]
        show(result.pop("steps"), as_json, hidden=["doppler_ppm", "signallable", *unused])
        print()
    show(result, as_json)


COMMANDS = (budget, throughput, schedule, goodput, pass_)
