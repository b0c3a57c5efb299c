"""Every format that a grant can ask for, which a config gets with `formats`."""

import itertools
import logging
import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

from linksim.config.axes import Axes, values_for
from linksim.config.channels import CHANNEL_OF_KEY, CHANNELS, PhysicalChannel
from linksim.config.channels.base import Keys
from linksim.config.resolve import settings_from, with_block
from linksim.config.settings import Settings, modulation_name
from linksim.config.signalling import why_not_signallable
from linksim.errors import InputError
from linksim.phy.transport_block import signalled_repetitions
from linksim.text import choice_name

# Beside `formats`, these choose among the formats, and make no combinations.
_ALLOCATION_KEYS = ("spacing_khz", "tones", "resource_units", "downlink_subframes", "ce_mode", "rv_period", "prbs")
_BLOCK_KEYS = ("tbs", "modulation", "repetitions")
FORMAT_KEYS = (*_ALLOCATION_KEYS, "mcs", *_BLOCK_KEYS)
OF_THE_CONNECTION = "connection"

log = logging.getLogger(__name__)


class Format(NamedTuple):
    """One format that a grant can ask for."""

    keys: Keys  # the config keys that ask for it
    traits: dict[str, set[str]]  # for each key, the spellings that select it

    @property
    def allocation(self) -> Keys:
        """The keys that ask for its resources."""
        return {name: value for name, value in self.keys.items() if name not in _BLOCK_KEYS}

    @property
    def block(self) -> Keys:
        return {name: self.keys[name] for name in _BLOCK_KEYS}


class FormatGroup:
    """A config's curves on one channel: each format that it wants, in every combination of its other keys."""

    def __init__(self, axes: Axes, channel: PhysicalChannel) -> None:
        asked = axes["formats"]
        if [choice_name(str(value)) for value in asked] != ["all"]:
            shown = asked[0] if len(asked) == 1 else asked
            raise InputError(f'link.formats = {shown!r}: must be "all" or "connection"')
        self._formats = _wanted(channel.name, axes)
        self._others = {name: axis for name, axis in axes.items() if name not in (*FORMAT_KEYS, "formats")}
        self._others["channel"] = [channel.name]
        self.size = len(self._formats) * math.prod(map(len, self._others.values()))

    def curves(self) -> list[Settings]:
        """Make the settings of every curve.

        The other keys may bar some formats, as does a hop that only one CE mode has.
        """
        curves = []
        refusals = []
        for chosen in itertools.product(*self._others.values()):
            others = dict(zip(self._others, chosen))
            made, refused = self._made_with(others)
            refusals += refused
            if not made:
                raise InputError(refusals[-1])
            signallable = [settings for settings in made if not why_not_signallable(settings)]
            if not signallable:
                raise InputError(f"link.formats: {why_not_signallable(made[0])}")
            curves += signallable
        if refusals:
            log.warning("%d formats are past the model's limits, and are left out (%s)", len(refusals), refusals[0])
        return curves

    def _made_with(self, others: Keys) -> tuple[list[Settings], list[str]]:
        """Return the settings of each format with these other keys, and the reason for each that is refused."""
        made = []
        refusals = []
        for _, formats in itertools.groupby(self._formats, lambda entry: entry.allocation):
            settings = None
            for entry in formats:
                try:
                    if settings is None:
                        settings = settings_from(others | entry.keys)
                    else:
                        settings = with_block(settings, entry.block)
                    made.append(settings)
                except InputError as error:
                    refusals.append(str(error))
        return made, refusals


def keys_beside_formats(channel: str, given: Mapping[str, object]) -> Keys:
    """Return the given keys that apply to this channel and that choose no format, with the channel's own values."""
    foreign = {name for name in CHANNEL_OF_KEY if name not in CHANNELS[channel].keys.model_fields}
    own = values_for(channel, given)
    return {name: value for name, value in own.items() if name not in foreign and name not in FORMAT_KEYS}


def _wanted(channel: str, axes: Axes) -> list[Format]:
    """Select the formats that have one of the given values of each key that applies to the channel."""
    every = every_format(channel)
    formats = every
    for name in axes:
        if name not in every[0].traits:
            continue
        spellings = {_spelling(str(value)) for value in axes[name]}
        offered = {spelling for entry in every for spelling in entry.traits[name]}
        formats = [entry for entry in formats if entry.traits[name] & spellings]
        if not formats:
            problem = f"link.{name} = {axes[name]}: no format that {channel} can signal has that"
            if spellings & offered:
                raise InputError(f"{problem}, with the other keys given")
            raise InputError(f"{problem}; there are {_listed(offered)}")
        for stray in sorted(spellings - offered):
            log.warning("link.%s = %s: no format that %s can signal has that", name, stray, channel)
    return formats


@cache
def every_format(name: str) -> list[Format]:
    """List the formats of the channel with this name."""
    channel = CHANNELS[name]
    if not channel.allocations():
        offered = " or ".join(f'"{other.name}"' for other in CHANNELS.values() if other.allocations())
        raise InputError(f'link.formats: applies only with channel = {offered}, not "{name}"')
    formats = []
    for allocation in channel.allocations():
        formats += _formats_on(channel, allocation)
    return formats


def _formats_on(channel: PhysicalChannel, allocation: Keys) -> list[Format]:
    """List each block of the allocation's MCS tables, with each number of repetitions."""
    base = settings_from(allocation | {"channel": channel.name, "repetitions": 1})
    variants = [base, *(base.model_copy(update=keys) for keys in channel.table_variants())]
    tables = [table for variant in variants for table, _ in channel.mcs_tables(variant)]
    plain_table = tables[0]  # the key `mcs` refers to this one
    own_keys = [key for key in _ALLOCATION_KEYS if key in channel.keys.model_fields]
    stated = {key: getattr(base, key) for key in own_keys} | allocation
    allocation_traits = _traits(stated)
    blocks = dict.fromkeys(block for table in tables for block in table.values())

    formats = []
    for tbs, modulation in blocks:
        indices = {str(mcs) for mcs, entry in plain_table.items() if entry == (tbs, modulation)}
        for repetitions in signalled_repetitions(channel.name, channel.ce_mode(base)):
            keys: Keys = {"tbs": tbs, "modulation": modulation, "repetitions": repetitions}
            if channel.objections(base.model_copy(update=keys), has_mcs=True):
                continue
            formats.append(Format(allocation | keys, allocation_traits | _traits(keys) | {"mcs": indices}))
    return formats


def _traits(keys: Keys) -> dict[str, set[str]]:
    return {key: {_spelling(str(value))} for key, value in keys.items()}


@lru_cache(maxsize=1024)
def _spelling(value: str) -> str:
    try:
        return f"{float(value):g}"
    except ValueError:
        return str(modulation_name(value))


def _listed(spellings: set[str]) -> str:
    return ", ".join(sorted(spellings, key=lambda text: (len(text), text)))
