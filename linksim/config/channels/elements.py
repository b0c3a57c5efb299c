"""What a channel adds whose resource elements each carry a symbol of their own: the downlink's, and the ACKs'.

A *unit* is a subframe, or at 3.75 kHz a slot. A *stream* is what one set of pilots sounds.
"""

from abc import abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linksim.config.channels.base import PhysicalChannel
from linksim.phy.convolutional import conv_rate_match
from linksim.phy.downlink import pilot_elements
from linksim.phy.gold import gold_sequence
from linksim.phy.modulation import bits_per_symbol

if TYPE_CHECKING:
    from linksim.config.settings import Settings


class Elements(NamedTuple):
    """Where a unit's E data elements lie, in the order in which they are filled, and the pilots of each slot."""

    symbol: np.ndarray  # (E,)
    subcarrier: np.ndarray
    stream: np.ndarray
    pilots: np.ndarray  # (streams, pilots, 2) the symbol in the slot, and the subcarrier
    is_paired: bool = False  # whether each two elements share two streams by Alamouti's code
    is_precoded: bool = False  # whether each PRB's pilots hold for that PRB alone

    @classmethod
    def among_cell_pilots(cls, is_data: np.ndarray, symbols: tuple[int, int], settings: "Settings") -> "Elements":
        ports, (symbol, subcarrier) = range(settings.ports or 1), np.nonzero(is_data)
        pilots = np.array([pilot_elements(symbols, port, settings.cell_id, settings.subcarriers) for port in ports])
        return cls(symbol, subcarrier, np.zeros_like(symbol), pilots.reshape(len(ports), -1, 2), len(ports) == 2)


class ElementChannel(PhysicalChannel):
    @abstractmethod
    def elements(self, settings: "Settings") -> Elements: ...

    @abstractmethod
    def contents(self, settings: "Settings", transmission: int, start_ms: int) -> np.ndarray:
        """A row for each unit that is sent: its RV, its scrambling seed, and which piece of the codeword it carries."""

    def pieces(self, settings: "Settings") -> int:
        """The units of one repetition."""
        return 1

    def codeword_positions(self, settings: "Settings", length: int, rv: int) -> np.ndarray:
        """Which coded bits a repetition carries. A convolutional codeword is the block, and then its three streams."""
        return conv_rate_match(np.arange(4 * (settings.tbs + self.crc_bits)).reshape(4, -1)[1:], length)

    def scrambling(self, seed: int, length: int) -> np.ndarray:
        return gold_sequence(seed, length)

    def beams(self, settings: "Settings") -> np.ndarray | None:
        """(units, streams, PRBs): 0 where a stream is sent as the sum of two ports, and 1 as their difference."""
        return None

    @abstractmethod
    def grid(self, settings: "Settings", payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        """What `phy` sends, shape (units, streams, symbols, M)."""

    def data_elements(self, settings: "Settings") -> int:
        return len(self.elements(settings).symbol) * self.pieces(settings) * settings.repetitions

    def repetition_bits(self, settings: "Settings") -> int:
        return self.data_elements(settings) // settings.repetitions * bits_per_symbol(settings.modulation)


def content_rows(seeds: np.ndarray, rvs: np.ndarray | int = 0, pieces: np.ndarray | int = 0) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(rvs, seeds, pieces))
