"""The command that chooses a format for a message."""

from typing import Annotated, Unpack

import typer

import linksim
from linksim.cli.display import show, show_notes
from linksim.cli.options import AsJson, with_options
from linksim.cli.progress import running
from linksim.cli.simulation import ResultFile
from linksim.options.design import DesignOptions
from linksim.records.text_table import table, values_text

_DETAILS = ("block_target_bler", "required_snr_db", "margin_low_db", "margin_high_db", "mcs_needs")


@with_options(DesignOptions)
def design(
    message_bytes: Annotated[int, typer.Option(metavar="BYTES", help="The length of the message.")],
    output: ResultFile = None,
    as_json: AsJson = False,
    **options: Unpack[DesignOptions],
) -> None:
    """Find the formats that send a message in the least airtime, with their margin, latency and energy."""
    with running(output is not None) as progress:
        result = linksim.design(message_bytes, output, **options | {"progress": progress})
    if as_json:
        return show(result, as_json)
    print(values_text(result, ["formats"]))
    if result["formats"]:
        print("\n" + table(result["formats"], _DETAILS))
    show_notes(result["notes"])


COMMANDS = (design,)
