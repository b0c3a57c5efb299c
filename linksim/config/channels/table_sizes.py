"""The block size that a table's MCS or I_TBS and its allocation fix (TS 36.213 7.1.7.2, 8.6, 16.4.1.5, 16.5.1.2)."""

from typing import NamedTuple

from linksim.config.channels import channel_described
from linksim.config.channels.base import Keys, stated_spacing_khz, stated_whole
from linksim.config.channels.lte_m import NARROWBAND_PRBS, RV_PERIOD
from linksim.config.channels.npusch_tables import npusch_facts
from linksim.phy.transport_block import (
    RESOURCE_UNITS,
    McsTable,
    npdsch_mcs_table,
    npusch_mcs_table,
    npusch_tbs,
    pdsch_mcs_table,
    pusch_mcs_table,
    signalled_repetitions,
)
from linksim.resources import read_table

_ALLOCATION_KEYS = {"npusch": "resource_units", "npdsch": "downlink_subframes", "pusch": "prbs", "pdsch": "prbs"}


class BlockSize(NamedTuple):
    """The result of looking up a curve's TBS."""

    tbs: int | None  # None where the standard gives none
    note: str  # what was looked up and where, or why that failed


class _Tables(NamedTuple):
    """The sizes of one allocation."""

    name: str
    by_mcs: McsTable
    by_itbs: dict[int, int | None]
    remedy: str = ""  # how to choose other tables, if a guess chose these


def block_size(stated: Keys) -> BlockSize | None:
    """Look up the TBS of a curve that states none. The result is None unless it has an index and an allocation."""
    indices = [name for name in ("mcs", "itbs") if stated.get(name) is not None]
    channel = _channel_name(stated)
    allocation = _ALLOCATION_KEYS.get(channel, "")
    count = stated_whole(stated, allocation)
    if stated.get("tbs") is not None or not indices or not count:
        return None
    if _may_be_mode_b(stated, channel, count):
        reason = "CE mode A cannot signal so many repetitions, and mode B has other sizes; give --where ce_mode=A or B"
        return BlockSize(None, reason)
    tables = _tables(stated, channel, count)
    sizes = {_size_by(name, stated, tables, channel) for name in indices}
    if None in sizes or len(sizes) > 1:
        shown = [name for name in (*indices, "modulation", allocation) if stated.get(name) is not None]
        values = ", ".join(f"{name} = {stated[name]}" for name in shown)
        return BlockSize(None, f"the standard has no block with {values} for {tables.name}")
    note = f"each TBS is looked up from the {indices[0]} and the {allocation} in TS 36.213, for {tables.name}"
    return BlockSize(sizes.pop(), note + tables.remedy)


def is_lte_m_data(stated: Keys) -> bool:
    """Say whether the curve is taken as the PUSCH or the PDSCH, on which a repetition lasts 1 ms at any MCS."""
    return _channel_name(stated) in ("pusch", "pdsch")


def _channel_name(stated: Keys) -> str:
    """Name the channel that the curve names or gives away.

    Any other curve is taken as LTE-M's data.
    """
    channel = channel_described(stated)
    if channel:
        return channel.name
    return "pdsch" if stated.get("direction") == "downlink" else "pusch"


def _size_by(index_name: str, stated: Keys, tables: _Tables, channel: str) -> int | None:
    index = stated_whole(stated, index_name)
    if index is None:
        return None
    if index_name == "itbs":
        return tables.by_itbs.get(index)
    if index not in tables.by_mcs:
        return None
    tbs, modulation = tables.by_mcs[index]
    is_overridden = stated.get("modulation") == "qpsk" and channel in ("pusch", "pdsch")  # an option of CE mode A
    if stated.get("modulation") in (None, modulation) or is_overridden:
        return tbs
    return None


def _tables(stated: Keys, channel: str, count: int) -> _Tables:
    if channel == "npusch":
        return _npusch_tables(stated, count)
    if channel == "npdsch":
        by_mcs: McsTable = {}
        if count in RESOURCE_UNITS:
            by_mcs = npdsch_mcs_table(count, stated.get("deployment") == "in-band")
        return _Tables("the NPDSCH", by_mcs, {row: tbs for row, (tbs, _) in by_mcs.items()})
    return _lte_m_tables(stated, channel, count)


def _npusch_tables(stated: Keys, units: int) -> _Tables:
    if stated.get("direction") == "downlink":
        return _Tables("the downlink, which counts downlink_subframes", {}, {})
    given: Keys = {}
    if stated.get("bandwidth_hz") is not None:
        given["bandwidth_hz"] = stated["bandwidth_hz"]
    tones = npusch_facts(stated, given, [])["tones"]  # a guess of them is announced with the curve's other facts
    by_itbs = {row: npusch_tbs(row, units) for row in range(len(read_table("phy", "tbs_npusch")))}
    name = "the NPUSCH on one tone" if tones == 1 else "the NPUSCH on several tones"
    return _Tables(name, npusch_mcs_table(tones, units), by_itbs)


def _lte_m_tables(stated: Keys, channel: str, prbs: int) -> _Tables:
    mode = _stated_mode(stated) or "A"
    name = f"LTE-M's {channel.upper()} in CE mode {mode}"
    if prbs > NARROWBAND_PRBS or mode not in RV_PERIOD or stated_spacing_khz(stated) != 15:
        return _Tables(f"{name}, which has up to {NARROWBAND_PRBS} PRBs at 15 kHz", {}, {})
    by_mcs = pusch_mcs_table(mode, prbs) if channel == "pusch" else pdsch_mcs_table(mode, prbs)
    by_itbs: dict[int, int | None]
    if mode == "B":  # its MCS is the I_TBS
        by_itbs = {row: tbs for row, (tbs, _) in by_mcs.items()}
    else:
        by_itbs = {int(row["i_tbs"]): int(row[f"prb{prbs}"]) for row in read_table("phy", "tbs_lte")}
    remedies = []
    if not _stated_mode(stated):
        remedies.append("--where ce_mode=B")
    if not channel_described(stated) and not stated.get("direction"):
        remedies.append("--where direction=downlink")
    remedy = ""
    if remedies:
        remedy = f"; say otherwise with {' or '.join(remedies)}, or give the table a column tbs"
    return _Tables(name, by_mcs, by_itbs, remedy)


def _stated_mode(stated: Keys) -> str | None:
    if stated.get("ce_mode"):
        return str(stated["ce_mode"])
    for mode, period in RV_PERIOD.items():
        if period == stated.get("rv_period"):
            return mode
    return None


def _may_be_mode_b(stated: Keys, channel: str, prbs: int) -> bool:
    """Say whether the curve is too long for mode A, on an allocation whose sizes differ in mode B."""
    if channel != "pusch" or _stated_mode(stated) or not pusch_mcs_table("B", prbs):
        return False
    repetitions = stated_whole(stated, "repetitions")
    return repetitions is not None and repetitions > max(signalled_repetitions("pusch", "A"))
