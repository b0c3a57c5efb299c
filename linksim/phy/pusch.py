"""The PUSCH (TS 36.211 5.3) and what changes over its LTE-M repetitions (TS 36.213 8.6.1)."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import require_range
from linksim.phy.crc import crc_attach
from linksim.phy.dmrs import pusch_dmrs
from linksim.phy.gold import gold_sequence
from linksim.phy.interleaver import channel_interleave
from linksim.phy.modulation import bits_per_symbol, modulate, transform_precode
from linksim.phy.numerology import NUMEROLOGIES, SUBCARRIERS_PER_PRB
from linksim.phy.rate_matching import rate_match
from linksim.phy.turbo import turbo_encode

DATA_SYMBOLS_PER_SUBFRAME = 12
RV_ORDER = np.array([0, 2, 3, 1])


def scrambling_seed(rnti: int, subframe: ArrayLike, cell_id: int) -> np.ndarray:
    """Return the seed of the Gold sequence that scrambles data in each of these subframes."""
    return (rnti << 14) + ((np.asarray(subframe) % 10) << 9) + cell_id


def repetition_pattern(
    repetitions: int, rv_period: int, first_subframe: int = 0, rv_index: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the RV of each subframe, and the subframe number that seeds its scrambling.

    Both hold for `rv_period` (N_acc) subframes, aligned to absolute subframe numbers.
    """
    period = (first_subframe + np.arange(repetitions)) // rv_period
    return RV_ORDER[(period - period[0] + rv_index) % 4], period * rv_period % 10


def pusch_grid(
    bits: ArrayLike,
    *,
    prbs: int = 1,
    modulation: str = "qpsk",
    rv: int = 0,
    rnti: int = 0,
    cell_id: int = 0,
    subframe: int = 0,
    cyclic_shift: int = 0,
    cyclic_shift_dci: int = 0,
    delta_ss: int = 0,
) -> np.ndarray:
    """Make one subframe, shape (14, 12 x prbs), from a transport block without its CRC.

    >>> import linksim
    >>> linksim.phy.pusch_grid([0] * 144, prbs=2).shape
    (14, 24)
    """
    require_range("prbs", prbs, 1, 6)
    require_range("rnti", rnti, 0, 65535)
    require_range("cell_id", cell_id, 0, 503)
    require_range("cyclic_shift", cyclic_shift, 0, 7)
    require_range("cyclic_shift_dci", cyclic_shift_dci, 0, 7)
    seed = int(scrambling_seed(rnti, subframe, cell_id))
    data = _data_symbols(turbo_encode(crc_attach(bits)), prbs, modulation, rv, seed)
    pilots = pusch_dmrs(
        prbs,
        cell_id=cell_id,
        subframe=subframe,
        cyclic_shift=cyclic_shift,
        cyclic_shift_dci=cyclic_shift_dci,
        delta_ss=delta_ss,
    )
    return NUMEROLOGIES[15].with_pilots(data, pilots)


def pusch_transmission(
    bits: ArrayLike,
    *,
    repetitions: int,
    prbs: int = 1,
    modulation: str = "qpsk",
    rv_period: int = 1,
    rv_index: int = 0,
    first_subframe: int = 0,
    rnti: int = 0,
    cell_id: int = 0,
) -> np.ndarray:
    """Make all of a transport block's repetitions, shape (14 x repetitions, 12 x prbs).

    >>> import linksim
    >>> linksim.phy.pusch_transmission([0] * 144, repetitions=4).shape
    (56, 12)
    """
    streams = turbo_encode(crc_attach(bits))
    rvs, seed_subframes = repetition_pattern(repetitions, rv_period, first_subframe, rv_index)
    seeds = scrambling_seed(rnti, seed_subframes, cell_id)
    data = [_data_symbols(streams, prbs, modulation, rv, seed) for rv, seed in zip(rvs, seeds)]
    pilots = [pusch_dmrs(prbs, cell_id=cell_id, subframe=first_subframe + n) for n in range(repetitions)]
    return NUMEROLOGIES[15].with_pilots(np.vstack(data), np.vstack(pilots))


def _data_symbols(streams: np.ndarray, prbs: int, modulation: str, rv: int, seed: int) -> np.ndarray:
    subcarriers = SUBCARRIERS_PER_PRB * prbs
    order = bits_per_symbol(modulation)
    coded = rate_match(streams, subcarriers * DATA_SYMBOLS_PER_SUBFRAME * order, rv)
    interleaved = channel_interleave(coded, subcarriers, DATA_SYMBOLS_PER_SUBFRAME, order)
    scrambled = interleaved ^ gold_sequence(seed, len(interleaved))
    return transform_precode(modulate(scrambled, modulation), subcarriers)
