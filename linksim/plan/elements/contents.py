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
    """The U units that are sent have few distinct contents. Each is a row. BPSK has its bit on both axes."""

    row: np.ndarray  # (U,)
    coded_bit: np.ndarray  # (transmissions, rows, E, bits per symbol) positions in the codeword
    scrambling: np.ndarray  # the same shape, 0 or 1
    is_sent: np.ndarray  # (rows, E); only an ACK's symbols are ever punctured

    @property
    def bits_per_symbol(self) -> int:
        return self.coded_bit.shape[-1]

    def to_grid(self, _layout: Layout, symbols: np.ndarray, _transmission: int) -> np.ndarray:
        """The rows' symbols (..., rows, E) -> those of each unit, (..., U, E)."""
        return (symbols * self.is_sent)[..., self.row, :]


def make_contents(settings: Settings, channel: ElementChannel, elements: Elements, units: Units) -> Contents:
    sent = [channel.contents(settings, number, int(start_ms)) for number, start_ms in enumerate(units.layout.start_ms)]
    is_sent = units.is_sent[units.layout.data].reshape(-1, units.symbols)
    _, examples, row = np.unique(np.hstack([*sent, is_sent]), axis=0, return_index=True, return_inverse=True)
    order = bits_per_symbol(settings.modulation)
    shape, length = (channel.pieces(settings), len(elements.symbol), order), channel.repetition_bits(settings)
    positions = cache(lambda rv: channel.codeword_positions(settings, length, rv).reshape(shape))
    scrambling = cache(lambda seed: channel.scrambling(seed, length).reshape(shape))
    rows = [contents[examples].tolist() for contents in sent]
    coded_bit = np.array([[positions(rv)[piece] for rv, _, piece in each] for each in rows], np.uint32)
    flips = np.array([[scrambling(seed)[piece] for _, seed, piece in each] for each in rows])
    copies = 2 if order == 1 else 1
    return Contents(
        row=row.ravel().astype(np.uint32),
        coded_bit=coded_bit.repeat(copies, axis=-1),
        scrambling=flips.repeat(copies, axis=-1),
        is_sent=np.ascontiguousarray(is_sent[examples][:, elements.symbol]),
    )
