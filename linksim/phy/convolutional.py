"""The tail-biting convolutional code, its rate matching, and the CRC of a grant (TS 36.212 5.1.3.1, 5.1.4.2, 5.3.3)."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import InputError, require_range
from linksim.phy.bits import as_bits
from linksim.phy.crc import crc_attach
from linksim.phy.rate_matching import COLUMN_ORDER, COLUMNS

GENERATORS = (0o133, 0o171, 0o165)  # the highest bit takes the newest input
MEMORY = 6
CONTROL_CRC_BITS = 16


def conv_encode(bits: ArrayLike) -> np.ndarray:
    """Encode K bits into the three streams, shape (3, K).

    The register starts with the last six bits.

    >>> import linksim
    >>> linksim.phy.conv_encode([1, 0, 0, 0, 0, 0, 0])[0].tolist()
    [1, 0, 1, 1, 0, 1, 1]
    """
    block = as_bits(bits)
    delayed = np.array([np.roll(block, delay) for delay in range(MEMORY + 1)])
    taps = (np.array(GENERATORS)[:, None] >> np.arange(MEMORY, -1, -1)) & 1
    return (taps @ delayed % 2).astype(np.uint8)


def conv_rate_match(streams: ArrayLike, e: int) -> np.ndarray:
    """Return the first `e` values of the circular buffer, from streams of shape (3, K).

    >>> import linksim
    >>> streams = linksim.phy.conv_encode([1, 0] * 20)
    >>> linksim.phy.conv_rate_match(streams, e=200).shape
    (200,)
    """
    array = np.asarray(streams)
    if array.ndim != 2 or len(array) != 3:
        raise InputError(f"streams must have shape (3, K), not {array.shape}")
    require_range("e", e, low=1)
    dummies = -array.shape[1] % COLUMNS
    padded = np.arange(-dummies, array.shape[1]).reshape(-1, COLUMNS)
    order = padded[:, np.roll(COLUMN_ORDER, COLUMNS // 2)].T.ravel()
    return np.resize(array[:, order[order >= 0]], e)


def control_block(dci: ArrayLike, rnti: int) -> np.ndarray:
    """Return a grant's bits followed by their 16-bit CRC, to which the RNTI is added.

    >>> import linksim
    >>> block = linksim.phy.control_block([0] * 23, rnti=5)
    >>> len(block), block[-4:].tolist()
    (39, [0, 1, 0, 1])
    """
    require_range("rnti", rnti, 0, 65535)
    block = crc_attach(dci, "16")
    rnti_bits = (rnti >> np.arange(CONTROL_CRC_BITS - 1, -1, -1)) & 1
    block[-CONTROL_CRC_BITS:] ^= rnti_bits.astype(np.uint8)
    return block
