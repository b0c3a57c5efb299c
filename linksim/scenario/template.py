"""A scenario's sections as TOML, with a comment on each key."""

import json
import textwrap

from linksim.scenario.keys import KEYS, SECTIONS, Key
from linksim.scenario.stated import Scenario

_WIDTH = 100


def commented_sections(scenario: Scenario) -> str:
    """Each section has the keys that the scenario states, and then all its other keys as comments."""
    stated = dict(scenario.values)
    parts = []
    for section in SECTIONS:
        keys = [key for key in KEYS.values() if key.section == section]
        lines = [f"[{section}]"]
        for key in keys:
            if key.path in stated:
                lines += [_comment(key), f"{key.name} = {_toml(stated[key.path])}"]
        lines += ["", "# These keys keep their defaults. To set one, remove its # and give it a value."]
        for key in keys:
            if key.path not in stated:
                lines += [_comment(key), f"#{key.name} = {_toml(key.option.default)}".rstrip()]
        parts.append("\n".join(lines))
    return "\n\n".join(parts) + "\n"


def _comment(key: Key) -> str:
    text = key.help
    if key.declaration.choices:
        text += f" It may be {', '.join(map(str, key.declaration.choices))}."
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _toml(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value)
