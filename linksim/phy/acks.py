"""The ACK channels: NB-IoT's NPUSCH format 2 (TS 36.211 10.1) and LTE-M's PUCCH format 1a (5.4.1, 5.5.2.2)."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import require_choice
from linksim.phy.dmrs import base_sequence, npusch_dmrs
from linksim.phy.gold import gold_sequence
from linksim.phy.modulation import modulate
from linksim.phy.npusch import npusch_seeds, single_tone_rotation, slot_starts_ms
from linksim.phy.numerology import NUMEROLOGIES, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT

NPUSCH_ACK_SLOTS = 4  # the slots of one repetition
# These symbols of each slot carry pilots, by the spacing in kHz.
ACK_PILOT_SYMBOLS = {15.0: (2, 3, 4), 3.75: (0, 1, 2)}
_PUCCH_COVERS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1]])


def npusch_ack_grid(
    ack: int,
    *,
    spacing_khz: float = 15,
    repetitions: int = 1,
    first_subframe: int = 0,
    rnti: int = 0,
    cell_id: int = 0,
    tone_index: int = 0,
) -> np.ndarray:
    """Make all the repetitions of an NPUSCH format 2, without the gaps, shape (28 x repetitions, 1).

    `ack` is 1 for an ACK, or 0 for a NACK.

    >>> import linksim
    >>> linksim.phy.npusch_ack_grid(1, repetitions=2).shape
    (56, 1)
    """
    require_choice("ack", ack, (0, 1))
    require_choice("spacing_khz", spacing_khz, NUMEROLOGIES)
    numerology = NUMEROLOGIES[spacing_khz]
    slots = NPUSCH_ACK_SLOTS * repetitions
    start_ms = first_subframe + slot_starts_ms(numerology, slots)
    seeds = npusch_seeds(numerology, start_ms[::NPUSCH_ACK_SLOTS], rnti, cell_id)
    data = modulate(np.array([gold_sequence(seed, 16) ^ ack for seed in seeds]), "bpsk")
    slot_in_frame = (start_ms % 10 // numerology.slot_ms).astype(int)
    cover = _bytes(cell_id, 20)[slot_in_frame] % 3
    pilots = npusch_dmrs(1, slots, cell_id=cell_id) * np.exp(2j * np.pi * np.outer(cover, range(3)) / 3)
    grid = _in_slots(data.reshape(slots, -1), pilots, spacing_khz).ravel()
    return (grid * single_tone_rotation(numerology, slots, "bpsk", tone_index))[:, None]


def pucch_grid(
    ack: int, subframes: ArrayLike, *, resource: int = 0, shift_spacing: int = 2, cell_id: int = 0
) -> np.ndarray:
    """Make the PUCCH's PRB in each of these subframes, shape (subframes, 14, 12).

    `ack` is 1 for an ACK, or 0 for a NACK. There is no mixed PRB.

    >>> import linksim
    >>> linksim.phy.pucch_grid(1, subframes=[0, 1, 2, 3]).shape
    (4, 14, 12)
    """
    require_choice("ack", ack, (0, 1))
    require_choice("shift_spacing", shift_spacing, (1, 2, 3))
    resources = 3 * SUBCARRIERS_PER_PRB // shift_spacing
    first_index = resource % resources
    second_index = (3 * first_index + 3) % (resources + 1) - 1
    index = np.array([first_index, second_index])  # one for each slot
    cover = index * shift_spacing // SUBCARRIERS_PER_PRB
    data = (1 - 2 * ack) * 1j ** (index[:, None] % 2) * _PUCCH_COVERS[cover]
    weights = _in_slots(data, np.exp(2j * np.pi * np.outer(cover, range(3)) / 3), 15).ravel()
    own_shift = (index * shift_spacing + cover % shift_spacing).repeat(SYMBOLS_PER_SLOT)
    shift = _bytes(cell_id, 140).reshape(10, -1)[np.asarray(subframes) % 10] + own_shift
    turned = np.exp(2j * np.pi * shift[..., None] * np.arange(SUBCARRIERS_PER_PRB) / SUBCARRIERS_PER_PRB)
    return weights[:, None] * turned * base_sequence(SUBCARRIERS_PER_PRB, cell_id % 30)


def _in_slots(data: np.ndarray, pilots: np.ndarray, spacing_khz: float) -> np.ndarray:
    """Merge data (slots, 4) and pilots (slots, 3) into whole slots, (slots, 7)."""
    before = ACK_PILOT_SYMBOLS[spacing_khz][0]
    return np.hstack([data[:, :before], pilots, data[:, before:]])


def _bytes(cell_id: int, count: int) -> np.ndarray:
    """Read the cell's Gold sequence as `count` bytes, each with its lowest bit first."""
    return gold_sequence(cell_id, 8 * count).reshape(-1, 8) @ (1 << np.arange(8))
