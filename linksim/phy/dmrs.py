"""Demodulation reference signals, with group and sequence hopping off (TS 36.211 5.5, 10.1.4)."""

import numpy as np

from linksim.phy.gold import gold_sequence
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.resources import read_table

_CONFIGURED_SHIFT = (0, 2, 3, 4, 6, 8, 9, 10)  # Table 5.5.2.1.1-2
_GRANTED_SHIFT = (0, 6, 3, 4, 2, 8, 10, 9)  # Table 5.5.2.1.1-1
_ZADOFF_CHU_LENGTH = {36: 31, 48: 47, 60: 59, 72: 71}  # the largest prime below M
_SEQUENCE_GROUPS = {3: 12, 6: 14, 12: 30}  # how many base sequences the NPUSCH has, by its tones


def pusch_dmrs(
    prbs: int,
    *,
    cell_id: int = 0,
    subframe: int = 0,
    cyclic_shift: int = 0,
    cyclic_shift_dci: int = 0,
    delta_ss: int = 0,
) -> np.ndarray:
    """Return the DMRS of one subframe's two slots, shape (2, 12 x prbs).

    >>> import linksim
    >>> linksim.phy.pusch_dmrs(prbs=2, cell_id=7).shape
    (2, 24)
    """
    subcarriers = SUBCARRIERS_PER_PRB * prbs
    group = (cell_id + delta_ss) % 30
    hopping_bits = gold_sequence(32 * (cell_id // 30) + group, 56 * 20).reshape(10, 2, 56)
    pseudo_random_shift = hopping_bits[subframe % 10, :, :8] @ (1 << np.arange(8))
    shift = (_CONFIGURED_SHIFT[cyclic_shift] + _GRANTED_SHIFT[cyclic_shift_dci] + pseudo_random_shift) % 12
    phase_ramp = np.exp(2j * np.pi * np.outer(shift, np.arange(subcarriers)) / 12)
    return phase_ramp * base_sequence(subcarriers, group)


def npusch_dmrs(tones: int, slots: int, *, cell_id: int = 0) -> np.ndarray:
    """Return the DMRS of each slot of a transmission, with cyclic shift 0, shape (slots, tones).

    >>> import linksim
    >>> linksim.phy.npusch_dmrs(tones=3, slots=8).shape
    (8, 3)
    """
    if tones > 1:
        group = cell_id % _SEQUENCE_GROUPS[tones]
        return np.tile(base_sequence(tones, group), (slots, 1))
    row_number = cell_id % 16
    hadamard_row = np.array([(-1) ** (row_number & column).bit_count() for column in range(16)])
    signs = (1.0 - 2.0 * gold_sequence(35, slots)) * np.resize(hadamard_row, slots)
    return (signs * (1 + 1j) / np.sqrt(2))[:, None]


def base_sequence(subcarriers: int, group: int) -> np.ndarray:
    """Return a group's base sequence: from a table below 36 subcarriers, and otherwise Zadoff-Chu."""
    if subcarriers not in _ZADOFF_CHU_LENGTH:
        row = read_table("phy", f"dmrs_phi_{subcarriers}")[group]
        return np.exp(0.25j * np.pi * np.array([int(row[f"phi{n}"]) for n in range(subcarriers)]))
    length = _ZADOFF_CHU_LENGTH[subcarriers]
    root = int(length * (group + 1) / 31 + 0.5)
    m = np.arange(subcarriers) % length
    return np.exp(-1j * np.pi * root * m * (m + 1) / length)
