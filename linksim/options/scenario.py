"""The option that names a scenario. Any other option with a `key` can stand in one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Protocol

from typing_extensions import TypedDict

from linksim.options.declaration import Option


class Loaded(Protocol):
    """A `Config` or a `Scenario`."""

    def as_sections(self) -> Mapping[str, Mapping[str, object]]: ...


ScenarioSource = str | Path | Mapping[str, object] | Loaded


class ScenarioOption(TypedDict, total=False):
    """The scenario."""

    scenario: Annotated[
        ScenarioSource | None,
        Option(
            "Take the satellite, terminal, cell, site and traffic from this scenario. Other options override it.",
            form="FILE_OR_NAME",
        ),
    ]
