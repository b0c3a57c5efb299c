"""The base of the channels with a symbol on each resource element: the downlink's, and the ACKs'.

A *unit* is a subframe, or at 3.75 kHz a slot. A *stream* is what one set of pilots sounds.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from linksim.config.channels.base import PhysicalChannel
from linksim.config.channels.curve_settings import CurveSettings
from linksim.phy.convolutional import conv_rate_match
from linksim.phy.downlink import pilot_elements
from linksim.phy.gold import gold_sequence
from linksim.phy.modulation import bits_per_symbol
from linksim.phy.numerology import SUBCARRIERS_PER_PRB


class Elements(NamedTuple):
    """Where a unit's E data elements lie, in the order in which they are filled, and the pilots of each slot."""

    symbol: np.ndarray  # (E,)
    subcarrier: np.ndarray
    stream: np.ndarray
    pilots: np.ndarray  # (streams, pilots, 2) the symbol in the slot, and the subcarrier
    is_paired: bool = False  # whether each two elements share two streams by Alamouti's code
    is_precoded: bool = False  # whether each PRB's pilots hold for that PRB alone

    @classmethod
    def among_cell_pilots(cls, is_data: np.ndarray, symbols: tuple[int, int], settings: CurveSettings) -> "Elements":
        """Make the elements of a channel that uses the cell's own pilots, which lie in `symbols`."""
        ports = settings.port_count
        symbol, subcarrier = np.nonzero(is_data)
        pilots = [pilot_elements(symbols, port, settings.cell_id, settings.subcarriers) for port in range(ports)]
        return cls(
            symbol,
            subcarrier,
            stream=np.zeros_like(symbol),
            pilots=np.array(pilots).reshape(ports, -1, 2),
            is_paired=ports == 2,
        )


class ElementChannel(PhysicalChannel):
    """A channel whose resource elements each carry a symbol of their own."""

    @abstractmethod
    def elements(self, settings: CurveSettings) -> Elements:
        """Return where a unit's data and pilots lie."""

    @abstractmethod
    def contents(self, settings: CurveSettings, transmission: int, start_ms: int) -> np.ndarray:
        """Return a row for each unit that is sent: its RV, its scrambling seed, and which piece of
        the codeword it carries.
        """

    def pieces(self, settings: CurveSettings) -> int:
        """Return the number of units in one repetition."""
        return 1

    def codeword_positions(self, settings: CurveSettings, length: int, rv: int) -> np.ndarray:
        """Return which coded bits a repetition carries.

        A convolutional codeword is the block, and then its three streams.
        """
        positions = np.arange(4 * (settings.tbs + self.crc_bits)).reshape(4, -1)
        return conv_rate_match(positions[1:], length)

    def scrambling(self, seed: int, length: int) -> np.ndarray:
        """Return the bits that scramble a repetition."""
        return gold_sequence(seed, length)

    def beams(self, settings: CurveSettings) -> np.ndarray | None:
        """Return each stream's beam, shape (units, streams, PRBs), or None if there is no precoding.

        A stream is sent as the sum of two ports where this is 0, and as their difference where it
        is 1.
        """
        return None

    @abstractmethod
    def grid(self, settings: CurveSettings, payload: np.ndarray, transmission: int, start_ms: int) -> np.ndarray:
        """Return what `phy` sends for the payload, shape (units, streams, symbols, M)."""

    def pilots_per_slot(self, settings: CurveSettings) -> int:
        prb = self.elements(settings).pilots[0, :, 1] // SUBCARRIERS_PER_PRB
        return int(np.count_nonzero(prb == prb[0]))

    def data_elements(self, settings: CurveSettings) -> int:
        return len(self.elements(settings).symbol) * self.pieces(settings) * settings.repetitions

    def repetition_bits(self, settings: CurveSettings) -> int:
        """Return the number of coded bits in one repetition."""
        return self.data_elements(settings) // settings.repetitions * bits_per_symbol(settings.modulation)


def content_rows(seeds: np.ndarray, rvs: np.ndarray | int = 0, pieces: np.ndarray | int = 0) -> np.ndarray:
    """Stack RVs, seeds and pieces into the rows that `ElementChannel.contents` returns."""
    return np.column_stack(np.broadcast_arrays(rvs, seeds, pieces))
