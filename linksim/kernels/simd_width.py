"""The widest vectors of this processor."""

import os

from llvmlite import binding

from linksim.errors import InputError


def _vector_bits() -> int:
    forced = os.environ.get("LINKSIM_SIMD_BITS")
    if forced is not None:
        if forced not in ("128", "256", "512"):
            raise InputError(f"LINKSIM_SIMD_BITS = {forced!r}: must be 128, 256 or 512")
        return int(forced)
    features = binding.get_host_cpu_features()
    return 512 if features.get("avx512bw") else 256 if features.get("avx2") else 128  # SSE and NEON


VECTOR_BITS = _vector_bits()
