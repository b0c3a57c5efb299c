"""Names that programs may import from here. Their home is `linksim.sky.orbit`."""

from linksim.sky.orbit import *  # noqa: F403
