"""What the downlink channels share: pilots, the order of data elements, and transmit diversity (TS 36.211 6.3, 6.10).

A subframe's grid is (ports, 14, subcarriers).
"""

from functools import lru_cache

import numpy as np

from linksim.errors import require_choice, require_range
from linksim.phy.gold import gold_sequence
from linksim.phy.modulation import modulate
from linksim.phy.numerology import SYMBOLS_PER_SLOT, SYMBOLS_PER_SUBFRAME

CRS_SYMBOLS = (0, 4)  # of each slot
NRS_SYMBOLS = (5, 6)
_WIDEST_CELL_PRBS = 110


def pilot_elements(symbols: tuple[int, int], port: int, cell_id: int, subcarriers: int) -> np.ndarray:
    """Return where the pilots of port 0 or 1 lie in one slot, shape (2, subcarriers / 6, 2).

    The last axis holds the symbol and then the subcarrier.
    """
    elements = []
    for number, symbol in enumerate(symbols):
        first = (3 * (port + number) + cell_id) % 6
        elements.append([(symbol, subcarrier) for subcarrier in range(first, subcarriers, 6)])
    return np.array(elements)


def pilot_mask(symbols: tuple[int, int], ports: int, cell_id: int, subcarriers: int) -> np.ndarray:
    """Mark the elements of a subframe that these ports' pilots take.

    Only the CRS can have four ports.
    """
    require_range("cell_id", cell_id, 0, 503)
    slot = np.zeros((SYMBOLS_PER_SLOT, subcarriers), bool)
    for port in range(min(ports, 2)):
        slot[tuple(pilot_elements(symbols, port, cell_id, subcarriers).T)] = True
    slot[1, cell_id % 3 :: 3] = ports == 4
    return np.tile(slot, (2, 1))


def pilot_grid(
    symbols: tuple[int, int], ports: int, cell_id: int, subframe: int, prbs: int, first_prb: int, cell_prbs: int
) -> np.ndarray:
    """Return each port's pilots on `prbs` PRBs of a cell, with zeros elsewhere."""
    first = _WIDEST_CELL_PRBS - cell_prbs + 2 * first_prb
    grid = np.zeros((ports, SYMBOLS_PER_SUBFRAME, 12 * prbs), complex)
    for port, half, number in np.ndindex(ports, 2, 2):
        values = _pilot_values(cell_id, 2 * (subframe % 10) + half, symbols[number])
        comb = pilot_elements(symbols, port, cell_id, 12 * prbs)[number, :, 1]
        grid[port, SYMBOLS_PER_SLOT * half + symbols[number], comb] = values[first : first + 2 * prbs]
    return grid


def with_data(pilots: np.ndarray, is_data: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """Return the pilots' grid with modulation symbols in its data elements, filled by subcarrier first."""
    grid = pilots.copy()
    grid[:, is_data] = transmit_diversity(symbols, len(grid))
    return grid


def transmit_diversity(symbols: np.ndarray, ports: int) -> np.ndarray:
    """Return what each port sends, shape (ports, symbols).

    Two ports use Alamouti's code on pairs of elements (6.3.4.3).
    """
    require_choice("ports", ports, (1, 2))
    if ports == 1:
        return symbols[None]
    swapped = symbols.reshape(-1, 2)[:, ::-1].conj() * [-1, 1]
    return np.stack([symbols, swapped.ravel()]) / np.sqrt(2)


def scrambled_symbols(bits: np.ndarray, seed: int, modulation: str = "qpsk") -> np.ndarray:
    """Scramble the bits with the Gold sequence of this seed, and modulate them."""
    return modulate(bits ^ gold_sequence(seed, len(bits)), modulation)


@lru_cache(maxsize=256)
def _pilot_values(cell_id: int, slot: int, symbol: int) -> np.ndarray:
    seed = ((7 * (slot + 1) + symbol + 1) * (2 * cell_id + 1) << 10) + 2 * cell_id + 1
    return modulate(gold_sequence(seed, 4 * _WIDEST_CELL_PRBS), "qpsk")
