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
        """Those that it touches."""
        return max(self.aggregation // _ECCES_PER_PRB, 1 + self.is_distributed)

    @property
    def ports(self) -> tuple[int, ...]:
        if self.is_distributed:
            return FIRST_PORT, FIRST_PORT + 2
        return (FIRST_PORT + self.rnti % min(self.aggregation, _ECCES_PER_PRB),)

    def port_of_elements(self) -> np.ndarray:
        """Shape (14, 12 x prbs): which of `ports` sends data on each element, or -1."""
        is_numbered = np.ones((SYMBOLS_PER_SUBFRAME, SUBCARRIERS_PER_PRB), bool)
        is_numbered[np.ix_(DMRS_SYMBOLS, _DMRS_SUBCARRIERS)] = False
        place_in_ereg, ereg = np.divmod(is_numbered.cumsum().reshape(is_numbered.shape) - 1, _EREGS_PER_PRB)
        port = np.full((self.prbs, *is_numbered.shape), -1)
        for ecce, part in np.ndindex(self.aggregation, _EREGS_PER_ECCE):
            if self.is_distributed:
                prb, first_ereg = (ecce + part) % self.prbs, ecce // self.prbs
            else:
                prb, first_ereg = divmod(ecce, _ECCES_PER_PRB)
            taken = is_numbered & (ereg == first_ereg + _ECCES_PER_PRB * part)
            port[prb, taken] = place_in_ereg[taken] % len(self.ports)
        is_free = pdsch_data_mask(self.prbs, self.crs_ports, self.start_symbol, self.cell_id)
        return np.where(is_free, np.hstack(list(port)), -1)

    def dmrs_subcarriers(self, port: int) -> np.ndarray:
        """Shape (prbs, 3)."""
        return SUBCARRIERS_PER_PRB * np.arange(self.prbs)[:, None] + 5 * np.arange(3) + (port < FIRST_PORT + 2)


def mpdcch_seeds(subframes: ArrayLike, rv_period: int, n_id: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the scrambling and of the DMRS. They hold for `rv_period` (N_acc) subframes."""
    held = np.asarray(subframes) // rv_period * rv_period % 10
    return (held << 9) + n_id, ((held + 1) * (2 * n_id + 1) << 16) + 2


def mpdcch_grid(
    dci: ArrayLike,
    subframes: ArrayLike,
    shape: MpdcchFormat,
    *,
    rv_period: int = 1,
    n_id: int | None = None,
    first_prb: int = 0,
) -> np.ndarray:
    """A grant -> its repetitions before precoding, shape (subframes, shape.ports, 14, 12 x prbs).

    `n_id` is by default the cell's identity.
    """
    port_of = shape.port_of_elements()
    symbol, subcarrier = np.nonzero(port_of >= 0)
    coded = conv_rate_match(conv_encode(control_block(dci, shape.rnti)), 2 * len(symbol))
    seeds, dmrs_seeds = mpdcch_seeds(subframes, rv_period, shape.cell_id if n_id is None else n_id)
    grids = np.zeros((len(seeds), len(shape.ports), *port_of.shape), complex)
    line, prb, m = np.indices((len(DMRS_SYMBOLS), shape.prbs, 3))
    for grid, seed, dmrs_seed in zip(grids, seeds, dmrs_seeds):
        grid[port_of[symbol, subcarrier], symbol, subcarrier] = scrambled_symbols(coded, seed)
        dmrs = modulate(gold_sequence(dmrs_seed, 2 * 330 * 4), "qpsk")[330 * line + 3 * (first_prb + prb) + m]
        for own, port in zip(grid, shape.ports):
            cover = (-1) ** ((line + m + first_prb + prb) * (port - FIRST_PORT))
            own[np.take(DMRS_SYMBOLS, line), shape.dmrs_subcarriers(port)] = dmrs * cover
    return grids


def mpdcch_beams(subframes: ArrayLike, shape: MpdcchFormat, precoder_subframes: int) -> np.ndarray:
    """With two CRS ports: 0 where a port is sent as their sum and 1 as their difference (6.8B.5).

    The shape is (subframes, shape.ports, prbs).
    """
    block, port, prb = np.ix_(np.asarray(subframes) // precoder_subframes, range(len(shape.ports)), range(shape.prbs))
    return (port + (block + prb) * (not shape.is_distributed)) % 2
