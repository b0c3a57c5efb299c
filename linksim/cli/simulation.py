"""The commands that run an engine."""

import sys
from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show, table
from linksim.cli.options import AsJson, Config, with_options
from linksim.cli.progress import clock, running
from linksim.options.simulation import (
    DEFAULT_FOLDER,
    DEFAULT_SEED,
    ReproduceOptions,
    SweepOptions,
    ThresholdOptions,
    ValidateOptions,
)
from linksim.records.studies import SweepEstimate
from linksim.text import HDF5_SIGNATURE, has_signature

ResultFile = Annotated[Path | None, typer.Option("--output", "-o", help="The HDF5 result file; a run resumes from it.")]
Precision = Annotated[float, typer.Option()]  # programs may import it


@with_options(ReproduceOptions)
def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")] = Path(DEFAULT_FOLDER),
    as_json: AsJson = False,
    **options: Unpack[ReproduceOptions],
) -> None:
    """Run the paper: curves, lookup table, rates and report."""
    with running() as progress:
        summary = linksim.reproduce(output, **options | {"progress": progress})
    if as_json:
        return show(summary, as_json)
    print(table(summary["comparison"]))
    print("\nEach choice, and the next lower count, at the operating SNR:\n")
    print(table(summary["choices"], ["bler_low", "bler_high", "blocks", "fewer_blocks"]))
    print(f"\nReport: {output / 'report.html'}")


@with_options(SweepOptions)
def sweep(
    config: Config,
    output: ResultFile = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the points and an estimated time.")] = False,
    as_json: AsJson = False,
    **options: Unpack[SweepOptions],
) -> None:
    """Run or resume a sweep over SNR."""
    output = output or _own_file(config)
    if dry_run:
        return _show_estimate(linksim.estimate_sweep(config, output, **options), as_json)
    if output is None:
        linksim.load_config(config, options.get("overrides", ()))
        raise linksim.InputError("give the result file with -o OUT.h5, or use --dry-run")
    with running() as progress:
        results = linksim.sweep(config, output, **options | {"progress": progress})
    show(results.rows() if as_json else results.overview(), as_json)


@with_options(ThresholdOptions)
def threshold(
    config: Config,
    output: ResultFile = None,
    as_json: AsJson = False,
    **options: Unpack[ThresholdOptions],
) -> None:
    """Find the SNR that each curve needs, with no grid."""
    output = output or _own_file(config)
    with running(output is not None) as progress:
        rows = linksim.threshold(config, output, **options | {"progress": progress})
    show(rows, as_json)


@with_options(ValidateOptions)
def validate(
    output: ResultFile = None,
    time_domain: Annotated[
        bool, typer.Option("--time-domain", help="Check the grid model against the waveform instead.")
    ] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown table.")] = False,
    as_json: AsJson = False,
    **options: Unpack[ValidateOptions],
) -> None:
    """Compare the SNR that we need with 3GPP's requirements."""
    from linksim.records.tables_out import Rows, to_markdown

    if time_domain and (output or options.keys() - {"seed", "precision_db"}):
        raise linksim.InputError(
            "--time-domain runs fixed cases in this process; "
            "leave out -o, --match, --set, --report and the engine options"
        )
    with running(output is not None) as progress:
        if time_domain:
            rows: Rows = linksim.validate_waveform(seed=options.get("seed", DEFAULT_SEED))
        else:
            rows = linksim.validate(output, **options | {"progress": progress})
    if markdown:
        print(to_markdown(rows), end="")
    else:
        show(rows, as_json)


def info(as_json: AsJson = False) -> None:
    """Check the GPUs, and show the devices, SIMD width, versions and bundled studies."""
    machine = linksim.info()
    facts = {name: value for name, value in machine.items() if name not in ("versions", "gpu_check")}
    show(machine if as_json else {**facts, **machine["versions"], "notes": machine["gpu_check"]}, as_json)


def _own_file(config: str) -> Path | None:
    """A result file that is given as the config goes on in itself."""
    return Path(config) if has_signature(Path(config), HDF5_SIGNATURE) else None


def _show_estimate(estimate: SweepEstimate, as_json: bool) -> None:
    from linksim.analysis.curves import naming_settings

    if as_json:
        return show(estimate, as_json)
    curves, snr_db = estimate["curves"], estimate["snr_db"]
    names = naming_settings({name: row.get(name) for name in linksim.Settings.model_fields} for row in curves)
    names += ["signallable", "expected_blocks"]
    print(table([{name: row.get(name) for name in names} for row in curves]))
    print(
        f"\n{estimate['points']:,} points: {len(curves)} curves at {len(snr_db)} SNRs "
        f"from {snr_db[0]:g} to {snr_db[-1]:g} dB"
    )
    print(
        f"Estimated time on {estimate['workers']} {estimate['engine']} worker(s) here: about "
        f"{clock(estimate['estimated_seconds'])}, and {clock(estimate['at_most_seconds'])} "
        "if every point took max_blocks"
    )
    print("dry run: nothing was written", file=sys.stderr)


COMMANDS = (reproduce, sweep, threshold, validate, info)
