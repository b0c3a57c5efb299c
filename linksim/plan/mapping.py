"""Which coded bits each data symbol carries: rate matching, interleaving and scrambling as index maps."""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Pattern:
    """A mapping for any size of block. It stops short of rate matching, which is all that the size affects."""

    rvs: tuple[int, ...]  # those that are sent
    matched_bits: int  # how many bits rate matching gives for each RV
    matched_bit: np.ndarray  # shaped like `Mapping.coded_bit`: positions in those bits, one RV after another
    row: np.ndarray
    scrambling: np.ndarray
    pilots: np.ndarray
    rotation: np.ndarray

    def mapping(self, tbs: int) -> Mapping:
        """Return the mapping of a transport block of `tbs` bits."""
        streams = stream_positions(tbs + CRC_BITS).astype(np.uint32)
        matched = np.concatenate([phy.rate_match(streams, self.matched_bits, rv) for rv in self.rvs])
        return Mapping(self.row, matched[self.matched_bit], self.scrambling, self.pilots, self.rotation)


def make_mapping(settings: Settings, layout: Layout) -> Mapping:
    """Find the distinct contents of the data symbols, and the coded bits of each."""
    return make_pattern(settings, layout).mapping(settings.tbs)


def make_pattern(settings: Settings, layout: Layout) -> Pattern:
    """Find the distinct contents of the data symbols, and the rate-matched bits of each."""
    channel = settings.physical
    assert isinstance(channel, SpreadChannel)
    transmissions = []
    for number, start_ms in enumerate(layout.start_ms):
        transmissions.append(channel.slot_contents(settings, number, int(start_ms)))
    distinct, slot_content = _distinct_rows(np.hstack([transmission.data for transmission in transmissions]))
    # Each of these has the shape (transmissions, distinct slots).
    rv, seed, codeword_slot = distinct.reshape(len(distinct), len(transmissions), 3).T
    rvs, rv_number = np.unique(rv, return_inverse=True)
    seeds, seed_number = np.unique(seed, return_inverse=True)

    order = bits_per_symbol(settings.modulation)
    subcarriers = settings.subcarriers
    units, unit_slots = channel.codeword_units(settings)
    codeword_shape = (units * unit_slots, DATA_SYMBOLS_PER_SLOT, subcarriers, order)
    length = math.prod(codeword_shape)
    positions = np.arange(len(rvs) * length)
    interleaved = phy.channel_interleave(positions, subcarriers, unit_slots * DATA_SYMBOLS_PER_SLOT, order)
    sequences = np.array([phy.gold_sequence(each, length) for each in seeds])

    def in_rows(codewords: np.ndarray, codeword: np.ndarray) -> np.ndarray:
        """Take each distinct slot's bits from the codeword with this number."""
        slots = codewords.reshape(-1, *codeword_shape)[codeword.reshape(codeword_slot.shape), codeword_slot]
        rows = slots.reshape(len(transmissions), -1, subcarriers, order)
        return rows.repeat(2, axis=-1) if order == 1 else np.ascontiguousarray(rows)

    slot_rows = slot_content[:, None] * DATA_SYMBOLS_PER_SLOT
    symbol = np.arange(SYMBOLS_PER_SLOT)
    data_symbol = np.where(symbol > settings.numerology.pilot_symbol, symbol - 1, symbol)
    pilot_slots = layout.pilots // SYMBOLS_PER_SLOT
    rotation = channel.rotation(settings)
    return Pattern(
        rvs=tuple(rvs.tolist()),
        matched_bits=length,
        matched_bit=in_rows(interleaved, rv_number),
        row=(slot_rows + data_symbol).ravel()[layout.data].astype(np.uint32),
        scrambling=in_rows(sequences, seed_number),
        pilots=np.array([transmission.pilots[pilot_slots] for transmission in transmissions], np.complex64),
        rotation=np.ones(len(layout.tick)) if rotation is None else rotation,
    )


def _distinct_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows in ascending order, and which of them each row is.

    `np.unique(axis=0)` gives the same, but is many times slower.
    """
    order = np.lexsort(table.T[::-1])
    ascending = table[order]
    is_new = np.concatenate([[True], (ascending[1:] != ascending[:-1]).any(axis=1)])
    number = np.empty(len(table), int)
    number[order] = is_new.cumsum() - 1
    return ascending[is_new], number
