"""What follows from the settings of a table from elsewhere: its direction, bandwidth and duration."""

from collections.abc import Mapping

from linksim.config.channels import channel_described
from linksim.config.channels.base import Keys, stated_spacing_khz, stated_whole
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

_PRB_HZ = 180_000


def is_npdsch(settings: Mapping[str, object]) -> bool:
    return settings.get("channel") == "npdsch" or bool(settings.get("downlink_subframes"))


def derived_facts(settings: Keys, given: Keys, guesses: list[str]) -> Keys:
    """`given` are the facts that the table states. What has to be assumed is added to `guesses`."""
    repetitions, prbs = stated_whole(settings, "repetitions"), stated_whole(settings, "prbs")
    if is_npdsch(settings):
        subframes = stated_whole(settings, "downlink_subframes")
        guesses.append(
            "it is read as NB-IoT's downlink, "
            + ("whose blocks last their subframes times their repetitions" if subframes else "with 1 ms a repetition")
        )
        duration_ms = repetitions and repetitions * (subframes or 1)
        return {"direction": "downlink", "duration_ms": duration_ms, "bandwidth_hz": _PRB_HZ}
    if (channel := channel_described(given | settings)) and (known := channel.table_facts(settings, given, guesses)):
        return known
    facts: Keys = {"direction": "downlink"} if settings.get("channel") == "pdsch" else {}
    if prbs:
        facts["bandwidth_hz"] = round(prbs * SUBCARRIERS_PER_PRB * 1000 * stated_spacing_khz(settings))
    if float(str(given.get("bandwidth_hz", _PRB_HZ))) < _PRB_HZ:
        facts["duration_ms"] = None  # in less than a PRB, a repetition lasts longer than 1 ms
    return facts
