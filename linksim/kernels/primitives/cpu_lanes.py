"""Moving blocks between the lanes of a core."""

from collections.abc import Callable

from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from linksim.kernels.primitives.cpu_target import LANES
from linksim.kernels.primitives.functions import Typed
from linksim.kernels.primitives.vectors import Vector, VectorType


def _permute(_typing: Context, vector: VectorType, sources: VectorType) -> Typed:
    """Lane n takes lane `sources[n]`. In a loop, this becomes one shuffle only if `sources` is read from memory."""

    def lower(_context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
        result = vector.llvm(ir.Undefined)
        for number in map(ir.IntType(32), range(LANES)):
            picked = builder.extract_element(values[0], builder.extract_element(values[1], number))
            result = builder.insert_element(result, picked, number)
        return result

    return vector(vector, sources), lower


permute: Callable[[Vector, Vector], Vector] = intrinsic(_permute)
