"""All that kernels may use besides Python's integers and loops.

`cpu_target` makes a vector a SIMD register, and `cuda_target` makes it one GPU thread's number. Every operation
rounds as IEEE 754 says and in the order written, so both give the same bits.
"""

from linksim.kernels.primitives.counters import add_to
from linksim.kernels.primitives.decorators import by_type, inline, kernel, spliced
from linksim.kernels.primitives.functions import (
    absolute,
    bits_of_real,
    complexes,
    fma,
    imag_part,
    lane,
    lane_numbers,
    less,
    make_complex,
    maximum,
    minimum,
    negative,
    polynomial,
    real_from_bits,
    real_part,
    real_to_signed,
    reals,
    round_to_short,
    shorts,
    signed_to_real,
    sqrt,
    where,
    wide_product,
    words,
)
from linksim.kernels.primitives.vectors import Vector

__all__ = [
    "Vector",
    "absolute",
    "add_to",
    "bits_of_real",
    "by_type",
    "complexes",
    "fma",
    "imag_part",
    "inline",
    "kernel",
    "lane",
    "lane_numbers",
    "less",
    "make_complex",
    "maximum",
    "minimum",
    "negative",
    "polynomial",
    "real_from_bits",
    "real_part",
    "real_to_signed",
    "reals",
    "round_to_short",
    "shorts",
    "signed_to_real",
    "spliced",
    "sqrt",
    "where",
    "wide_product",
    "words",
]
