"""What follows from a downlink table from elsewhere, which may leave out its subframes, carrier or aggregation."""

from linksim.config.channels.base import Keys, PhysicalChannel, stated_whole
from linksim.config.resolve import settings_from
from linksim.config.settings import Settings
from linksim.errors import InputError
from linksim.phy.numerology import PRB_HZ
from linksim.phy.transport_block import RESOURCE_UNITS, npdsch_mcs_table

_TIMING_KEYS = ("carrier", "gap_period_ms", "gap_fraction")


def nb_iot_facts(channel: PhysicalChannel, settings: Keys, guesses: list[str]) -> Keys:
    """Work out the duration and the bandwidth of a table of the NPDSCH or the NPDCCH."""
    subframes = _subframes(settings, guesses) if channel.role == "data" else 1
    repetitions = settings.get("repetitions")
    stated = {name: settings[name] for name in _TIMING_KEYS if settings.get(name) is not None}
    if "carrier" not in stated:
        guesses.append("it is read as NB-IoT's downlink on a non-anchor carrier, where every subframe is valid")
    keys = {"carrier": "non-anchor", "repetitions": repetitions, "downlink_subframes": subframes} | stated
    facts: Keys = {"duration_ms": None, "bandwidth_hz": PRB_HZ}
    whole_repetitions = stated_whole(settings, "repetitions")
    if whole_repetitions:
        facts["duration_ms"] = whole_repetitions * subframes
    if stated and repetitions:
        complete = _completed(channel, keys, guesses)
        if complete is not None:
            facts["duration_ms"] = complete.duration_ms
    return facts


def mpdcch_facts(channel: PhysicalChannel, settings: Keys, guesses: list[str]) -> Keys | None:
    """Work out the bandwidth of a table of the MPDCCH. The result is None if it states its PRBs."""
    if settings.get("prbs"):
        return None
    if not settings.get("aggregation"):
        guesses.append("its grants are taken to fill 6 PRBs; say otherwise with a column aggregation or prbs")
    complete = _completed(channel, {name: settings.get(name) for name in ("aggregation", "mapping")}, guesses)
    return {"bandwidth_hz": complete.bandwidth_hz if complete else 6 * PRB_HZ}


def _completed(channel: PhysicalChannel, keys: Keys, guesses: list[str]) -> Settings | None:
    try:
        return settings_from(keys | {"channel": channel.name, "speed_kmh": 0})
    except InputError as error:  # another simulator may run what linksim and a network cannot
        guesses.append(f"its duration and bandwidth leave out what linksim cannot run: {error}")
        return None


def _subframes(settings: Keys, guesses: list[str]) -> int:
    """Return the subframes of one repetition.

    They are as stated, or as the MCS gives them for the TBS, or else the fewest that can hold the
    TBS.
    """
    stated = stated_whole(settings, "downlink_subframes")
    if stated:
        return stated
    tbs = stated_whole(settings, "tbs")
    rows = [stated_whole(settings, "itbs"), stated_whole(settings, "mcs")]
    tables = {count: npdsch_mcs_table(count, is_in_band=False) for count in RESOURCE_UNITS}
    for count, table in tables.items():
        if any(row in table and table[row][0] == tbs for row in rows):
            return count

    guesses.append("it gives no downlink_subframes, so a repetition is taken to last the fewest that can hold its TBS")
    modulation = settings.get("modulation") or "qpsk"
    if modulation not in ("qpsk", "16qam"):
        return 1
    for count, table in tables.items():
        largest = max(size for size, name in table.values() if name == modulation)
        if tbs is None or tbs <= largest:
            return count
    return RESOURCE_UNITS[-1]
