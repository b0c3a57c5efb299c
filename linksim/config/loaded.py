"""A config once it has been read: its curves, its sweep and its scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pydantic_core import to_jsonable_python

from linksim.config.reader import KEY_SECTIONS
from linksim.config.settings import Settings
from linksim.config.sweep import SweepSettings
from linksim.scenario.stated import Scenario

Keys = dict[str, object]


@dataclass(frozen=True)
class Config:
    curves: tuple[Settings, ...]
    sweep: SweepSettings
    given: Keys = field(default_factory=dict, compare=False)  # the keys of the curves and the sweep, as they were given
    search: Mapping[str, float] = field(default_factory=dict, compare=False)  # what a recorded `threshold` asked
    scenario: Scenario | None = field(default=None, compare=False)

    def as_sections(self) -> dict[str, Keys]:
        """The record of a run, which `load_config` reads back to the same curves.

        It has every key with the values that it takes, defaults included. Under "given" are the keys as they were
        given, and under "scenario" is the scenario.
        """
        sections: dict[str, Keys] = {}
        curves = [settings.model_dump(mode="json") for settings in self.curves]
        for name in Settings.model_fields:
            values = list({repr(curve[name]): curve[name] for curve in curves}.values())
            sections.setdefault(KEY_SECTIONS[name], {})[name] = values if len(values) > 1 else values[0]
        sections["sweep"] = self.sweep.model_dump(mode="json")
        if self.given:
            sections["given"] = to_jsonable_python(self.given, fallback=str)
        if self.scenario:
            sections["scenario"] = self.scenario.as_dict()
        return sections


ConfigSource = Config | str | Path | Mapping[str, object]
