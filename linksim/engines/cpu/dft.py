"""A unitary DFT of length M = M1 M2 in two dense Cooley-Tukey stages."""

from typing import NamedTuple

import numpy as np

from linksim.engines.cpu.compiler import kernel
from linksim.engines.cpu.simd import complexes


class Dft(NamedTuple):
    first: np.ndarray  # (M1, M1)
    second: np.ndarray  # (M1, M2, M2), twiddle factors and scale included


def make_dft(size: int, sign: int) -> Dft:
    m1 = max(factor for factor in range(1, int(size**0.5) + 1) if size % factor == 0)
    short, long = np.arange(m1), np.arange(size // m1)
    outputs = short[:, None] + m1 * long
    first = np.exp(sign * 2j * np.pi * np.outer(short, short) / m1)
    second = np.exp(sign * 2j * np.pi * outputs[:, :, None] * long / size) / np.sqrt(size)
    return Dft(first.astype(np.complex64), second.astype(np.complex64))


@kernel
def transform(dft: Dft, values: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    m1, m2, _ = dft.second.shape
    for k1 in range(m1):
        for n2 in range(m2):
            total = complexes(0)
            for n1 in range(m1):
                total += dft.first[k1, n1] * values[n1 * m2 + n2]
            scratch[n2] = total
        for k2 in range(m2):
            total = complexes(0)
            for n2 in range(m2):
                total += dft.second[k1, k2, n2] * scratch[n2]
            out[k1 + m1 * k2] = total
