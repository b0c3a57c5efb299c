"""The commands that run an engine."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show_json
from linksim.cli.options import AsJson, Config, Verbose, with_options
from linksim.cli.progress import running
from linksim.options.simulation import (
    DEFAULT_FOLDER,
    DEFAULT_SEED,
    ReproduceOptions,
    SweepOptions,
    ThresholdOptions,
    ValidateOptions,
)
from linksim.text import HDF5_SIGNATURE, has_signature

ResultFile = Annotated[Path | None, typer.Option("--output", "-o", help="The HDF5 result file; a run resumes from it.")]
Precision = Annotated[float, typer.Option()]  # programs may import it


@with_options(ReproduceOptions)
def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")] = Path(DEFAULT_FOLDER),
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[ReproduceOptions],
) -> None:
    """Run the paper: curves, lookup table, rates and report."""
    from linksim.cli.answers.reproduction import show_reproduction
    from linksim.cli.page import Page

    with running() as progress:
        summary = linksim.reproduce(output, **options | {"progress": progress})
    if as_json:
        return show_json(summary)
    show_reproduction(Page(verbose), summary, output / "report.html")


@with_options(SweepOptions)
def sweep(
    config: Config,
    output: ResultFile = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the points and an estimated time.")] = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[SweepOptions],
) -> None:
    """Run or resume a sweep over SNR."""
    from linksim.cli.answers.simulation import show_estimate, show_result_file
    from linksim.cli.page import Page

    output = output or _own_file(config)
    if dry_run:
        estimate = linksim.estimate_sweep(config, output, **options)
        if as_json:
            return show_json(estimate)
        return show_estimate(Page(verbose), estimate)
    if output is None:
        linksim.load_config(config, options.get("overrides", ()))
        raise linksim.InputError("give the result file with -o OUT.h5, or use --dry-run")
    with running() as progress:
        results = linksim.sweep(config, output, **options | {"progress": progress})
    if as_json:
        return show_json(results.rows())
    show_result_file(Page(verbose), results.overview(), output)


@with_options(ThresholdOptions)
def threshold(
    config: Config,
    output: ResultFile = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[ThresholdOptions],
) -> None:
    """Find the SNR that each curve needs, with no grid."""
    from linksim.cli.answers.simulation import show_thresholds
    from linksim.cli.page import Page

    output = output or _own_file(config)
    with running(output is not None) as progress:
        rows = linksim.threshold(config, output, **options | {"progress": progress})
    if as_json:
        return show_json(rows)
    show_thresholds(Page(verbose), rows)


@with_options(ValidateOptions)
def validate(
    output: ResultFile = None,
    time_domain: Annotated[
        bool, typer.Option("--time-domain", help="Check the grid model against the waveform instead.")
    ] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown table.")] = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[ValidateOptions],
) -> None:
    """Compare the SNR that we need with 3GPP's requirements."""
    from linksim.cli.answers.validation import show_validation, show_waveform_check
    from linksim.cli.page import Page
    from linksim.records.tables_out import Rows, to_markdown

    if time_domain and (output or options.keys() - {"seed", "precision_db"}):
        raise linksim.InputError(
            "--time-domain runs fixed cases in this process; "
            "leave out -o, --match, --set, --report and the engine options"
        )
    with running(output is not None) as progress:
        if time_domain:
            cases = linksim.validate_waveform(seed=options.get("seed", DEFAULT_SEED))
        else:
            requirements = linksim.validate(output, **options | {"progress": progress})
    rows: Rows = cases if time_domain else requirements
    if markdown:
        print(to_markdown(rows), end="")
    elif as_json:
        show_json(rows)
    elif time_domain:
        show_waveform_check(Page(verbose), cases)
    else:
        show_validation(Page(verbose), requirements)


def info(as_json: AsJson = False, verbose: Verbose = False) -> None:
    """Check the GPUs, and show the devices, SIMD width, versions and bundled studies."""
    from linksim.cli.answers.machine import show_machine
    from linksim.cli.page import Page

    machine = linksim.info()
    if as_json:
        return show_json(machine)
    show_machine(Page(verbose), machine)


def _own_file(config: str) -> Path | None:
    """A result file that is given as the config goes on in itself."""
    return Path(config) if has_signature(Path(config), HDF5_SIGNATURE) else None


COMMANDS = (reproduce, sweep, threshold, validate, info)
