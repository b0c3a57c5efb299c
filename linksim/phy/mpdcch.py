"""LTE-M's MPDCCH (TS 36.211 6.2.4A, 6.8B, 6.10.3A), on the first ECCEs of the smallest PRB set that holds them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import require_choice
from linksim.phy.convolutional import control_block, conv_encode, conv_rate_match
from linksim.phy.downlink import scrambled_symbols
from linksim.phy.gold import gold_sequence
from linksim.phy.modulation import modulate
from linksim.phy.numerology import SUBCARRIERS_PER_PRB, SYMBOLS_PER_SUBFRAME
from linksim.phy.pdsch import pdsch_data_mask

AGGREGATIONS = (1, 2, 4, 8, 16, 24)
FIRST_PORT = 107
DMRS_SYMBOLS = (5, 6, 12, 13)
_DMRS_SUBCARRIERS = (0, 1, 5, 6, 10, 11)
_ECCES_PER_PRB = _EREGS_PER_ECCE = 4
_EREGS_PER_PRB = 16


@dataclass(frozen=True)
class MpdcchFormat:
    """The size and the mapping of an MPDCCH, and the cell and the terminal that it is for.

    >>> import linksim
    >>> shape = linksim.phy.MpdcchFormat(aggregation=8)
    >>> shape.prbs, shape.ports
    (2, (107, 109))
    """

    aggregation: int = 24  # ECCEs
    is_distributed: bool = True
    crs_ports: int = 1
    start_symbol: int = 2
    cell_id: int = 0
    rnti: int = 0

    def __post_init__(self) -> None:
        require_choice("aggregation", self.aggregation, AGGREGATIONS)

    @property
    def prbs(self) -> int:
        """The number of PRBs that the grant touches."""
        fewest = 2 if self.is_distributed else 1
        return max(self.aggregation // _ECCES_PER_PRB, fewest)

    @property
    def ports(self) -> tuple[int, ...]:
        """The numbers of the antenna ports that send the grant."""
        if self.is_distributed:
            return FIRST_PORT, FIRST_PORT + 2
        return (FIRST_PORT + self.rnti % min(self.aggregation, _ECCES_PER_PRB),)

    def port_of_elements(self) -> np.ndarray:
        """Return which of `ports` sends data on each element, or -1 for none, shape (14, 12 x prbs)."""
        is_numbered = np.ones((SYMBOLS_PER_SUBFRAME, SUBCARRIERS_PER_PRB), bool)
        is_numbered[np.ix_(DMRS_SYMBOLS, _DMRS_SUBCARRIERS)] = False
        number = is_numbered.cumsum().reshape(is_numbered.shape) - 1
        place_in_ereg, ereg = np.divmod(number, _EREGS_PER_PRB)
        port = np.full((self.prbs, *is_numbered.shape), -1)
        for ecce, part in np.ndindex(self.aggregation, _EREGS_PER_ECCE):
            if self.is_distributed:
                prb = (ecce + part) % self.prbs
                first_ereg = ecce // self.prbs
            else:
                prb, first_ereg = divmod(ecce, _ECCES_PER_PRB)
            taken = is_numbered & (ereg == first_ereg + _ECCES_PER_PRB * part)
            port[prb, taken] = place_in_ereg[taken] % len(self.ports)
        is_free = pdsch_data_mask(self.prbs, self.crs_ports, self.start_symbol, self.cell_id)
        return np.where(is_free, np.hstack(list(port)), -1)

    def dmrs_subcarriers(self, port: int) -> np.ndarray:
        """Return the subcarriers of this port's DMRS, shape (prbs, 3)."""
        first = 1 if port < FIRST_PORT + 2 else 0
        return SUBCARRIERS_PER_PRB * np.arange(self.prbs)[:, None] + 5 * np.arange(3) + first


def mpdcch_seeds(subframes: ArrayLike, rv_period: int, n_id: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each subframe's seeds for the scrambling and for the DMRS.

    They hold for `rv_period` (N_acc) subframes.
    """
    held = np.asarray(subframes) // rv_period * rv_period % 10
    scrambling_seeds = (held << 9) + n_id
    dmrs_seeds = (((held + 1) * (2 * n_id + 1)) << 16) + 2
    return scrambling_seeds, dmrs_seeds


def mpdcch_grid(
    dci: ArrayLike,
    subframes: ArrayLike,
    shape: MpdcchFormat,
    *,
    rv_period: int = 1,
    n_id: int | None = None,
    first_prb: int = 0,
) -> np.ndarray:
    """Make a grant's repetitions before precoding, shape (subframes, shape.ports, 14, 12 x prbs).

    `n_id` is by default the cell's identity.

    >>> import linksim
    >>> shape = linksim.phy.MpdcchFormat(aggregation=24)
    >>> linksim.phy.mpdcch_grid([0] * 29, range(4), shape).shape
    (4, 2, 14, 72)
    """
    port_of = shape.port_of_elements()
    symbol, subcarrier = np.nonzero(port_of >= 0)
    coded = conv_rate_match(conv_encode(control_block(dci, shape.rnti)), 2 * len(symbol))
    seeds, dmrs_seeds = mpdcch_seeds(subframes, rv_period, shape.cell_id if n_id is None else n_id)
    grids = np.zeros((len(seeds), len(shape.ports), *port_of.shape), complex)
    line, prb, m = np.indices((len(DMRS_SYMBOLS), shape.prbs, 3))
    for grid, seed, dmrs_seed in zip(grids, seeds, dmrs_seeds):
        grid[port_of[symbol, subcarrier], symbol, subcarrier] = scrambled_symbols(coded, seed)
        sequence = modulate(gold_sequence(dmrs_seed, 2 * 330 * 4), "qpsk")
        dmrs = sequence[330 * line + 3 * (first_prb + prb) + m]
        for own, port in zip(grid, shape.ports):
            cover = (-1) ** ((line + m + first_prb + prb) * (port - FIRST_PORT))
            own[np.take(DMRS_SYMBOLS, line), shape.dmrs_subcarriers(port)] = dmrs * cover
    return grids


def mpdcch_beams(subframes: ArrayLike, shape: MpdcchFormat, precoder_subframes: int) -> np.ndarray:
    """Return the beam of each port in a cell with two CRS ports, shape (subframes, shape.ports, prbs).

    A port is sent as the sum of the CRS ports where this is 0, and as their difference where it is
    1 (6.8B.5).
    """
    blocks = np.asarray(subframes) // precoder_subframes
    block, port, prb = np.meshgrid(blocks, range(len(shape.ports)), range(shape.prbs), indexing="ij")
    if shape.is_distributed:
        return port % 2
    return (port + block + prb) % 2
