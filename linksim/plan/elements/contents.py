"""Which coded bits each data element carries: rate matching and scrambling as index maps."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from linksim.config.channels.elements import ElementChannel, Elements
from linksim.config.settings import Settings
from linksim.phy.modulation import bits_per_symbol
from linksim.plan.elements.layout import Units
from linksim.plan.layout import Layout


@dataclass(frozen=True, eq=False)
class Contents:
    """The coded bits of each unit.

    The U units that are sent have few distinct contents, and each of those is a row. BPSK has its
    bit on both axes.
    """

    row: np.ndarray  # (U,)
    coded_bit: np.ndarray  # (transmissions, rows, E, bits per symbol) positions in the codeword
    scrambling: np.ndarray  # the same shape, 0 or 1
    is_sent: np.ndarray  # (rows, E); only an ACK's symbols are ever punctured

    @property
    def bits_per_symbol(self) -> int:
        return self.coded_bit.shape[-1]

    def to_grid(self, _layout: Layout, symbols: np.ndarray, _transmission: int) -> np.ndarray:
        """Spread the rows' symbols (..., rows, E) over the units, giving (..., U, E)."""
        return np.where(self.is_sent, symbols, 0)[..., self.row, :]


def make_contents(settings: Settings, channel: ElementChannel, elements: Elements, units: Units) -> Contents:
    """Find the distinct contents of the units, and the coded bits of each."""
    sent = []  # for each transmission, each unit's RV, scrambling seed and piece of the codeword
    for transmission, start_ms in enumerate(units.layout.start_ms):
        sent.append(channel.contents(settings, transmission, int(start_ms)))
    is_sent = units.is_sent[units.layout.data].reshape(-1, units.symbols)
    described = np.hstack([*sent, is_sent])
    _, examples, row = np.unique(described, axis=0, return_index=True, return_inverse=True)

    order = bits_per_symbol(settings.modulation)
    shape = (channel.pieces(settings), len(elements.symbol), order)
    length = channel.repetition_bits(settings)

    @cache
    def positions(rv: int) -> np.ndarray:
        return channel.codeword_positions(settings, length, rv).reshape(shape)

    @cache
    def scrambling(seed: int) -> np.ndarray:
        return channel.scrambling(seed, length).reshape(shape)

    coded_bit = []
    flips = []
    for contents in sent:
        rows = contents[examples].tolist()
        coded_bit.append([positions(rv)[piece] for rv, _, piece in rows])
        flips.append([scrambling(seed)[piece] for _, seed, piece in rows])
    copies = 2 if order == 1 else 1
    return Contents(
        row=row.ravel().astype(np.uint32),
        coded_bit=np.array(coded_bit, np.uint32).repeat(copies, axis=-1),
        scrambling=np.array(flips).repeat(copies, axis=-1),
        is_sent=np.ascontiguousarray(is_sent[examples][:, elements.symbol]),
    )
