"""Complex numbers and elementary functions. A maths library's would round differently on each target."""

import numpy as np

from linksim.kernels.primitives import (
    Vector,
    bits_of_real,
    complexes,
    fma,
    imag_part,
    inline,
    make_complex,
    maximum,
    minimum,
    negative,
    polynomial,
    real_from_bits,
    real_part,
    real_to_signed,
    signed_to_real,
    where,
)

_TWICE_ATANH = (2.0, 2 / 3, 2 / 5, 2 / 7)
_EXPONENTIAL = (1.0, 1.0, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720)
# Minimax fits in x^2 of sin(x pi / 2) / x and cos(x pi / 2), for x in [-1, 1].
_SINE = (1.57079101, -0.64589285, 0.0794343447, -0.00433309531)
_COSINE = (0.999999953, -1.23369821, 0.253650745, -0.0208106275, 0.000858190633)


@inline
def flip(value: Vector, mask: int) -> Vector:
    return where(mask, negative(value), value)


@inline
def conjugate(value: Vector) -> Vector:
    return make_complex(real_part(value), negative(imag_part(value)))


@inline
def power(value: Vector) -> Vector:
    return fma(real_part(value), real_part(value), imag_part(value) * imag_part(value))


@inline
def weighted_sum(values: np.ndarray, weights: np.ndarray) -> Vector:
    """Of complex vectors, with scalar weights."""
    total = complexes(0)
    for index in range(len(values)):
        total = fma(values[index], weights[index], total)
    return total


@inline
def log(value: Vector) -> Vector:
    """For positive normal numbers: split off the exponent, then the series of 2 atanh."""
    offset_bits = bits_of_real(value) + (0x3F800000 - 0x3F3504F3)  # centres the mantissa on 1
    mantissa = real_from_bits((offset_bits & 0x007FFFFF) + 0x3F3504F3)
    s = (mantissa - 1) / (mantissa + 1)
    return fma(signed_to_real((offset_bits >> 23) - 127), 0.6931471805599453, s * polynomial(s * s, _TWICE_ATANH))


@inline
def exp(value: Vector) -> Vector:
    """A power of two, times the series for the rest. The argument is held to 60 either way."""
    value = minimum(maximum(value, -60), 60)
    exponent = real_to_signed(fma(value, 1.4426950408889634, 127.5))  # with the bias of a float's exponent
    rest = fma(signed_to_real(exponent - 127), -0.6931471805599453, value)
    return polynomial(rest, _EXPONENTIAL) * real_from_bits(exponent << 23)


@inline
def phasor(phase: Vector) -> Vector:
    """exp(j phase) for an integer phase, 2^32 to the turn, to 1e-6."""
    x = signed_to_real(phase << 1) * 2.0**-31  # in quarter turns, folded into [-1, 1)
    sin, cos = x * polynomial(x * x, _SINE), polynomial(x * x, _COSINE)
    sign = (phase + 0x40000000) & 0x80000000
    return make_complex(real_from_bits(bits_of_real(cos) ^ sign), real_from_bits(bits_of_real(sin) ^ sign))
