"""Functions on vectors. A mask is an integer with one bit for each lane; so is a bit of every block."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from linksim.engines.cpu.compiler import LANES, inline
from linksim.engines.cpu.vectors import COMPLEX, REAL, SHORT, WORD, Vector, VectorType, broadcast, call_intrinsic

ALL_LANES = (1 << LANES) - 1
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_PAIRS = ir.VectorType(ir.IntType(64), LANES // 2)


def _unary(result: types.Type, emit: Callable[[Any, Any], Any]) -> Any:
    def typer(_typing: Any, value: Any) -> Any:
        return result(value), lambda _context, builder, _signature, values: emit(builder, values[0])

    return intrinsic(typer)


def _binary(result: types.Type | None, emit: Callable[[Any, Any, Any], Any]) -> Any:
    """The second operand may be a scalar. With no `result`, it has the type of the first."""

    def typer(_typing: Any, left: Any, right: Any) -> Any:
        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return emit(builder, values[0], broadcast(context, builder, values[1], right, left))

        return (left if result is None else result)(left, right), lower

    return intrinsic(typer)


def _filled(vector: VectorType) -> Any:
    def typer(_typing: Any, value: Any) -> Any:
        return vector(value), lambda context, builder, _, values: broadcast(context, builder, values[0], value, vector)

    return intrinsic(typer)


def _is_less(builder: Any, left: Any, right: Any) -> Any:
    return (builder.fcmp_ordered if left.type == REAL.llvm else builder.icmp_signed)("<", left, right)


def _less_mask(builder: Any, left: Any, right: Any) -> Any:
    return builder.zext(builder.bitcast(_is_less(builder, left, right), ir.IntType(LANES)), ir.IntType(64))


def _wide_product(builder: Any, left: Any, right: Any) -> Any:
    """Even and odd lanes are multiplied apart, which is how processors form 64-bit products."""
    operands = [builder.bitcast(value, _PAIRS) for value in (left, right)]
    even = builder.mul(*(builder.and_(value, _PAIRS([0xFFFFFFFF] * _PAIRS.count)) for value in operands))
    odd = builder.mul(*(builder.lshr(value, _PAIRS([32] * _PAIRS.count)) for value in operands))
    halves = [builder.bitcast(product, WORD.llvm) for product in (even, odd)]
    low = [lane - lane % 2 + LANES * (lane % 2) for lane in range(LANES)]
    picks = ([index + 1 for index in low], low)
    return cgutils.pack_array(builder, [builder.shuffle_vector(*halves, WORD.llvm(pick)) for pick in picks])


def _round_to_short(builder: Any, value: Any) -> Any:
    return builder.trunc(builder.fptosi(call_intrinsic(builder, "rint", value), WORD.llvm), SHORT.llvm)


reals, complexes, words, shorts = map(_filled, (REAL, COMPLEX, WORD, SHORT))
less = _binary(types.int64, _less_mask)  # words compare as signed
maximum = _binary(None, lambda builder, a, b: builder.select(_is_less(builder, b, a), a, b))
minimum = _binary(None, lambda builder, a, b: builder.select(_is_less(builder, a, b), a, b))
wide_product = _binary(UniTuple(WORD, 2), _wide_product)  # the high word, then the low
make_complex = _binary(COMPLEX, lambda builder, real, imag: cgutils.pack_array(builder, [real, imag]))
real_part = _unary(REAL, lambda builder, value: builder.extract_value(value, 0))
imag_part = _unary(REAL, lambda builder, value: builder.extract_value(value, 1))
sqrt = _unary(REAL, lambda builder, value: call_intrinsic(builder, "sqrt", value))
absolute = _unary(REAL, lambda builder, value: call_intrinsic(builder, "fabs", value))
negative = _unary(REAL, lambda builder, value: builder.fneg(value))
signed_to_real = _unary(REAL, lambda builder, value: builder.sitofp(value, REAL.llvm))
real_to_signed = _unary(WORD, lambda builder, value: builder.fptosi(value, WORD.llvm))
round_to_short = _unary(SHORT, _round_to_short)
bits_of_real = _unary(WORD, lambda builder, value: builder.bitcast(value, WORD.llvm))
real_from_bits = _unary(REAL, lambda builder, value: builder.bitcast(value, REAL.llvm))


@intrinsic
def where(_typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), _FLAGS)
        return builder.select(flags, values[1], broadcast(context, builder, values[2], other, chosen))

    return chosen(types.int64, chosen, other), lower


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    return WORD(), lambda *_: WORD.llvm(list(range(LANES)))


@intrinsic
def lane(_typing: Any, vector: Any, number: Any) -> Any:
    return vector.scalar(vector, number), lambda _context, builder, _, values: builder.extract_element(*values)


@inline
def flip(value: Vector, mask: int) -> Vector:
    return where(mask, negative(value), value)


@inline
def conjugate(value: Vector) -> Vector:
    return make_complex(real_part(value), negative(imag_part(value)))


@inline
def power(value: Vector) -> Vector:
    return real_part(value) * real_part(value) + imag_part(value) * imag_part(value)


@inline
def log(value: Vector) -> Vector:
    """For positive normal numbers: split off the exponent, then the series of 2 atanh."""
    offset_bits = bits_of_real(value) + (0x3F800000 - 0x3F3504F3)  # centres the mantissa on 1
    mantissa = real_from_bits((offset_bits & 0x007FFFFF) + 0x3F3504F3)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    series = s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))
    return signed_to_real((offset_bits >> 23) - 127) * 0.6931471805599453 + series


@inline
def phasor(phase: Vector) -> Vector:
    """exp(j phase) for an integer phase, 2^32 to the turn, to 1e-6."""
    x = signed_to_real(phase << 1) * (3.141592653589793 / 2**32)  # folded into [-pi/2, pi/2)
    t = x * x
    sin = x * (1 + t * (-1 / 6 + t * (1 / 120 + t * (-1 / 5040 + t * (1 / 362880 - t * (1 / 39916800))))))
    cos = 1 + t * (-1 / 2 + t * (1 / 24 + t * (-1 / 720 + t * (1 / 40320 - t * (1 / 3628800)))))
    sign = (phase + 0x40000000) & 0x80000000
    return make_complex(real_from_bits(bits_of_real(cos) ^ sign), real_from_bits(bits_of_real(sin) ^ sign))
