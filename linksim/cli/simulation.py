"""The commands that run an engine."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import linksim
from linksim.cli.display import show, table
from linksim.cli.options import RUN, AsJson, Config, Overrides, Seed, fraction, with_options
from linksim.cli.progress import clock, running
from linksim.text import HDF5_SIGNATURE, has_signature

ResultFile = Annotated[Path | None, typer.Option("--output", "-o", help="The HDF5 result file; a run resumes from it.")]
Precision = Annotated[float, typer.Option(help="Half the width of the 95 % interval.")]


@with_options(RUN)
def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")] = Path("reproduction"),
    seed: Seed = 1,
    as_json: AsJson = False,
    **run: Any,
) -> None:
    """Run the paper: curves, lookup table, rates and report."""
    with running() as progress:
        summary = linksim.reproduce(output, seed=seed, progress=progress, **run)
    if as_json:
        return show(summary, as_json)
    print(table(summary["comparison"]))
    print("\nEach choice, and the next lower count, at the operating SNR:\n")
    print(table(summary["choices"], ["bler_low", "bler_high", "blocks", "fewer_blocks"]))
    print(f"\nReport: {output / 'report.html'}")


@with_options(RUN)
def sweep(
    config: Config,
    output: ResultFile = None,
    overrides: Overrides = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the points and an estimated time.")] = False,
    as_json: AsJson = False,
    **run: Any,
) -> None:
    """Run or resume a sweep over SNR."""
    output = output or _own_file(config)
    if dry_run:
        return _show_estimate(linksim.estimate_sweep(config, output, overrides=overrides or (), **run), as_json)
    if output is None:
        linksim.load_config(config, overrides or ())
        raise linksim.InputError("give the result file with -o OUT.h5, or use --dry-run")
    with running() as progress:
        results = linksim.sweep(config, output, overrides=overrides or (), progress=progress, **run)
    show(results.rows() if as_json else results.overview(), as_json)


@with_options(RUN)
def threshold(
    config: Config,
    output: ResultFile = None,
    target_bler: Annotated[str | None, typer.Option(help="As 0.1 (the default) or 10%.")] = None,
    precision_db: Annotated[
        float | None, typer.Option(help="Half the width of the 95 % interval. Default 0.1.")
    ] = None,
    max_blocks: Annotated[int | None, typer.Option(help="For one curve. Default 1000000000.")] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
    **run: Any,
) -> None:
    """Find the SNR that each curve needs, with no grid."""
    output = output or _own_file(config)
    search = {
        "target_bler": None if target_bler is None else fraction("target_bler", target_bler),
        "precision_db": precision_db,
        "max_blocks": max_blocks,
    }
    with running(output is not None) as progress:
        rows = linksim.threshold(config, output, overrides=overrides or (), progress=progress, **search, **run)
    show(rows, as_json)


@with_options(RUN)
def validate(
    output: ResultFile = None,
    match: Annotated[str, typer.Option(help="Only the rows with this text, such as 8.2.7, A16-5 or 36.181.")] = "",
    precision_db: Precision = 0.1,
    time_domain: Annotated[
        bool, typer.Option("--time-domain", help="Check the grid model against the waveform instead.")
    ] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown table.")] = False,
    overrides: Overrides = None,
    seed: Seed = 1,
    as_json: AsJson = False,
    **run: Any,
) -> None:
    """Compare the SNR that we need with 3GPP's uplink requirements."""
    from linksim.store.tables_out import to_markdown

    if time_domain and (output or match or overrides or run):
        raise linksim.InputError(
            "--time-domain runs fixed cases in this process; leave out -o, --match, --set and the engine options"
        )
    with running(output is not None) as progress:
        if time_domain:
            rows = linksim.validate_waveform(seed=seed)
        else:
            rows = linksim.validate(
                output,
                match=match,
                overrides=overrides or (),
                precision_db=precision_db,
                seed=seed,
                progress=progress,
                **run,
            )
    if markdown:
        print(to_markdown(rows), end="")
    else:
        show(rows, as_json)


def info(as_json: AsJson = False) -> None:
    """Check the GPUs, and show the devices, SIMD width, versions and bundled studies."""
    facts = linksim.info()
    versions = {} if as_json else facts.pop("versions")
    checks = [] if as_json else facts.pop("gpu_check")
    show(facts | versions | ({"notes": checks} if checks else {}), as_json)


def _own_file(config: str) -> Path | None:
    """A result file that is given as the config goes on in itself."""
    return Path(config) if has_signature(Path(config), HDF5_SIGNATURE) else None


def _show_estimate(estimate: dict[str, Any], as_json: bool) -> None:
    from linksim.analysis.curves import naming_settings

    if as_json:
        return show(estimate, as_json)
    curves, snr_db = estimate["curves"], estimate["snr_db"]
    names = naming_settings({name: row[name] for name in linksim.Settings.model_fields} for row in curves)
    names += ["signallable", "expected_blocks"]
    print(table([{name: row[name] for name in names} for row in curves]))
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
