"""Vectors as Numba types, and their operators. Scalars broadcast.

Numba's own loops would widen int16 to 64 bits. LLVM gets no fast-math flags: left to fuse multiplications and
additions, it chooses differently from one compilation to the next, and the counts would differ.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Protocol

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from linksim.kernels.primitives.choice import target


class Vector(Protocol):
    """In annotations: one value for each block. A mask is a plain integer instead, with one bit for each."""

    def __add__(self, other: "Operand", /) -> "Vector": ...
    def __radd__(self, other: "Operand", /) -> "Vector": ...
    def __sub__(self, other: "Operand", /) -> "Vector": ...
    def __rsub__(self, other: "Operand", /) -> "Vector": ...
    def __mul__(self, other: "Operand", /) -> "Vector": ...
    def __rmul__(self, other: "Operand", /) -> "Vector": ...
    def __truediv__(self, other: "Operand", /) -> "Vector": ...
    def __rtruediv__(self, other: "Operand", /) -> "Vector": ...
    def __xor__(self, other: "Operand", /) -> "Vector": ...
    def __and__(self, other: "Operand", /) -> "Vector": ...
    def __or__(self, other: "Operand", /) -> "Vector": ...
    def __lshift__(self, other: int, /) -> "Vector": ...
    def __rshift__(self, other: "Operand", /) -> "Vector": ...


Operand = Vector | complex


class VectorType(types.Type):
    def __init__(self, kind: str, scalar: types.Type, llvm: ir.Type) -> None:
        super().__init__(f"{kind}x{target.LANES}")
        self.kind, self.scalar, self.llvm = kind, scalar, llvm


REAL = VectorType("real", types.float32, target.lanes_of(ir.FloatType()))
COMPLEX = VectorType("complex", types.complex64, ir.ArrayType(REAL.llvm, 2))  # real parts, then imaginary parts
WORD = VectorType("word", types.uint32, target.lanes_of(ir.IntType(32)))  # wraps
SHORT = VectorType(  # must stay within 16 bits
    "short", types.Integer.from_bitwidth(target.SHORT_BITS), target.lanes_of(ir.IntType(target.SHORT_BITS))
)
BY_KIND = {vector.kind: vector for vector in (REAL, COMPLEX, WORD, SHORT)}


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def broadcast(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type, vector: VectorType
) -> ir.Value:
    """A scalar in every lane; a vector as it is."""
    if isinstance(given, VectorType):
        return value
    scalar = context.cast(builder, value, given, vector.scalar)
    if vector == COMPLEX:
        number = context.make_complex(builder, types.complex64, scalar)
        return cgutils.pack_array(builder, [target.splat(builder, part) for part in (number.real, number.imag)])
    return target.splat(builder, scalar)


def call_intrinsic(builder: ir.IRBuilder, name: str, *reals: ir.Value) -> ir.Value:
    signature = ir.FunctionType(REAL.llvm, [REAL.llvm] * len(reals))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{target.INTRINSIC_SUFFIX}")
    return builder.call(function, reals)


def parts_of(context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type) -> list[ir.Value]:
    """[real, imaginary], or just [real]."""
    if _is_complex(given):
        return cgutils.unpack_tuple(builder, broadcast(context, builder, value, given, COMPLEX), 2)
    return [broadcast(context, builder, value, given, REAL)]


def multiply(
    builder: ir.IRBuilder, left: list[ir.Value], right: list[ir.Value], addend: Sequence[ir.Value] = ()
) -> list[ir.Value]:
    """left x right + addend, all as parts, with every product fused into the sum so far."""
    totals = dict(enumerate(addend))
    for left_part, a in enumerate(left):
        for right_part, b in enumerate(right):
            part, factor = left_part ^ right_part, builder.fneg(a) if left_part & right_part else a
            totals[part] = (
                call_intrinsic(builder, "fma", factor, b, totals[part]) if part in totals else builder.fmul(factor, b)
            )
    return list(totals.values())


def result_type(*operands: types.Type) -> VectorType | None:
    kinds = {operand for operand in operands if isinstance(operand, VectorType)}
    if not kinds or not all(isinstance(operand, VectorType | types.Number) for operand in operands):
        return None
    if kinds <= {REAL, COMPLEX}:
        return COMPLEX if any(map(_is_complex, operands)) else REAL
    return kinds.pop() if len(kinds) == 1 else None


def _is_complex(given: types.Type) -> bool:
    return given == COMPLEX or isinstance(given, types.Complex)


def _complex_operation(builder: ir.IRBuilder, name: str, left: list[ir.Value], right: list[ir.Value]) -> ir.Value:
    if name == "mul":
        return cgutils.pack_array(builder, multiply(builder, left, right))
    zero = REAL.llvm(None)
    operation = {"add": builder.fadd, "sub": builder.fsub}[name]
    return cgutils.pack_array(builder, [operation(a, b) for a, b in zip([*left, zero][:2], [*right, zero])])


def _define_operator(name: str, integer: str) -> None:
    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]) -> ir.Value:
        result, operands = signature.return_type, list(zip(values, signature.args))
        if result == COMPLEX:
            return _complex_operation(builder, name, *(parts_of(context, builder, *operand) for operand in operands))
        left, right = (broadcast(context, builder, value, given, result) for value, given in operands)
        if result == REAL:
            return getattr(builder, "f" + name.removeprefix("true"))(left, right)
        return getattr(builder, "ashr" if (result, integer) == (SHORT, "lshr") else integer)(left, right)

    def typer(_context: Context) -> Callable[[types.Type, types.Type], VectorType | None]:
        return lambda left, right: result_type(left, right)

    for function in (getattr(operator, name), getattr(operator, "i" + name.rstrip("_"))):
        type_callable(function)(typer)
        for operands in [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]:
            lower_builtin(function, *operands)(lower)


_define_operator("add", "add")
_define_operator("sub", "sub")
_define_operator("mul", "mul")
_define_operator("truediv", "udiv")
_define_operator("xor", "xor")
_define_operator("and_", "and_")
_define_operator("or_", "or_")
_define_operator("lshift", "shl")
_define_operator("rshift", "lshr")
