"""Whether a network could grant the settings, and with which MCS."""

from linksim.config.channels.features import features_in, features_text
from linksim.config.channels.pusch import RV_PERIOD as RV_PERIOD
from linksim.config.settings import Settings
from linksim.phy.transport_block import McsTable


def ce_mode(settings: Settings) -> str:
    """Return the CE mode, "A" or "B". NB-IoT has none, and gives ""."""
    return settings.physical.ce_mode(settings)


def mcs_table(settings: Settings) -> McsTable:
    """Return the allocation's basic MCS table, which needs no optional feature."""
    basic_table, _ = settings.physical.mcs_tables(settings)[0]
    return basic_table


def mcs_of(settings: Settings) -> int | None:
    """Return the MCS that asks for the block, or None if no MCS does."""
    return grant_of(settings)[0]


def grant_of(settings: Settings) -> tuple[int | None, str]:
    """Return the MCS that asks for the block, and the options without which it would ask for another."""
    block = (settings.tbs, settings.modulation)
    for table, options in settings.physical.mcs_tables(settings):
        for mcs, entry in table.items():
            if entry == block:
                return mcs, options
    return None, ""


def features_needed(settings: Settings) -> str:
    """Name the optional features without which no grant can ask for these settings.

    The text is empty if there are none.
    """
    _, of_mcs_table = grant_of(settings)
    return features_text(settings.physical.features_needed(settings, features_in(of_mcs_table)))


def why_not_signallable(settings: Settings) -> str:
    """Say why no grant can ask for these settings. The text is empty if one can."""
    return "; ".join(settings.physical.objections(settings, has_mcs=mcs_of(settings) is not None))
