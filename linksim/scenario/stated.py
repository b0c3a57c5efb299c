"""A scenario as its file states it, and how the options that a user gives override it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar, cast

from linksim.errors import InputError
from linksim.options.declaration import declarations
from linksim.records.containers import Shown
from linksim.scenario.keys import KEYS, SECTIONS, checked_value, key_at
from linksim.sky.link_budget import RadioLink
from linksim.text import key_name

Options = TypeVar("Options")

# A scenario names the radios as the uplink's options do. For data in the downlink, each pair changes places.
_BY_DIRECTION = ("eirp_dbm", "g_over_t_db_per_k", "carrier_ghz")
# An option on the left says in another way what those on the right say, so it overrides them too.
_ALSO_OVERRIDES = {
    "satellite": ("altitude_km",),
    "shadow_db": ("environment", "availability"),
    "environment": ("shadow_db",),
    "availability": ("shadow_db",),
    "scintillation_db": ("latitude_deg",),
    "latitude_deg": ("scintillation_db",),
    "cir_db": ("frequency_reuse", "load"),
    "frequency_reuse": ("cir_db",),
    "header_bytes": ("rlc_mode",),
    "rlc_mode": ("header_bytes",),
}
# These mean nothing in the other system, so choosing that sets them aside.
_OF_ONE_SYSTEM = ("terminal.category", "terminal.features", "cell.grant_period", "cell.max_grant_repetitions")


@dataclass(frozen=True)
class Scenario(Shown):
    """The satellite, terminal, cell, site and traffic of a study. Get one from `load_scenario`."""

    name: str
    values: tuple[tuple[str, object], ...]  # each "section.key" that is stated, with its value

    @classmethod
    def of(cls, name: str, sections: Mapping[str, object]) -> "Scenario":
        """The scenario of these sections of a config, with each key and the type of its value checked."""
        values: dict[str, object] = {}
        for title, table in sections.items():
            if key_name(title) not in SECTIONS or not isinstance(table, Mapping):
                raise InputError(f"[{title}] is no section of a scenario; those are {', '.join(SECTIONS)}")
            for spelling, value in table.items():
                key = key_at(key_name(title), spelling)
                if key.path in values:
                    raise InputError(f"{key.path} is given twice")
                if value is not None:
                    values[key.path] = checked_value(key, value)
        return cls(name, tuple((path, values[path]) for path in KEYS if path in values))

    @classmethod
    def of_record(cls, record: object) -> "Scenario":
        """The scenario that `as_dict` has put into a run's record."""
        if not isinstance(record, Mapping):
            raise InputError("the scenario must be as the run recorded it")
        return cls.of(str(record.get("name", "")), {name: record[name] for name in record if name != "name"})

    def as_sections(self) -> dict[str, dict[str, object]]:
        sections: dict[str, dict[str, object]] = {}
        for path, value in self.values:
            sections.setdefault(KEYS[path].section, {})[KEYS[path].name] = value
        return sections

    def as_dict(self) -> dict[str, object]:
        return {"name": self.name, **self.as_sections()}

    def get(self, path: str) -> object:
        """The value of "section.key", or None if the scenario does not state it."""
        return dict(self.values).get(path)

    def with_changes(self, changes: "Scenario") -> "Scenario":
        """The same scenario, with the other's values in place of its own."""
        overridden = _overridden({KEYS[path].option_name for path, _ in changes.values})
        kept = {path: value for path, value in self.values if KEYS[path].option_name not in overridden}
        values = kept | dict(changes.values)
        return Scenario(self.name, tuple((path, values[path]) for path in KEYS if path in values))

    def without(self, *paths: str) -> "Scenario":
        """The same scenario, with these keys back at their defaults."""
        return Scenario(self.name, tuple((path, value) for path, value in self.values if path not in paths))

    def options(self, direction: str | None = None) -> dict[str, object]:
        """The options that it stands for when the data goes in this direction, which by default is its own."""
        options = {KEYS[path].option_name: value for path, value in self.values}
        options.setdefault("carrier_ghz", RadioLink.carrier_ghz)
        features = cast(list[str], options.get("features", []))
        if str(options.get("category")).startswith("nb") and "two-processes" not in features:
            options.setdefault("processes", 1)
        if (direction or options.get("direction")) != "downlink":
            options.pop("ack_bundle", None)  # only downlink data is acknowledged by the terminal
            return options
        for name in _BY_DIRECTION:
            reverse = f"reverse_{name}"
            if name == "carrier_ghz" and reverse not in options:
                continue  # one carrier serves both directions
            options[name], options[reverse] = options.get(reverse), options.get(name)
        return {name: value for name, value in options.items() if value is not None}

    def under(self, given: Mapping[str, object], direction: str | None = None) -> dict[str, object]:
        """The given options, and the scenario's wherever they say nothing."""
        stated = {name: value for name, value in given.items() if value is not None}
        overridden = _overridden(set(stated))
        scenario = self.without(*_OF_ONE_SYSTEM) if self._is_of_another_system(stated.get("system")) else self
        own = scenario.options(direction or cast(str | None, stated.get("direction")))
        return {name: value for name, value in own.items() if name not in overridden} | stated

    def _is_of_another_system(self, system: object) -> bool:
        own = self.get("cell.system")
        if system is None or own is None:
            return False
        return str(system).startswith("nb-iot") != str(own).startswith("nb-iot")


def completed(group: type[Options], given: Options, scenario: Scenario | None) -> Options:
    """The given options, and those of the group that only the scenario states."""
    if scenario is None:
        return given
    known = declarations(group)
    stated = cast(Mapping[str, object], given)
    return cast(
        Options, {name: value for name, value in scenario.under(stated).items() if name in known or name in stated}
    )


def _overridden(names: set[str]) -> set[str]:
    return names | {other for name in names for other in _ALSO_OVERRIDES.get(name, ())}
