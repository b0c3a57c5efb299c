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
    """The three streams, shape (3, K). The register starts with the last six bits."""
    block = as_bits(bits)
    delayed = np.array([np.roll(block, delay) for delay in range(MEMORY + 1)])
    taps = np.array(GENERATORS)[:, None] >> np.arange(MEMORY, -1, -1) & 1
    return (taps @ delayed % 2).astype(np.uint8)


def conv_rate_match(streams: ArrayLike, e: int) -> np.ndarray:
    """The first `e` values of the circular buffer, from streams of shape (3, K)."""
    array = np.asarray(streams)
    if array.ndim != 2 or len(array) != 3:
        raise InputError(f"streams must have shape (3, K), not {array.shape}")
    require_range("e", e, low=1)
    dummies = -array.shape[1] % COLUMNS
    padded = np.arange(-dummies, array.shape[1]).reshape(-1, COLUMNS)
    order = padded[:, np.roll(COLUMN_ORDER, COLUMNS // 2)].T.ravel()
    return np.resize(array[:, order[order >= 0]], e)


def control_block(dci: ArrayLike, rnti: int) -> np.ndarray:
    """A grant, followed by its CRC with the RNTI added."""
    require_range("rnti", rnti, 0, 65535)
    block = crc_attach(dci, "16")
    block[-CONTROL_CRC_BITS:] ^= (rnti >> np.arange(CONTROL_CRC_BITS - 1, -1, -1) & 1).astype(np.uint8)
    return block
