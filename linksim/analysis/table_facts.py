"""What follows from the settings of a table from elsewhere: its direction, bandwidth and duration."""

from collections.abc import Mapping

from linksim.config.channels import channel_described
from linksim.config.channels.base import Keys, stated_spacing_khz, stated_whole
from linksim.config.channels.npdsch import Npdsch
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

_PRB_HZ = 180_000


def is_npdsch(settings: Mapping[str, object]) -> bool:
    return isinstance(channel_described(settings), Npdsch)


def derived_facts(settings: Keys, given: Keys, guesses: list[str]) -> Keys:
    """`given` are the facts that the table states. What has to be assumed is added to `guesses`."""
    channel, prbs = channel_described(given | settings), stated_whole(settings, "prbs")
    facts: Keys = {"direction": "downlink"} if channel and channel.direction == "downlink" else {}
    if channel and (known := channel.table_facts(settings, given, guesses)):
        return facts | known
    if prbs:
        facts["bandwidth_hz"] = round(prbs * SUBCARRIERS_PER_PRB * 1000 * stated_spacing_khz(settings))
    if float(str(given.get("bandwidth_hz", _PRB_HZ))) < _PRB_HZ:
        facts["duration_ms"] = None  # in less than a PRB, a repetition lasts longer than 1 ms
    return facts
