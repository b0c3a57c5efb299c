"""The CPU engine: Numba kernels with one block in each SIMD lane."""

from linksim.engines.cpu.engine import CpuEngine

__all__ = ["CpuEngine"]
