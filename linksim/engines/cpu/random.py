"""Names that programs may import from here. Their home is `linksim.kernels.random`."""

from linksim.kernels.random import *  # noqa: F403
