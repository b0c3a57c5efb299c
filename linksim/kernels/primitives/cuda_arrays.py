"""Arrays in a GPU's memory, as a Numba type: a pointer and a shape, with 32-bit indices.

They offer what kernels use of a NumPy array: `len`, `shape`, indices that are not negative, and `[start:]`.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_model, type_callable

from linksim.kernels.primitives.cuda_memory import WARP
from linksim.kernels.primitives.functions import Typed
from linksim.kernels.primitives.vectors import COMPLEX, REAL, SHORT, WORD

Arguments = TypeVar("Arguments")

BYTE, INDEX, WIDE = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_PRIVATE_ELEMENTS = {"float32": REAL, "complex64": COMPLEX, "uint32": WORD, "int16": SHORT, "int8": types.int64}


class DeviceArray(types.Type):
    def __init__(self, space: str, dtype: np.dtype, ndim: int) -> None:
        super().__init__(f"{space}_{dtype.name}_{ndim}d")
        self.space, self.stored, self.ndim = space, dtype, ndim
        self.element = _PRIVATE_ELEMENTS[dtype.name] if space == "private" else from_dtype(dtype)
        self.stride_bytes = dtype.itemsize * (WARP if space == "private" else 1)
        self.llvm = {"f": ir.FloatType(), "c": ir.VectorType(ir.FloatType(), 2)}.get(
            dtype.kind, ir.IntType(8 * dtype.itemsize)
        )

    def indexed(self, index: types.Type) -> types.Type:
        if isinstance(index, types.SliceType):
            return self
        left = self.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        return DeviceArray(self.space, self.stored, left) if left else self.element


@register_model(DeviceArray)
class _Model(models.TupleModel):
    def __init__(self, manager: DataModelManager, array: DeviceArray) -> None:
        super().__init__(manager, types.Tuple([types.voidptr, *[types.int32] * array.ndim]))


def make_array(builder: ir.IRBuilder, pointer: ir.Value, shape: Sequence[ir.Value]) -> ir.Value:
    return cgutils.make_anonymous_struct(builder, [pointer, *shape])


def _fields(builder: ir.IRBuilder, array: ir.Value) -> list[ir.Value]:
    return cgutils.unpack_tuple(builder, array)


def _locate(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
) -> tuple[ir.Value, list[ir.Value]]:
    """The address that an index leads to, and the shape of what lies there."""
    (kind, index_kind), (pointer, *shape) = signature.args[:2], _fields(builder, values[0])
    if isinstance(index_kind, types.SliceType):
        indices = [builder.trunc(context.make_helper(builder, index_kind, values[1]).start, INDEX)]
        left = [builder.sub(shape[0], indices[0]), *shape[1:]]
    else:
        is_tuple = isinstance(index_kind, types.BaseTuple)
        given = zip(cgutils.unpack_tuple(builder, values[1]), index_kind) if is_tuple else [(values[1], index_kind)]
        indices = [context.cast(builder, index, of_type, types.int32) for index, of_type in given]
        left = shape[len(indices) :]

    def within(position: ir.Value, axis: int) -> ir.Value:
        position = builder.mul(position, shape[axis], flags=["nsw"])
        return builder.add(position, indices[axis], flags=["nsw"]) if axis < len(indices) else position

    position = builder.sext(reduce(within, range(1, kind.ndim), indices[0]), WIDE)
    return builder.gep(pointer, [builder.mul(position, WIDE(kind.stride_bytes), flags=["nsw"])], inbounds=True), left


def _get(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]) -> ir.Value:
    kind, (pointer, shape) = signature.args[0], _locate(context, builder, signature, values)
    if shape:
        return make_array(builder, pointer, shape)
    stored = builder.load(builder.bitcast(pointer, kind.llvm.as_pointer()), align=kind.stored.itemsize)
    if kind.space == "table":  # so it takes the read-only cache, and LLVM may move it past stores
        stored.set_metadata("invariant.load", builder.module.add_metadata([]))
    if kind.stored.kind == "c":
        parts = [builder.extract_element(stored, INDEX(part)) for part in range(2)]
        return (cgutils.pack_array if kind.element == COMPLEX else cgutils.pack_struct)(builder, parts)
    if kind.stored.kind == "b":
        return builder.trunc(stored, ir.IntType(1))
    return builder.sext(stored, context.get_value_type(kind.element)) if kind.stored.kind == "i" else stored


def _set(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]) -> ir.Value:
    kind, (pointer, _) = signature.args[0], _locate(context, builder, signature, values)
    value = stored = context.cast(builder, values[2], signature.args[2], kind.element)
    if kind.stored.kind == "c":
        stored = kind.llvm(ir.Undefined)
        for part in range(2):
            stored = builder.insert_element(stored, builder.extract_value(value, part), INDEX(part))
    elif kind.stored.kind != "f":
        stored = (builder.zext if kind.stored.kind == "b" else builder.trunc)(value, kind.llvm)
    builder.store(stored, builder.bitcast(pointer, kind.llvm.as_pointer()), align=kind.stored.itemsize)
    return context.get_dummy_value()


def _shape(context: BaseContext, builder: ir.IRBuilder, kind: DeviceArray, array: ir.Value) -> ir.Value:
    return cgutils.pack_array(builder, [builder.sext(extent, WIDE) for extent in _fields(builder, array)[1:]])


def _length(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
    return builder.sext(_fields(builder, values[0])[1], WIDE)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = DeviceArray

    def resolve_shape(self, array: DeviceArray) -> types.Type:
        return types.UniTuple(types.int64, array.ndim)


def _is_writable(array: types.Type) -> bool:
    return isinstance(array, DeviceArray) and array.space != "table"


type_callable(len)(lambda _: lambda array: types.int64 if isinstance(array, DeviceArray) else None)
type_callable(operator.getitem)(
    lambda _: lambda array, index: array.indexed(index) if isinstance(array, DeviceArray) else None
)
type_callable(operator.setitem)(lambda _: lambda array, index, value: types.none if _is_writable(array) else None)
lower_builtin(len, DeviceArray)(_length)
lower_builtin(operator.getitem, DeviceArray, types.Any)(_get)
lower_builtin(operator.setitem, DeviceArray, types.Any, types.Any)(_set)
lower_getattr(DeviceArray, "shape")(_shape)


def _seated(_typing: Context, arguments: types.Type, seat: types.Type, warp_bytes: types.Type) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
        warp_offset = builder.mul(builder.udiv(values[1], WIDE(WARP)), values[2])
        column = builder.urem(values[1], WIDE(WARP))

        def move(kind: types.Type, value: ir.Value) -> ir.Value:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, list(map(move, kind, cgutils.unpack_tuple(builder, value))))
            if not isinstance(kind, DeviceArray) or kind.space != "private":
                return value
            pointer, *shape = _fields(builder, value)
            offset = builder.add(warp_offset, builder.mul(column, WIDE(kind.stored.itemsize)))
            return make_array(builder, builder.gep(pointer, [offset], inbounds=True), shape)

        return move(arguments, values[0])

    return arguments(arguments, types.int64, types.int64), lower


def _claim(_typing: Context, counters: DeviceArray, index: types.Type) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]) -> ir.Value:
        pointer = builder.bitcast(_locate(context, builder, signature, values)[0], INDEX.as_pointer())
        return builder.sext(builder.atomic_rmw("add", pointer, INDEX(1), "monotonic"), WIDE)

    return types.int64(counters, index), lower


def _add_atomically(_typing: Context, counters: DeviceArray, index: types.Type, amount: types.Type) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]) -> ir.Value:
        pointer = builder.bitcast(_locate(context, builder, signature, values)[0], WIDE.as_pointer())
        builder.atomic_rmw("add", pointer, values[2], "monotonic")
        return context.get_dummy_value()

    return types.none(counters, index, types.int64), lower


# (arguments, seat, bytes of a warp's private arrays) -> the arguments, with the private arrays of that seat
seated: Callable[[Arguments, int, int], Arguments] = intrinsic(_seated)
claim: Callable[[np.ndarray, int], int] = intrinsic(_claim)  # add 1 to a shared counter; its value before
add_atomically: Callable[[np.ndarray, int, int], None] = intrinsic(_add_atomically)
