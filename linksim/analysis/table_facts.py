"""The direction, bandwidth and duration that follow from a foreign table's settings."""

from collections.abc import Mapping

from linksim.config.channels import channel_described
from linksim.config.channels.base import Keys, stated_spacing_khz, stated_whole
from linksim.config.channels.npdsch import Npdsch
from linksim.phy.numerology import PRB_HZ, SUBCARRIERS_PER_PRB


def is_npdsch(settings: Mapping[str, object]) -> bool:
    return isinstance(channel_described(settings), Npdsch)


def derived_facts(settings: Keys, given: Keys, guesses: list[str]) -> Keys:
    """Work out the facts that follow from a table's settings.

    `given` are the facts that the table states. What has to be assumed is added to `guesses`.
    """
    channel = channel_described(given | settings)
    prbs = stated_whole(settings, "prbs")
    facts: Keys = {}
    if channel:
        if channel.direction == "downlink":
            facts["direction"] = "downlink"
        known = channel.table_facts(settings, given, guesses)
        if known:
            return facts | known
    if prbs:
        facts["bandwidth_hz"] = round(prbs * SUBCARRIERS_PER_PRB * 1000 * stated_spacing_khz(settings))
    if float(str(given.get("bandwidth_hz", PRB_HZ))) < PRB_HZ:
        facts["duration_ms"] = None  # In less than a PRB, a repetition lasts longer than 1 ms.
    return facts
