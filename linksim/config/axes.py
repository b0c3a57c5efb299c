"""A config's keys as lists of values, for each channel that takes values of its own."""

from collections.abc import Mapping
from typing import cast

from linksim.config.channels import CHANNELS, PhysicalChannel
from linksim.config.channels.control import DATA_KEYS
from linksim.config.fields import validate
from linksim.config.reader import KEY_SECTIONS
from linksim.config.settings import Settings
from linksim.errors import InputError
from linksim.text import choice_name

Axes = dict[str, list[object]]

_OTHERS = "others"


def axes_by_channel(values: Mapping[str, object]) -> list[Axes]:
    """A value like `{ npdsch = 4, others = 1 }` gives each channel its own; one that it leaves out takes the default.

    Beside a data channel, those of grants and ACKs take a block size and the like only in that way.
    """
    keys = {name: value for name, value in values.items() if KEY_SECTIONS[name] != "sweep"}
    tables = {
        name: value for name, value in keys.items() if name not in ("taps", "channel") and isinstance(value, Mapping)
    }
    shared = {name: axis_of(name, value) for name, value in keys.items() if name not in tables}
    channels = channels_in(shared)
    if not tables and len({channel.role for channel in channels}) == 1:
        return [shared]
    own_values = {name: _by_name(name, table, channels) for name, table in tables.items()}
    largest = min((channel.role for channel in channels), key=("data", "grant", "ack").index)
    groups = []
    for channel in channels:
        axes = {name: axis for name, axis in shared.items() if channel.role == largest or name not in DATA_KEYS}
        for name, table in own_values.items():
            others = table.get(_OTHERS) if channel.role == largest or name not in DATA_KEYS else None
            if (value := table.get(channel.name, others)) is not None:
                axes[name] = axis_of(name, value)
        axes["channel"] = [channel.name]
        groups.append(axes)
    return groups


def values_for(channel: str, values: Mapping[str, object]) -> dict[str, object]:
    """A config's keys, with this channel's own value in place of each table."""
    own = dict(values)
    for name, value in values.items():
        if isinstance(value, Mapping) and name not in ("taps", "snr_db"):
            table = {choice_name(spelling): entry for spelling, entry in value.items()}
            own[name] = table.get(channel, table.get(_OTHERS))
    return {name: value for name, value in own.items() if value is not None}


def channels_in(axes: Axes) -> list[PhysicalChannel]:
    return [
        validate(Settings, {} if name is None else {"channel": name}).physical for name in axes.get("channel", [None])
    ]


def _by_name(name: str, table: Mapping[str, object], channels: list[PhysicalChannel]) -> dict[str, object]:
    by_name = {choice_name(spelling): value for spelling, value in table.items()}
    known = [*(channel.name for channel in channels), _OTHERS]
    for stray in (spelling for spelling in by_name if spelling not in (*CHANNELS, _OTHERS)):
        raise InputError(
            f"{KEY_SECTIONS[name]}.{name}: a table gives each channel its own values, and '{stray}' is none of "
            + ", ".join(known)
        )
    return by_name


def axis_of(name: str, value: object) -> list[object]:
    if value == []:
        raise InputError(f"{KEY_SECTIONS[name]}.{name} = []: is empty; give at least one value")
    is_axis = isinstance(value, list) and (name != "taps" or isinstance(value[0], list))
    return cast(list[object], value) if is_axis else [value]
