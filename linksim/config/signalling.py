"""Whether a network could grant the settings, and with which MCS."""

from linksim.config.channels.features import features_in, features_text
from linksim.config.channels.pusch import RV_PERIOD as RV_PERIOD
from linksim.config.settings import Settings
from linksim.phy.transport_block import McsTable


def ce_mode(settings: Settings) -> str:
    """ "A" or "B", or "" for NB-IoT."""
    return settings.physical.ce_mode(settings)


def mcs_table(settings: Settings) -> McsTable:
    """The one that needs no option."""
    return settings.physical.mcs_tables(settings)[0][0]


def mcs_of(settings: Settings) -> int | None:
    return grant_of(settings)[0]


def grant_of(settings: Settings) -> tuple[int | None, str]:
    """The MCS that asks for the block, and the options without which it would ask for another."""
    block, tables = (settings.tbs, settings.modulation), settings.physical.mcs_tables(settings)
    grants = ((mcs, options) for table, options in tables for mcs, entry in table.items() if entry == block)
    return next(grants, (None, ""))


def features_needed(settings: Settings) -> str:
    """The optional features without which no grant can ask for these settings. It is empty if there are none."""
    _, of_mcs_table = grant_of(settings)
    return features_text(settings.physical.features_needed(settings, features_in(of_mcs_table)))


def why_not_signallable(settings: Settings) -> str:
    """Empty where a grant can ask for these settings."""
    return "; ".join(settings.physical.objections(settings, has_mcs=mcs_of(settings) is not None))
