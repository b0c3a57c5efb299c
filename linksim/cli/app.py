"""The command line: its commands, and how a run ends."""

import logging
import os
import sys
from typing import Annotated

import typer

from linksim.cli import results, scheduling, simulation
from linksim.errors import InputError, RunError
from linksim.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (*simulation.COMMANDS, *results.COMMANDS, *scheduling.COMMANDS):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"linksim {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _overview(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """Link-level Monte Carlo simulation of LTE-M and NB-IoT over satellite."""


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), file=sys.stderr)


def main() -> None:
    """Exit with 2 for bad input, 1 for a run that could not go on, and 128 plus the number of a signal."""
    logger = logging.getLogger("linksim")
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.INFO)
    # Workers are threads of our own; BLAS threads beside them would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="linksim")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
