"""NB-IoT's NPDSCH and NPDCCH (TS 36.211 10.2.3, 10.2.5; TS 36.213 16.4).

A subframe's number is 10 x frame + subframe.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import InputError, require_choice, require_range
from linksim.phy.convolutional import control_block, conv_encode, conv_rate_match
from linksim.phy.crc import crc_attach
from linksim.phy.downlink import CRS_SYMBOLS, NRS_SYMBOLS, pilot_grid, pilot_mask, scrambled_symbols, with_data
from linksim.phy.modulation import bits_per_symbol
from linksim.phy.numerology import SUBCARRIERS_PER_PRB

ANCHOR_PERIOD_MS = 20
_ANCHOR_TAKEN = (0, 5, 9, 10, 15)  # by NPBCH, NPSS and NSSS
ANCHOR_SHARE = 1 - len(_ANCHOR_TAKEN) / ANCHOR_PERIOD_MS
_COPIES = 4  # subframes in a row that carry the same symbols
_NCCE_SUBCARRIERS = 6


@dataclass(frozen=True)
class Carrier:
    """An NB-IoT downlink carrier.

    A standalone or guard-band one has no CRS, and starts at symbol 0.

    >>> import linksim
    >>> int(linksim.phy.Carrier(ports=2).data_mask().sum())
    152
    """

    cell_id: int = 0
    ports: int = 1
    crs_ports: int = 0
    start_symbol: int = 0

    def __post_init__(self) -> None:
        require_choice("ports", self.ports, (1, 2))
        require_choice("crs_ports", self.crs_ports, (0, self.ports, 4))
        require_range("start_symbol", self.start_symbol, 0, 3)

    def data_mask(self, ncces: Sequence[int] = (0, 1)) -> np.ndarray:
        """Mark the elements that carry data, shape (14, 12).

        Each NCCE is half of the subcarriers.
        """
        is_data = ~pilot_mask(NRS_SYMBOLS, self.ports, self.cell_id, SUBCARRIERS_PER_PRB)
        is_data &= ~pilot_mask(CRS_SYMBOLS, self.crs_ports, self.cell_id, SUBCARRIERS_PER_PRB)
        is_data[: self.start_symbol] = False
        return is_data & np.isin(np.arange(SUBCARRIERS_PER_PRB) // _NCCE_SUBCARRIERS, ncces)

    def pilots(self, subframe: int) -> np.ndarray:
        """Return a subframe's NRS, which is the CRS of a cell of one PRB, in other symbols."""
        return pilot_grid(NRS_SYMBOLS, self.ports, self.cell_id, subframe, prbs=1, first_prb=0, cell_prbs=1)


def valid_subframes(
    count: int, first: int = 0, *, is_anchor: bool = True, gap_period_ms: int = 0, gap_fraction: float = 0.0
) -> np.ndarray:
    """Return the next `count` subframes, from `first` on, that can carry a transmission (10.2.3.4).

    No subframes are set aside for system information.

    >>> import linksim
    >>> linksim.phy.valid_subframes(6).tolist()
    [1, 2, 3, 4, 6, 7]
    """
    require_range("gap_fraction", gap_fraction, 0, 0.5)
    subframes = first + np.arange(4 * count + 2 * (gap_period_ms + ANCHOR_PERIOD_MS))
    is_valid = np.ones(len(subframes), bool)
    if is_anchor:
        is_valid &= ~np.isin(subframes % ANCHOR_PERIOD_MS, _ANCHOR_TAKEN)
    if gap_period_ms:
        is_valid &= subframes % gap_period_ms >= gap_fraction * gap_period_ms
    return subframes[is_valid][:count]


def npdsch_pattern(subframes: np.ndarray, pieces: int, rnti: int, cell_id: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which of the codeword's `pieces` each subframe carries, and its pass's scrambling seed.

    Where the repetitions are no multiple of four, the last pass is shorter.
    """
    repetitions, left_over = divmod(len(subframes), pieces)
    if left_over:
        raise InputError(f"{len(subframes)} subframes are no whole number of repetitions of {pieces}")
    copies = np.diff([*range(0, repetitions, _COPIES), repetitions])
    frame, subframe = np.divmod(subframes[:: _COPIES * pieces], 10)
    seeds = (rnti << 14) + ((frame % 2) << 13) + (subframe << 9) + cell_id
    piece = np.concatenate([np.arange(pieces).repeat(count) for count in copies])
    return piece, seeds.repeat(copies * pieces)


def npdcch_seeds(subframes: np.ndarray, cell_id: int) -> np.ndarray:
    """Return the scrambling seed of each subframe, for a grant at the start of its search space."""
    seeds = ((subframes[::_COPIES] % 10) << 9) + cell_id
    return seeds.repeat(_COPIES)[: len(subframes)]


def npdsch_grid(
    bits: ArrayLike,
    subframes: ArrayLike,
    carrier: Carrier,
    *,
    downlink_subframes: int = 1,
    modulation: str = "qpsk",
    rnti: int = 0,
) -> np.ndarray:
    """Make all of a transport block's repetitions in these subframes, shape (subframes, ports, 14, 12).

    >>> import linksim
    >>> subframes = linksim.phy.valid_subframes(4)
    >>> linksim.phy.npdsch_grid([0] * 16, subframes, linksim.phy.Carrier()).shape
    (4, 1, 14, 12)
    """
    times = np.asarray(subframes)
    is_data = carrier.data_mask()
    length = downlink_subframes * int(is_data.sum()) * bits_per_symbol(modulation)
    coded = conv_rate_match(conv_encode(crc_attach(bits)), length)
    pieces, seeds = npdsch_pattern(times, downlink_subframes, rnti, carrier.cell_id)
    symbols_by_seed = {}
    for seed in set(seeds):
        symbols_by_seed[seed] = scrambled_symbols(coded, seed, modulation).reshape(downlink_subframes, -1)
    grids = []
    for time, seed, piece in zip(times, seeds, pieces):
        grids.append(with_data(carrier.pilots(time), is_data, symbols_by_seed[seed][piece]))
    return np.array(grids)


def npdcch_grid(
    dci: ArrayLike, subframes: ArrayLike, carrier: Carrier, *, ncces: Sequence[int] = (0, 1), rnti: int = 0
) -> np.ndarray:
    """Make a grant's repetition in each of these subframes, shape (subframes, ports, 14, 12).

    >>> import linksim
    >>> linksim.phy.npdcch_grid([0] * 23, [1, 2], linksim.phy.Carrier(ports=2)).shape
    (2, 2, 14, 12)
    """
    times = np.asarray(subframes)
    is_data = carrier.data_mask(ncces)
    coded = conv_rate_match(conv_encode(control_block(dci, rnti)), 2 * int(is_data.sum()))
    grids = []
    for time, seed in zip(times, npdcch_seeds(times, carrier.cell_id)):
        grids.append(with_data(carrier.pilots(time), is_data, scrambled_symbols(coded, seed)))
    return np.array(grids)
