"""Names that programs may import from here. Their home is `linksim.kernels`."""

from linksim.engines.cpu.compiler import ALL_LANES  # noqa: F401
from linksim.kernels.arithmetic import conjugate, flip, log, phasor, power  # noqa: F401
from linksim.kernels.primitives import *  # noqa: F403
