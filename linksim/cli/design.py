"""The command that chooses a format for a message."""

from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show_json
from linksim.cli.options import AsJson, Verbose, with_options
from linksim.cli.progress import running
from linksim.cli.simulation import ResultFile
from linksim.options.design import DesignOptions


@with_options(DesignOptions)
def design(
    message_bytes: Annotated[int | None, typer.Option(metavar="BYTES", help="The length of the message.")] = None,
    output: ResultFile = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    **options: Unpack[DesignOptions],
) -> None:
    """Find the formats that deliver a message in the least airtime, energy, latency or spectrum."""
    from linksim.cli.answers.design import show_design
    from linksim.cli.page import Page

    with running(output is not None) as progress:
        result = linksim.design(message_bytes, output, **options | {"progress": progress})
    if as_json:
        return show_json(result)
    show_design(Page(verbose), result)


COMMANDS = (design,)
