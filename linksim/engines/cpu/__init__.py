"""The CPU engine: the kernels with one block in each SIMD lane."""

from linksim.engines.cpu.engine import CpuEngine

__all__ = ["CpuEngine"]
