"""Frozen, validated settings: reading them, and expanding lists into curves."""

from linksim.config.channels.table_readers import register_table_readers
from linksim.config.expand import Config, ConfigSource, load_config
from linksim.config.resolve import make_settings
from linksim.config.settings import Settings
from linksim.config.sweep import SweepSettings

__all__ = ["Config", "ConfigSource", "Settings", "SweepSettings", "load_config", "make_settings"]

register_table_readers()
