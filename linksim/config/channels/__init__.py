"""The physical channels. Each is one module, and the rest of linksim asks only what `PhysicalChannel` offers."""

from collections.abc import Mapping

from linksim.config.channels.base import PhysicalChannel
from linksim.config.channels.npusch import Npusch, NpuschKeys
from linksim.config.channels.pusch import Pusch, PuschKeys

CHANNELS: dict[str, PhysicalChannel] = {channel.name: channel for channel in (Pusch(), Npusch())}
CHANNEL_OF_KEY = {name: channel for channel in CHANNELS.values() for name in channel.keys.model_fields}


class ChannelKeys(NpuschKeys, PuschKeys):
    """The config keys of every channel."""


def channel_described(keys: Mapping[str, object]) -> PhysicalChannel | None:
    """The channel that a curve or a table names, or that its keys give away."""
    named = CHANNELS.get(str(keys.get("channel")))
    return next((channel for channel in CHANNELS.values() if channel.is_implied_by(keys)), named)


__all__ = ["CHANNELS", "CHANNEL_OF_KEY", "ChannelKeys", "PhysicalChannel", "channel_described"]
