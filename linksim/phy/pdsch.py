"""LTE-M's PDSCH (TS 36.211 6.3, 6.4.1), away from the synchronisation signals and the PBCH."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import require_range
from linksim.phy.crc import crc_attach
from linksim.phy.downlink import CRS_SYMBOLS, pilot_grid, pilot_mask, scrambled_symbols, with_data
from linksim.phy.modulation import bits_per_symbol
from linksim.phy.numerology import SUBCARRIERS_PER_PRB
from linksim.phy.pusch import repetition_pattern, scrambling_seed
from linksim.phy.rate_matching import rate_match
from linksim.phy.turbo import turbo_encode


def pdsch_data_mask(prbs: int, ports: int, start_symbol: int, cell_id: int) -> np.ndarray:
    """Mark the elements that the control region and the CRS leave for data, shape (14, 12 x prbs)."""
    require_range("prbs", prbs, 1, 6)
    require_range("start_symbol", start_symbol, 1, 4)
    is_data = ~pilot_mask(CRS_SYMBOLS, ports, cell_id, SUBCARRIERS_PER_PRB * prbs)
    is_data[:start_symbol] = False
    return is_data


def pdsch_grid(
    bits: ArrayLike,
    *,
    prbs: int = 6,
    modulation: str = "qpsk",
    repetitions: int = 1,
    rv_period: int = 1,
    rv_index: int = 0,
    ports: int = 1,
    start_symbol: int = 2,
    first_subframe: int = 0,
    first_prb: int = 0,
    cell_prbs: int = 50,
    rnti: int = 0,
    cell_id: int = 0,
) -> np.ndarray:
    """Make all of a transport block's repetitions, shape (repetitions, ports, 14, 12 x prbs).

    `rv_index` counts along 0, 2, 3, 1. The place in the cell sets only the pilots' values.

    >>> import linksim
    >>> linksim.phy.pdsch_grid([0] * 152, repetitions=2).shape
    (2, 1, 14, 72)
    """
    require_range("first_prb", first_prb, 0, cell_prbs - prbs)
    streams = turbo_encode(crc_attach(bits))
    is_data = pdsch_data_mask(prbs, ports, start_symbol, cell_id)
    rvs, seed_subframes = repetition_pattern(repetitions, rv_period, first_subframe, rv_index)
    grids = []
    for number, (rv, seed) in enumerate(zip(rvs, scrambling_seed(rnti, seed_subframes, cell_id))):
        coded = rate_match(streams, int(is_data.sum()) * bits_per_symbol(modulation), rv)
        pilots = pilot_grid(CRS_SYMBOLS, ports, cell_id, first_subframe + number, prbs, first_prb, cell_prbs)
        grids.append(with_data(pilots, is_data, scrambled_symbols(coded, seed, modulation)))
    return np.array(grids)
