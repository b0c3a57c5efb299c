"""The functions that work out the facts of a table from elsewhere, by its channel.

These functions build whole settings, so they lie above `config.resolve`, and the channels cannot
import them. `PhysicalChannel.table_facts` finds them in `TABLE_READERS`.
"""

from linksim.config.channels.base import TABLE_READERS, Keys, PhysicalChannel
from linksim.config.channels.downlink_tables import mpdcch_facts, nb_iot_facts
from linksim.config.channels.npusch_tables import npusch_facts


def register_table_readers() -> None:
    """Enter each channel's function in `TABLE_READERS`. `linksim.config` calls this as it loads."""
    TABLE_READERS["npusch"] = _read_npusch
    TABLE_READERS["npdsch"] = _read_nb_iot_downlink
    TABLE_READERS["npdcch"] = _read_nb_iot_downlink
    TABLE_READERS["mpdcch"] = _read_mpdcch


def _read_npusch(channel: PhysicalChannel, settings: Keys, given: Keys, guesses: list[str]) -> Keys:
    return npusch_facts(settings, given, guesses)


def _read_nb_iot_downlink(channel: PhysicalChannel, settings: Keys, given: Keys, guesses: list[str]) -> Keys:
    return nb_iot_facts(channel, settings, guesses)


def _read_mpdcch(channel: PhysicalChannel, settings: Keys, given: Keys, guesses: list[str]) -> Keys | None:
    return mpdcch_facts(channel, settings, guesses)
