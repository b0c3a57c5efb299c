"""Which coded bits each data symbol carries: rate matching, interleaving and scrambling as index maps."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from linksim import phy
from linksim.config.channels.spread import SpreadChannel
from linksim.config.settings import Settings
from linksim.phy.crc import CRC_BITS
from linksim.phy.modulation import bits_per_symbol
from linksim.phy.numerology import DATA_SYMBOLS_PER_SLOT, SYMBOLS_PER_SLOT
from linksim.phy.turbo import stream_positions
from linksim.plan.layout import Layout


@dataclass(frozen=True, eq=False)
class Mapping:
    """The coded bits of each data symbol, and the pilots.

    RVs and scrambling repeat, so the T data symbols have few distinct contents, and each of those
    is a row. BPSK is written as QPSK with the same bit on both axes.
    """

    row: np.ndarray  # (T,)
    coded_bit: np.ndarray  # (transmissions, rows, M, bits per symbol) positions in the codeword
    scrambling: np.ndarray  # the same shape, 0 or 1
    pilots: np.ndarray  # (transmissions, P, M), of unit magnitude
    rotation: np.ndarray  # (S,) the known phase factor of single-tone symbols

    @property
    def bits_per_symbol(self) -> int:
        return self.coded_bit.shape[-1]

    def to_grid(self, layout: Layout, spectra: np.ndarray, transmission: int) -> np.ndarray:
        """Place the rows' precoded symbols (..., rows, M) and the pilots on the grid that is sent, (..., S, M)."""
        grid = np.zeros((*spectra.shape[:-2], len(layout.tick), spectra.shape[-1]), np.complex64)
        grid[..., layout.data, :] = spectra[..., self.row, :]
        grid[..., layout.pilots, :] = self.pilots[transmission]
        return grid * self.rotation[:, None]


def make_mapping(settings: Settings, layout: Layout) -> Mapping:
    """Find the distinct contents of the data symbols, and the coded bits of each."""
    channel = settings.physical
    assert isinstance(channel, SpreadChannel)
    transmissions = []
    for number, start_ms in enumerate(layout.start_ms):
        transmissions.append(channel.slot_contents(settings, number, int(start_ms)))
    described = np.hstack([transmission.data for transmission in transmissions])
    distinct, slot_content = np.unique(described, axis=0, return_inverse=True)
    # For each transmission, this lists each distinct slot's RV, seed and slot of the codeword.
    contents = distinct.reshape(len(distinct), len(transmissions), 3).transpose(1, 0, 2).tolist()

    order = bits_per_symbol(settings.modulation)
    subcarriers = settings.subcarriers
    units, unit_slots = channel.codeword_units(settings)
    rotation = channel.rotation(settings)
    codeword_shape = (units * unit_slots, DATA_SYMBOLS_PER_SLOT, subcarriers, order)
    length = int(np.prod(codeword_shape))

    @cache
    def positions(rv: int) -> np.ndarray:
        matched = phy.rate_match(stream_positions(settings.tbs + CRC_BITS), length, rv)
        interleaved = phy.channel_interleave(matched, subcarriers, unit_slots * DATA_SYMBOLS_PER_SLOT, order)
        return interleaved.reshape(codeword_shape)

    @cache
    def scrambling(seed: int) -> np.ndarray:
        return phy.gold_sequence(seed, length).reshape(codeword_shape)

    coded_bit = []
    flips = []
    for sent in contents:
        coded_bit.append(np.vstack([positions(rv)[slot] for rv, _, slot in sent]))
        flips.append(np.vstack([scrambling(seed)[slot] for _, seed, slot in sent]))
    slot, symbol = np.divmod(layout.data, SYMBOLS_PER_SLOT)
    data_symbol = np.where(symbol > settings.numerology.pilot_symbol, symbol - 1, symbol)
    row = slot_content.ravel()[slot] * DATA_SYMBOLS_PER_SLOT + data_symbol
    pilot_slots = layout.pilots // SYMBOLS_PER_SLOT
    pilots = [transmission.pilots[pilot_slots] for transmission in transmissions]
    copies = 2 if order == 1 else 1
    return Mapping(
        row=row.astype(np.uint32),
        coded_bit=np.repeat(coded_bit, copies, axis=-1).astype(np.uint32),
        scrambling=np.repeat(flips, copies, axis=-1),
        pilots=np.array(pilots, np.complex64),
        rotation=np.ones(len(layout.tick)) if rotation is None else rotation,
    )
