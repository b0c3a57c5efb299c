"""Every format that a grant can ask for, which a config gets with `formats = "all"`."""

import itertools
import logging
import math
from functools import cache
from typing import NamedTuple, cast

from linksim.config.axes import Axes
from linksim.config.channels import CHANNELS, PhysicalChannel
from linksim.config.channels.base import Keys
from linksim.config.resolve import make_settings
from linksim.config.settings import Settings, modulation_name
from linksim.config.signalling import why_not_signallable
from linksim.errors import InputError
from linksim.options.settings import SettingKeys
from linksim.phy.transport_block import signalled_repetitions
from linksim.text import choice_name

# Beside `formats`, these choose among the formats, and make no combinations.
_ALLOCATION_KEYS = ("spacing_khz", "tones", "resource_units", "ce_mode", "rv_period", "prbs")
FORMAT_KEYS = (*_ALLOCATION_KEYS, "mcs", "tbs", "modulation", "repetitions")

log = logging.getLogger(__name__)


class Format(NamedTuple):
    keys: Keys  # that ask for it
    traits: dict[str, set[str]]  # by which it is chosen


class FormatGroup:
    """A config's curves on one channel: each format that it wants, in every combination of its other keys."""

    def __init__(self, axes: Axes, channel: PhysicalChannel) -> None:
        asked = axes["formats"]
        if [choice_name(str(value)) for value in asked] != ["all"]:
            raise InputError(f'link.formats = {asked[0] if len(asked) == 1 else asked!r}: must be "all"')
        self._formats = _wanted(channel.name, axes)
        self._others = {name: axis for name, axis in axes.items() if name not in (*FORMAT_KEYS, "formats")}
        self._others["channel"] = [channel.name]
        self.size = len(self._formats) * math.prod(map(len, self._others.values()))

    def curves(self) -> list[Settings]:
        """The other keys may bar some formats, as a hop that only one CE mode has does."""
        curves, refusals = [], []
        for chosen in itertools.product(*self._others.values()):
            others, made = dict(zip(self._others, chosen)), []
            for keys in self._formats:
                try:
                    made.append(make_settings(**cast(SettingKeys[None], others | keys)))
                except InputError as error:
                    refusals.append(str(error))
            if not (signallable := [settings for settings in made if not why_not_signallable(settings)]):
                raise InputError(f"link.formats: {why_not_signallable(made[0])}" if made else refusals[-1])
            curves += signallable
        if refusals:
            log.warning("%d formats are past the model's limits, and are left out (%s)", len(refusals), refusals[0])
        return curves


def _wanted(channel: str, axes: Axes) -> list[Keys]:
    """Those with one of the given values of each key that applies to the channel."""
    formats = every = _every_format(channel)
    for name in (name for name in axes if name in every[0].traits):
        spellings = set(map(_spelling, axes[name]))
        offered = {spelling for entry in every for spelling in entry.traits[name]}
        if not (formats := [entry for entry in formats if entry.traits[name] & spellings]):
            raise InputError(
                f"link.{name} = {axes[name]}: no format that {channel} can signal has that"
                + (", with the other keys given" if spellings & offered else f"; there are {_listed(offered)}")
            )
        for stray in sorted(spellings - offered):
            log.warning("link.%s = %s: no format that %s can signal has that", name, stray, channel)
    return [entry.keys for entry in formats]


@cache
def _every_format(name: str) -> list[Format]:
    channel, formats = CHANNELS[name], []
    if not channel.allocations():
        offered = " or ".join(f'"{other.name}"' for other in CHANNELS.values() if other.allocations())
        raise InputError(f'link.formats: applies only with channel = {offered}, not "{name}"')
    for allocation in channel.allocations():
        base = make_settings(**cast(SettingKeys[None], allocation | {"channel": name, "repetitions": 1}))
        tables, mode = [table for table, _ in channel.mcs_tables(base)], channel.ce_mode(base)
        stated = {key: getattr(base, key) for key in _ALLOCATION_KEYS if key in channel.keys.model_fields} | allocation
        for block in dict.fromkeys(block for table in tables for block in table.values()):
            indices = {str(mcs) for mcs, entry in tables[0].items() if entry == block}  # `mcs` means the plain table
            for repetitions in signalled_repetitions(name, mode):
                keys: Keys = {"tbs": block[0], "modulation": block[1], "repetitions": repetitions}
                if not channel.objections(base.model_copy(update=keys), has_mcs=True):
                    traits = {key: {_spelling(value)} for key, value in (stated | keys).items()}
                    formats.append(Format(allocation | keys, traits | {"mcs": indices}))
    return formats


def _spelling(value: object) -> str:
    try:
        return f"{float(str(value)):g}"
    except ValueError:
        return str(modulation_name(value))


def _listed(spellings: set[str]) -> str:
    return ", ".join(sorted(spellings, key=lambda text: (len(text), text)))
