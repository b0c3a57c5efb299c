"""Names that programs may import from here. Their home is `linksim.sky.link_budget`."""

from linksim.sky.link_budget import *  # noqa: F403
