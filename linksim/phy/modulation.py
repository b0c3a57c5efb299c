"""Modulation mapping (TS 36.211 7.1) and transform precoding (5.3.3)."""

import numpy as np

from linksim.errors import require_choice

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4}


def bits_per_symbol(modulation: str) -> int:
    require_choice("modulation", modulation.lower(), BITS_PER_SYMBOL)
    return BITS_PER_SYMBOL[modulation.lower()]


def modulate(bits: np.ndarray, modulation: str) -> np.ndarray:
    """Map bits to symbols of unit mean power. `modulation` is "bpsk", "qpsk" or "16qam".

    >>> import linksim
    >>> linksim.phy.modulate([0, 0, 1, 0], "qpsk").round(2).tolist()
    [(0.71+0.71j), (-0.71+0.71j)]
    """
    order = bits_per_symbol(modulation)
    sign = 1.0 - 2.0 * np.reshape(bits, (-1, order)).T
    if order == 4:
        return (sign[0] * (2 - sign[2]) + 1j * sign[1] * (2 - sign[3])) / np.sqrt(10)
    return (sign[0] + 1j * sign[-1]) / np.sqrt(2)


def transform_precode(symbols: np.ndarray, subcarriers: int) -> np.ndarray:
    """Take a unitary DFT of each run of `subcarriers` symbols, shape (SC-FDMA symbols, subcarriers).

    >>> import linksim
    >>> abs(linksim.phy.transform_precode([1, 1, 1, 1], subcarriers=4)).tolist()
    [[2.0, 0.0, 0.0, 0.0]]
    """
    return np.fft.fft(np.reshape(symbols, (-1, subcarriers)), norm="ortho")
