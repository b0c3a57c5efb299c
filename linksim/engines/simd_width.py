"""A name that programs may import from here. Its home is `linksim.kernels.simd_width`."""

from linksim.kernels.simd_width import VECTOR_BITS  # noqa: F401
