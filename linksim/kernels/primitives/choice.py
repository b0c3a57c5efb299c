"""The target of this process. Numba's types are global, so PTX is built in a process of its own."""

import os

from linksim.kernels.cache import TARGET_VARIABLE

IS_FOR_CORES = os.environ.get(TARGET_VARIABLE) != "cuda"

if not IS_FOR_CORES:
    from linksim.kernels.primitives import cuda_target as target
else:
    from linksim.kernels.primitives import cpu_target as target  # type: ignore[no-redef]

__all__ = ["IS_FOR_CORES", "target"]
