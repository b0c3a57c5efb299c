"""Adding to a 64-bit counter. On a GPU many threads share it, so there the addition is atomic."""

import numpy as np

from linksim.kernels.primitives.choice import IS_FOR_CORES
from linksim.kernels.primitives.decorators import inline


@inline
def _add_alone(counters: np.ndarray, index: int, amount: int) -> None:
    counters[index] += amount


if IS_FOR_CORES:
    add_to = _add_alone
else:
    from linksim.kernels.primitives.cuda_arrays import add_atomically as add_to  # type: ignore[assignment]

__all__ = ["add_to"]
