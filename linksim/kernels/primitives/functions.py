"""Functions on vectors, each a few LLVM instructions."""

from collections.abc import Callable
from functools import reduce

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from linksim.kernels.primitives.choice import target
from linksim.kernels.primitives.vectors import (
    COMPLEX,
    REAL,
    SHORT,
    WORD,
    Operand,
    Vector,
    VectorType,
    broadcast,
    call_intrinsic,
    multiply,
    parts_of,
    result_type,
)

Lowering = Callable[[BaseContext, ir.IRBuilder, Signature, list[ir.Value]], ir.Value]
Typed = tuple[Signature, Lowering]  # what Numba asks of an intrinsic

_MASK = ir.IntType(target.LANES)


def _unary(result: VectorType, emit: Callable[[ir.IRBuilder, ir.Value], ir.Value]) -> Callable[[Vector], Vector]:
    def typer(_typing: Context, value: types.Type) -> Typed:
        return result(value), lambda _context, builder, _signature, values: emit(builder, values[0])

    return intrinsic(typer)


def _binary(result: types.Type | None, emit: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> types.Function:
    """The second operand may be a scalar. With no `result`, it has the type of the first."""

    def typer(_typing: Context, left: VectorType, right: types.Type) -> Typed:
        def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
            return emit(builder, values[0], broadcast(context, builder, values[1], right, left))

        return (left if result is None else result)(left, right), lower

    return intrinsic(typer)


def _filled(vector: VectorType) -> Callable[[complex], Vector]:
    def typer(_typing: Context, value: types.Type) -> Typed:
        return vector(value), lambda context, builder, _, values: broadcast(context, builder, values[0], value, vector)

    return intrinsic(typer)


def _is_less(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    return (builder.fcmp_ordered if left.type == REAL.llvm else builder.icmp_signed)("<", left, right)


def _less_mask(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    return builder.zext(builder.bitcast(_is_less(builder, left, right), _MASK), ir.IntType(64))


def _round_to_short(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    return builder.trunc(builder.fptosi(call_intrinsic(builder, "rint", value), WORD.llvm), SHORT.llvm)


def _where(_typing: Context, mask: types.Type, chosen: VectorType, other: types.Type) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
        flags = builder.bitcast(builder.trunc(values[0], _MASK), target.lanes_of(ir.IntType(1)))
        return builder.select(flags, values[1], broadcast(context, builder, values[2], other, chosen))

    return chosen(types.int64, chosen, other), lower


def _fma(_typing: Context, left: types.Type, right: types.Type, addend: types.Type) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]) -> ir.Value:
        parts = multiply(builder, *(parts_of(context, builder, *operand) for operand in zip(values, signature.args)))
        return cgutils.pack_array(builder, parts) if signature.return_type == COMPLEX else parts[0]

    return Signature(result_type(left, right, addend), (left, right, addend), None), lower


def _polynomial(_typing: Context, variable: VectorType, coefficients: types.UniTuple) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
        given = cgutils.unpack_tuple(builder, values[1])
        terms = [broadcast(context, builder, term, coefficients.dtype, REAL) for term in reversed(given)]
        return reduce(lambda total, term: call_intrinsic(builder, "fma", total, values[0], term), terms)

    return REAL(variable, coefficients), lower


def _lane(_typing: Context, vector: VectorType, number: types.Type) -> Typed:
    return vector.scalar(vector, number), lambda _context, builder, _, values: target.lane(builder, *values)


reals, complexes, words, shorts = map(_filled, (REAL, COMPLEX, WORD, SHORT))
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

less: Callable[[Vector, Operand], int] = _binary(types.int64, _less_mask)  # words compare as signed
maximum: Callable[[Vector, Operand], Vector] = _binary(None, lambda b, x, y: b.select(_is_less(b, y, x), x, y))
minimum: Callable[[Vector, Operand], Vector] = _binary(None, lambda b, x, y: b.select(_is_less(b, x, y), x, y))
make_complex: Callable[[Vector, Vector], Vector] = _binary(COMPLEX, lambda b, x, y: cgutils.pack_array(b, [x, y]))
wide_product: Callable[[Vector, int], tuple[Vector, Vector]] = _binary(  # the high word, then the low
    types.UniTuple(WORD, 2), lambda b, x, y: cgutils.pack_array(b, target.wide_product(b, x, y))
)
where: Callable[[int, Vector, Operand], Vector] = intrinsic(_where)
fma: Callable[[Operand, Operand, Operand], Vector] = intrinsic(_fma)  # a x b + c, fused; real or complex
polynomial: Callable[[Vector, tuple[float, ...]], Vector] = intrinsic(_polynomial)  # the constant term first
lane: Callable[[Vector, int], float] = intrinsic(_lane)
lane_numbers: Callable[[], Vector] = intrinsic(lambda _typing: (WORD(), lambda *_: target.lane_numbers()))
