"""A vector on a GPU: one thread's number. The hardware runs the 32 threads of a warp side by side."""

from llvmlite import ir

LANES = 1
SHORT_BITS = 32  # in registers; memory holds 16
INTRINSIC_SUFFIX = "f32"


def lanes_of(element: ir.Type) -> ir.Type:
    return element


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    return scalar


def lane(builder: ir.IRBuilder, vector: ir.Value, number: ir.Value) -> ir.Value:
    return vector


def lane_numbers() -> ir.Value:
    return ir.IntType(32)(0)


def wide_product(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> list[ir.Value]:
    wide = ir.IntType(64)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return [builder.trunc(half, left.type) for half in (builder.lshr(product, wide(32)), product)]
