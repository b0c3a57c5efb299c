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
        entries = [f"{_comment(key)}\n{key.name} = {_toml(stated[key.path])}" for key in keys if key.path in stated]
        entries += [
            f"{_comment(key)}\n#{key.name} = {_toml(key.option.default)}".rstrip()
            for key in keys
            if key.path not in stated
        ]
        parts.append(f"[{section}]\n" + "\n\n".join(entries))
    return "\n\n\n".join(parts) + "\n\n"


def _comment(key: Key) -> str:
    text = key.help
    if key.choices:
        verb = "hold" if key.option_name == "features" else "be"
        text += f" It may {verb} {', '.join(map(str, key.choices))}."
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _toml(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value)
