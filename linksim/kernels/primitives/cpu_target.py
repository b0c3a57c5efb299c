"""A vector on a processor core: LANES blocks in LLVM's portable vectors, which become AVX-512, AVX2, SSE or NEON."""

from llvmlite import ir

from linksim.kernels.simd_width import VECTOR_BITS

LANES = VECTOR_BITS // 16  # one register of the decoder's 16-bit metrics
SHORT_BITS = 16
INTRINSIC_SUFFIX = f"v{LANES}f32"

_INDEX = ir.IntType(32)


def lanes_of(element: ir.Type) -> ir.Type:
    return ir.VectorType(element, LANES)


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    first = builder.insert_element(lanes_of(scalar.type)(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, lanes_of(_INDEX)([0] * LANES))


def lane(builder: ir.IRBuilder, vector: ir.Value, number: ir.Value) -> ir.Value:
    return builder.extract_element(vector, number)


def lane_numbers() -> ir.Value:
    return lanes_of(_INDEX)(list(range(LANES)))


def wide_product(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> list[ir.Value]:
    """Even and odd lanes are multiplied apart, which is how processors form 64-bit products."""
    pairs = ir.VectorType(ir.IntType(64), LANES // 2)
    operands = [builder.bitcast(value, pairs) for value in (left, right)]
    even = builder.mul(*(builder.and_(value, pairs([0xFFFFFFFF] * pairs.count)) for value in operands))
    odd = builder.mul(*(builder.lshr(value, pairs([32] * pairs.count)) for value in operands))
    halves = [builder.bitcast(product, left.type) for product in (even, odd)]
    low = [number - number % 2 + LANES * (number % 2) for number in range(LANES)]
    return [builder.shuffle_vector(*halves, left.type(pick)) for pick in ([index + 1 for index in low], low)]
