"""Transport block sizes, MCS tables and repetition counts (TS 36.213 7.1.7.2, 8.6, 16.4.1, 16.5.1)."""

from functools import cache

from linksim.phy.crc import CRC_BITS
from linksim.phy.modulation import BITS_PER_SYMBOL
from linksim.phy.turbo import nearest_block_sizes, qpp_parameters
from linksim.resources import read_table

RESOURCE_UNITS = (1, 2, 3, 4, 5, 6, 8, 10)
_MODULATION = {bits: name for name, bits in BITS_PER_SYMBOL.items()}
_MODE_B_COLUMN = {1: 3, 2: 6}  # 8.6.2: PRBs allocated -> the column that gives the size

McsTable = dict[int, tuple[int, str]]  # MCS -> (TBS, modulation)


def is_legal_tbs(tbs: int) -> bool:
    """Say whether the block and its CRC make one turbo code block with no filler bits."""
    return tbs + CRC_BITS in qpp_parameters()


def nearest_legal_tbs(tbs: int) -> list[int]:
    """Return the legal sizes just below and just above `tbs`, where they exist."""
    return [size - CRC_BITS for size in nearest_block_sizes(tbs + CRC_BITS)]


@cache
def pusch_mcs_table(ce_mode: str, prbs: int) -> McsTable:
    """Return the PUSCH's basic MCS table.

    It is empty if the mode cannot allocate that many PRBs.
    """
    sizes = read_table("phy", "tbs_lte")
    if ce_mode == "A":
        return _mode_a_table("pusch", prbs)
    if prbs not in _MODE_B_COLUMN:
        return {}
    return {mcs: (int(sizes[mcs][f"prb{_MODE_B_COLUMN[prbs]}"]), "qpsk") for mcs in range(11)}


@cache
def larger_tbs_mcs_table(prbs: int) -> McsTable:
    """Return Table 8.6.1-2A, which CE mode A uses with the option ce-pusch-nb-maxTbs-config."""
    return _mode_a_table("pusch_larger_tbs", prbs)


@cache
def npusch_mcs_table(tones: int, resource_units: int) -> McsTable:
    """Return the NPUSCH's MCS table.

    With several tones the MCS is I_TBS, and 14 to 21 stand for the 16QAM rows.
    """
    if tones == 1:
        rows = _mcs_rows("npusch_single_tone")
    else:
        rows = [(row, row, "qpsk" if row < 14 else "16qam") for row in range(22)]
    sizes = [row.get(f"ru{resource_units}") for row in read_table("phy", "tbs_npusch")]
    table = {}
    for mcs, row, modulation in rows:
        size = sizes[row]
        if size:
            table[mcs] = (int(size), modulation)
    return table


def npusch_itbs(tones: int, mcs: int) -> int:
    """Return the row of the TBS table that an MCS stands for.

    It differs from the MCS only on one tone (Table 16.5.1.2-1).
    """
    if tones > 1:
        return mcs
    return next(row for index, row, _ in _mcs_rows("npusch_single_tone") if index == mcs)


def npusch_tbs(itbs: int, resource_units: int) -> int | None:
    """Look up a block size in Table 16.5.1.2-2. The result is None where the table has no entry."""
    rows = read_table("phy", "tbs_npusch")
    if not 0 <= itbs < len(rows):
        return None
    size = rows[itbs].get(f"ru{resource_units}")
    return int(size) if size else None


@cache
def pdsch_mcs_table(ce_mode: str, prbs: int) -> McsTable:
    """Return the PDSCH's MCS table.

    Mode B has only the QPSK rows, and is empty unless there are 4 or 6 PRBs (7.1.7.2.6).
    """
    table = _mode_a_table("pdsch", prbs)
    if ce_mode == "A":
        return table
    if prbs not in (4, 6):
        return {}
    return {mcs: table[mcs] for mcs in range(10)}


@cache
def npdsch_mcs_table(subframes: int, is_in_band: bool) -> McsTable:
    """Return the NPDSCH's MCS table.

    The MCS is I_TBS, which also stands for the 16QAM rows (16.4.1.5.1).
    """
    first_qam, end = (11, 18) if is_in_band else (14, 22)
    sizes = [int(row[f"sf{subframes}"]) for row in read_table("phy", "tbs_npdsch")]
    return {mcs: (sizes[mcs], "qpsk" if mcs < first_qam else "16qam") for mcs in range(end)}


@cache
def repetition_lists(channel: str, ce_mode: str = "") -> dict[str, list[int]]:
    """Return the repetition counts of each configuration of the mode. A connection has one of them."""
    rows = [row for row in read_table("phy", "repetitions") if (row["channel"], row["ce_mode"]) == (channel, ce_mode)]
    return {row["configuration"]: list(map(int, row["allowed_repetitions"].split())) for row in rows}


@cache
def signalled_repetitions(channel: str, ce_mode: str = "") -> list[int]:
    """List the repetition counts that some configuration of the mode can signal."""
    return sorted({count for counts in repetition_lists(channel, ce_mode).values() for count in counts})


def _mode_a_table(channel: str, prbs: int) -> McsTable:
    sizes = read_table("phy", "tbs_lte")
    return {mcs: (int(sizes[row][f"prb{prbs}"]), name) for mcs, row, name in _mcs_rows(channel)}


def _mcs_rows(channel: str) -> list[tuple[int, int, str]]:
    return [
        (int(row["i_mcs"]), int(row["i_tbs"]), _MODULATION[int(row["bits_per_symbol"])])
        for row in read_table("phy", "mcs")
        if row["channel"] == channel
    ]
