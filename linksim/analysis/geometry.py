"""Names that programs may import from here. Their home is `linksim.sky.geometry`."""

from linksim.sky.geometry import *  # noqa: F403
