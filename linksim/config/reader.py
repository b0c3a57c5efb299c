"""Reading a config: a TOML file or a bundled study, and `section.key=VALUE` overrides."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

from linksim.arguments import plain_value
from linksim.config.fields import sections_of
from linksim.config.resolve import ALTERNATIVES
from linksim.config.settings import SECTIONS
from linksim.config.sweep import SweepSettings
from linksim.errors import InputError, did_you_mean
from linksim.files import user_path
from linksim.resources import PACKAGE_DIR
from linksim.scenario.keys import KEYS as SCENARIO_KEYS
from linksim.scenario.keys import SECTIONS as SCENARIO_SECTIONS
from linksim.scenario.keys import is_scenario_section
from linksim.scenario.stated import Scenario
from linksim.text import key_name, plain, read_text

MAX_CONFIG_BYTES = 1 << 20
_DEEPEST_VALUE = 8
KEY_SECTIONS = SECTIONS | {"formats": "link"} | sections_of(SweepSettings)
_SECTION_NAMES = tuple(dict.fromkeys(KEY_SECTIONS.values()))
_CURLY_QUOTES = str.maketrans({"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'"})
_DECIMAL_COMMAS = re.compile(r"\[[^\]{]*?(?:\d,\d+\s*[,;]\s|[,;]\s+-?\d+,\d)[^\]]*\]")


def bundled_configs() -> dict[str, Path]:
    """The files of the studies that come with linksim, by name."""
    return {path.stem: path for path in sorted((PACKAGE_DIR / "configs").glob("*.toml"))}


def read_config(source: str | Path) -> dict[str, object]:
    """The TOML of a file, or of the bundled study of that name."""
    path = user_path(source)
    if _is_missing(path) or os.path.isdir(path):
        if path.parent not in (Path(), Path("configs")) or path.stem not in bundled_configs():
            raise InputError(f"{source}: no such config file; bundled studies: {', '.join(bundled_configs())}")
        path = bundled_configs()[path.stem]
    text = read_text(path, MAX_CONFIG_BYTES).translate(_CURLY_QUOTES)
    if not text.strip():
        raise InputError(f"{source}: is empty; a config has sections such as [link] and [sweep]")
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _is_missing(path: Path) -> bool:
    """Whether there is no such file. One that is out of reach is not missing, and reading it will say why."""
    try:
        path.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return False


def flat_keys(document: Mapping[str, object]) -> dict[str, object]:
    """The values of all sections by key. Each key must be known, and stand in its own section."""
    values: dict[str, object] = {}
    for title, table in document.items():
        section = key_name(title)
        if _is_outside_sections(section, table):
            _check_key("", section)  # this raises, and says where the key belongs
        if section not in _SECTION_NAMES:
            raise InputError(
                f"unknown section [{title}]: {did_you_mean(section, (*_SECTION_NAMES, *SCENARIO_SECTIONS))}"
            )
        if not isinstance(table, Mapping):
            raise InputError(f"{title} = {table!r}: must be a section, written [{section}]")
        for spelling, value in table.items():
            name = key_name(spelling)
            _check_key(section, name)
            if name in values:
                raise InputError(f"{section}.{name} is given twice")
            values[name] = _plain_value(value)
    return values


def _is_outside_sections(name: str, value: object) -> bool:
    """Whether an entry at the top of a config is a key, where a section should stand."""
    if isinstance(value, Mapping):
        return name in KEY_SECTIONS and name not in _SECTION_NAMES
    return name in KEY_SECTIONS or name not in _SECTION_NAMES


def scenario_in(document: Mapping[str, object], name: str) -> Scenario | None:
    """The scenario of a config, or None if it has none of a scenario's sections."""
    sections = {title: table for title, table in document.items() if is_scenario_section(title, table)}
    return Scenario.of(name, sections) if sections else None


def scenario_overridden(
    scenario: Scenario | None, overrides: Iterable[str], name: str
) -> tuple[list[str], Scenario | None]:
    """The overrides that are left for the curves, and the scenario with all the others applied."""
    of_curves = []
    for override in overrides:
        target, equals, text = plain(override).partition("=")
        section, _, key = target.strip().rpartition(".")
        if not equals or key_name(section) not in SCENARIO_SECTIONS:
            of_curves.append(override)
            continue
        try:
            change = Scenario.of(name, {section: {key: _override_value(text.strip())}})
        except InputError as error:
            raise InputError(f"--set {override}: {error}") from None
        scenario = scenario.with_changes(change) if scenario else change
    return of_curves, scenario


def apply_overrides(values: Mapping[str, object], overrides: Iterable[str]) -> dict[str, object]:
    """The keys with each `section.key=VALUE` applied to them."""
    changes: dict[str, object] = {}
    for override in overrides:
        target, equals, text = plain(override).partition("=")
        section, _, name = target.strip().rpartition(".")
        try:
            if not equals or not section:
                raise InputError("write section.key=VALUE, for example link.tbs=504")
            changes |= flat_keys({section: {name: _override_value(text.strip())}})
        except InputError as error:
            raise InputError(f"--set {override}: {error}") from None
    return with_changes(values, changes)


def with_changes(values: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    """The keys with these changes. A changed key replaces any other way to say the same thing."""
    replaced: set[str] = set()
    for alternatives in (*ALTERNATIVES, ("rv_period", "ce_mode"), ("profile", "taps")):
        if any(name in changes for name in alternatives):
            replaced.update(alternatives)
    if "mcs" in changes:
        replaced.add("modulation")
    return {name: value for name, value in values.items() if name not in replaced} | dict(changes)


def _parse(text: str) -> dict[str, object]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if _DECIMAL_COMMAS.search(line.partition("#")[0]):
            raise InputError(
                f"line {number}: {line.strip()!r} may hold decimal commas; write decimal points, and the same "
                "spacing after every comma"
            )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        if place:
            line = lines[int(place[1]) - 1].strip()
        else:
            line = text.strip().split("\n")[-1].strip()
        raise InputError(
            f"not valid TOML: {error}, in {line[:80]!r}; write key = value, with text and percentages in "
            "quotes, decimal points, and # before a title"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: it has too deep a nesting, or too long a number") from None


def _override_value(text: str) -> object:
    """Read a value as TOML. Where that fails, bare words are taken as text, in a list too."""
    try:
        return _parse(f"value = {text}")["value"]
    except InputError:
        if text.startswith("[") and text.endswith("]") and not re.search(r"\d,\d|\[.*\[", text):
            return [_override_value(item.strip()) for item in text[1:-1].split(",")]
        return text


def _check_key(section: str, name: str) -> None:
    if name not in KEY_SECTIONS:
        for key in SCENARIO_KEYS.values():
            if name in (key.name, key.option_name):
                raise InputError(f"'{name}' belongs in the section [{key.section}]")
        place = f" in [{section}]" if section else ""
        raise InputError(f"unknown key '{name}'{place}: {did_you_mean(name, KEY_SECTIONS)}")
    if KEY_SECTIONS[name] != section:
        raise InputError(f"'{name}' belongs in the section [{KEY_SECTIONS[name]}]")


def _plain_value(value: object, depth: int = 0) -> object:
    """The value with lists in place of tuples, ranges and NumPy arrays, and tidy names in inline tables."""
    if depth > _DEEPEST_VALUE:
        raise InputError("a value has too deep a nesting; the most is a list of lists of taps")
    if isinstance(value, Mapping):
        return {key_name(name): _plain_value(item, depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_value(item, depth + 1) for item in value]
    return plain_value(value)
