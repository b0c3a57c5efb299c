"""What an option may name as its curves, its config or its scenario.

The classes that fit these protocols live in later packages, which this one must not import.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol


class LoadedCurves(Protocol):
    """A `Results`."""

    @property
    def curves(self) -> Sequence[object]: ...

    @property
    def runs(self) -> Sequence[object]: ...


class LoadedConfig(Protocol):
    """A `Config` or a `Scenario`."""

    def as_sections(self) -> Mapping[str, Mapping[str, object]]: ...


CurveFiles = LoadedCurves | str | Path | Sequence[LoadedCurves | str | Path]
ScenarioSource = LoadedConfig | str | Path | Mapping[str, object]
