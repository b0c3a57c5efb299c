"""The channel code as the engines see it."""

from typing import NamedTuple

import numpy as np

from linksim.phy.crc import CRC_BITS, crc_syndromes
from linksim.phy.turbo import TAIL_BITS, qpp_interleaver

EXTRINSIC_SCALE = 0.75


class Code(NamedTuple):
    """K is the payload and its CRC. Codewords are laid out as in `phy.turbo.stream_positions`."""

    payload_bits: int
    iterations: int
    interleaver: np.ndarray  # (K,)
    syndromes: np.ndarray  # (K,) the CRC remainder that each bit adds

    @property
    def block_bits(self) -> int:
        return len(self.interleaver)

    @property
    def coded_bits(self) -> int:
        return 3 * self.block_bits + TAIL_BITS


def make_code(tbs: int, iterations: int) -> Code:
    size = tbs + CRC_BITS
    return Code(tbs, iterations, qpp_interleaver(size).astype(np.uint32), crc_syndromes(size))
