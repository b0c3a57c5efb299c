"""The option that names a scenario. Any other option with a `key` can stand in one."""

from typing import Annotated

from typing_extensions import TypedDict

from linksim.options.declaration import Option
from linksim.options.sources import ScenarioSource as ScenarioSource


class ScenarioOption(TypedDict, total=False):
    """The scenario."""

    scenario: Annotated[
        ScenarioSource | None,
        Option(
            "Take the satellite, terminal, cell, site and traffic from this scenario. Other options override it.",
            form="FILE_OR_NAME",
        ),
    ]
