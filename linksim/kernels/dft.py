"""An unscaled DFT of length M: a dense Cooley-Tukey stage, then a 12-point FFT for each whole PRB."""

from functools import cache
from typing import NamedTuple

import numpy as np

from linksim.kernels.primitives import Vector, complexes, fma, imag_part, inline, kernel, make_complex, real_part

_FFT_POINTS = 12
_SIN_60 = 3**0.5 / 2


class Dft(NamedTuple):
    """M = M1 M2, where M2 is 12, or 1 for part of a PRB."""

    dense: np.ndarray  # (M1, M2, M1), twiddle factors included
    place: np.ndarray  # (M1, M2) where each output goes


@cache
def make_dft(size: int, sign: int) -> Dft:
    """The inverse (sign 1) is the forward transform with its outputs in reverse order. Chains share the result."""
    m2 = 1 if size % _FFT_POINTS else _FFT_POINTS
    first, second = np.arange(size // m2), np.arange(m2)
    inputs = second[:, None] + m2 * first
    outputs = first[:, None] + len(first) * second
    dense = np.exp(-2j * np.pi * first[:, None, None] * inputs / size)
    return Dft(dense.astype(np.complex64), (-sign * outputs % size).astype(np.uint32))


@kernel
def transform(dft: Dft, values: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    m1, m2 = dft.place.shape
    for k1 in range(m1):
        if len(values) != _FFT_POINTS:
            for n2 in range(m2):
                total = complexes(0)
                for n1 in range(m1):
                    total = fma(values[n1 * m2 + n2], dft.dense[k1, n2, n1], total)
                scratch[n2] = total
        if m2 == 1:
            out[dft.place[k1, 0]] = scratch[0]
        else:
            _fft12(values if m1 == 1 else scratch, out, dft.place[k1])


@inline
def _fft12(x: np.ndarray, out: np.ndarray, at: np.ndarray) -> None:
    """Good-Thomas, which needs no twiddle factors: input 4 n1 + 3 n2 and output 4 k1 + 9 k2, modulo 12."""
    a, b = _dft3(x[0], x[4], x[8]), _dft3(x[3], x[7], x[11])
    c, d = _dft3(x[6], x[10], x[2]), _dft3(x[9], x[1], x[5])
    out[at[0]], out[at[9]], out[at[6]], out[at[3]] = _dft4(a[0], b[0], c[0], d[0])
    out[at[4]], out[at[1]], out[at[10]], out[at[7]] = _dft4(a[1], b[1], c[1], d[1])
    out[at[8]], out[at[5]], out[at[2]], out[at[11]] = _dft4(a[2], b[2], c[2], d[2])


@inline
def _dft3(x0: Vector, x1: Vector, x2: Vector) -> tuple[Vector, Vector, Vector]:
    centre, side = fma(x1 + x2, -0.5, x0), _minus_j_times_difference(x1, x2)
    return x0 + (x1 + x2), fma(side, _SIN_60, centre), fma(side, -_SIN_60, centre)


@inline
def _dft4(x0: Vector, x1: Vector, x2: Vector, x3: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    even, odd, side = x0 + x2, x1 + x3, _minus_j_times_difference(x1, x3)
    return even + odd, (x0 - x2) + side, even - odd, (x0 - x2) - side


@inline
def _minus_j_times_difference(x: Vector, y: Vector) -> Vector:
    return make_complex(imag_part(x) - imag_part(y), real_part(y) - real_part(x))
