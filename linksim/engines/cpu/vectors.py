"""SIMD vectors as Numba types, with one value for each of LANES blocks.

Kernels write `a * b + c` on them, and index arrays of them. Scalars broadcast. The code is LLVM's portable
vector IR, so it becomes AVX-512, AVX2, SSE or NEON. Numba's own loops would widen int16 to 64 bits.

LLVM gets no fast-math flags. Left to fuse multiplications and additions, it chooses differently from one
compilation to the next, and the counts would differ between processes.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable, typeof_impl

from linksim.engines.cpu.compiler import LANES

Vector = Any  # in annotations: a vector inside a kernel


class VectorType(types.Type):
    def __init__(self, kind: str, scalar: types.Type, element: ir.Type) -> None:
        super().__init__(f"{kind}x{LANES}")
        self.kind, self.scalar = kind, scalar
        self.llvm = ir.VectorType(element, LANES)
        self.dtype = np.dtype([(kind, scalar.name, (LANES,))])
        if kind == "complex":  # all real parts, then all imaginary parts
            self.llvm = ir.ArrayType(self.llvm, 2)
            self.dtype = np.dtype([(kind, "float32", (2, LANES))])


REAL = VectorType("real", types.float32, ir.FloatType())
COMPLEX = VectorType("complex", types.complex64, ir.FloatType())
WORD = VectorType("word", types.uint32, ir.IntType(32))  # wraps
SHORT = VectorType("short", types.int16, ir.IntType(16))  # saturates
_BY_KIND = {vector.kind: vector for vector in (REAL, COMPLEX, WORD, SHORT)}


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


class VectorArray(np.ndarray):
    """An array that kernels see as an array of vectors."""

    __numba_array_subtype_dispatch__ = True

    @property
    def lanes(self) -> np.ndarray:
        """The same memory as plain numbers, with the lanes as the last axis."""
        return np.asarray(self)[str(self.dtype.names[0])]  # type: ignore[index]

    def to_complex(self) -> np.ndarray:
        return self.lanes[..., 0, :] + 1j * self.lanes[..., 1, :]


@typeof_impl.register(VectorArray)
def _typeof_vector_array(array: Any, _context: Any) -> types.Array:
    return types.Array(_BY_KIND[array.dtype.names[0]], array.ndim, "C")


def vectors(vector: VectorType, *shape: int) -> VectorArray:
    """A zeroed array, aligned as vector loads require."""
    alignment, size = 4 * LANES, int(np.prod(shape)) * vector.dtype.itemsize
    memory = np.zeros(size + alignment, np.uint8)
    start = -memory.ctypes.data % alignment
    return np.ndarray(shape, vector.dtype, memory, start).view(VectorArray)


def broadcast(context: Any, builder: Any, value: Any, given: types.Type, vector: VectorType) -> Any:
    """A scalar in every lane; a vector as it is."""
    if isinstance(given, VectorType):
        return value
    if vector is COMPLEX:
        number = context.make_complex(builder, types.complex64, context.cast(builder, value, given, vector.scalar))
        parts = [broadcast(context, builder, part, types.float32, REAL) for part in (number.real, number.imag)]
        return cgutils.pack_array(builder, parts)
    index = ir.IntType(32)
    scalar = context.cast(builder, value, given, vector.scalar)
    first = builder.insert_element(vector.llvm(ir.Undefined), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)([0] * LANES))


def call_intrinsic(builder: Any, name: str, *arguments: Any) -> Any:
    vector = arguments[0].type
    suffix = "f32" if vector == REAL.llvm else f"i{vector.element.width}"
    signature = ir.FunctionType(vector, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}{suffix}")
    return builder.call(function, arguments)


def _complex_operation(builder: Any, name: str, left: list[Any], right: list[Any]) -> Any:
    """Each operand is [real, imaginary] or just [real]."""
    if name != "mul":
        zero = REAL.llvm(None)
        parts = [getattr(builder, "f" + name)(a, b) for a, b in zip([*left, zero][:2], [*right, zero])]
    elif len(left) == len(right):
        (a, b), (c, d) = left, right
        parts = [
            call_intrinsic(builder, "fmuladd", a, c, builder.fneg(builder.fmul(b, d))),
            call_intrinsic(builder, "fmuladd", a, d, builder.fmul(b, c)),
        ]
    else:
        parts = [builder.fmul(a, b) for a in left for b in right]
    return cgutils.pack_array(builder, parts)


def _result_type(left: types.Type, right: types.Type) -> VectorType | None:
    kinds = {operand for operand in (left, right) if isinstance(operand, VectorType)}
    if not kinds or not all(isinstance(operand, VectorType | types.Number) for operand in (left, right)):
        return None
    if kinds <= {REAL, COMPLEX}:
        return COMPLEX if _is_complex(left) or _is_complex(right) else REAL
    return kinds.pop() if len(kinds) == 1 else None


def _is_complex(given: types.Type) -> bool:
    return given == COMPLEX or isinstance(given, types.Complex)


def _define_operator(name: str, integer: str, saturating: str | None = None) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _BY_KIND[signature.return_type.kind]
        if result is COMPLEX:
            operands = [
                cgutils.unpack_tuple(builder, broadcast(context, builder, value, given, COMPLEX), 2)
                if _is_complex(given)
                else [broadcast(context, builder, value, given, REAL)]
                for value, given in zip(values, signature.args)
            ]
            return _complex_operation(builder, name, *operands)
        left, right = (broadcast(context, builder, v, given, result) for v, given in zip(values, signature.args))
        if result is REAL:
            return getattr(builder, "f" + name.removeprefix("true"))(left, right)
        if result is SHORT and saturating:
            return call_intrinsic(builder, saturating, left, right)
        return getattr(builder, "ashr" if (result, integer) == (SHORT, "lshr") else integer)(left, right)

    def typer(_context: Any) -> Callable[..., Any]:
        return lambda left, right: _result_type(left, right)

    for function in (getattr(operator, name), getattr(operator, "i" + name.rstrip("_"))):
        type_callable(function)(typer)
        for operands in [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]:
            lower_builtin(function, *operands)(lower)


_define_operator("add", "add", "sadd.sat")
_define_operator("sub", "sub", "ssub.sat")
_define_operator("mul", "mul")
_define_operator("truediv", "udiv")
_define_operator("xor", "xor")
_define_operator("and_", "and_")
_define_operator("or_", "or_")
_define_operator("lshift", "shl")
_define_operator("rshift", "lshr")
