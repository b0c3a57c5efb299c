"""What follows from a downlink table from elsewhere, which may leave out its subframes, carrier or aggregation."""

from typing import cast

from linksim.config.channels.base import Keys, PhysicalChannel, stated_whole
from linksim.config.resolve import make_settings
from linksim.config.settings import Settings
from linksim.errors import InputError
from linksim.options.settings import SettingKeys
from linksim.phy.transport_block import RESOURCE_UNITS, npdsch_mcs_table

_TIMING_KEYS = ("carrier", "gap_period_ms", "gap_fraction")
_PRB_HZ = 180_000


def nb_iot_facts(channel: PhysicalChannel, settings: Keys, guesses: list[str]) -> Keys:
    subframes, repetitions = _subframes(settings, guesses) if channel.role == "data" else 1, settings.get("repetitions")
    stated = {name: settings[name] for name in _TIMING_KEYS if settings.get(name) is not None}
    if "carrier" not in stated:
        guesses.append("it is read as NB-IoT's downlink on a non-anchor carrier, where every subframe is valid")
    keys = {"carrier": "non-anchor", "repetitions": repetitions, "downlink_subframes": subframes} | stated
    facts: Keys = {
        "duration_ms": (stated_whole(settings, "repetitions") or 0) * subframes or None,
        "bandwidth_hz": _PRB_HZ,
    }
    if stated and repetitions and (complete := _completed(channel, keys, guesses)):
        facts["duration_ms"] = complete.duration_ms
    return facts


def mpdcch_facts(channel: PhysicalChannel, settings: Keys, guesses: list[str]) -> Keys | None:
    if settings.get("prbs"):
        return None
    if not settings.get("aggregation"):
        guesses.append("its grants are taken to fill 6 PRBs; say otherwise with a column aggregation or prbs")
    complete = _completed(channel, {name: settings.get(name) for name in ("aggregation", "mapping")}, guesses)
    return {"bandwidth_hz": complete.bandwidth_hz if complete else 6 * _PRB_HZ}


def _completed(channel: PhysicalChannel, keys: Keys, guesses: list[str]) -> Settings | None:
    try:
        return make_settings(**cast(SettingKeys[None], keys | {"channel": channel.name, "speed_kmh": 0}))
    except InputError as error:  # another simulator may run what linksim and a network cannot
        guesses.append(f"its duration and bandwidth leave out what linksim cannot run: {error}")
        return None


def _subframes(settings: Keys, guesses: list[str]) -> int:
    """Of one repetition: as stated, as the MCS gives them for the TBS, or the fewest that can hold it."""
    if stated := stated_whole(settings, "downlink_subframes"):
        return stated
    tbs, rows = stated_whole(settings, "tbs") or 0, [stated_whole(settings, name) for name in ("itbs", "mcs")]
    tables = {count: npdsch_mcs_table(count, is_in_band=False) for count in RESOURCE_UNITS}
    for count, table in tables.items():
        if any(row in table and table[row][0] == tbs for row in rows):
            return count
    modulation = settings.get("modulation") or "qpsk"
    roomy = (
        count
        for count, table in tables.items()
        if any(tbs <= size and name == modulation for size, name in table.values())
    )
    count = next(roomy, RESOURCE_UNITS[-1] if modulation in ("qpsk", "16qam") else 1)
    guesses.append("it gives no downlink_subframes, so a repetition is taken to last the fewest that can hold its TBS")
    return count
