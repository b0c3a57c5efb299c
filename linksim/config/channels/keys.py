"""Config keys that several channels share. Each is None, or its default, in a curve of any other."""

from typing import Annotated

from linksim.config.fields import Frozen, Real, Whole, key, one_of, whole
from linksim.phy.numerology import NUMEROLOGIES


class PrbKeys(Frozen):
    prbs: Whole | None = whole("link", 1, 1, 6)


class LteMKeys(Frozen):
    rv_period: Annotated[Whole, one_of(1, 4)] | None = key("link", 1, "1 (CE mode A) or 4 (CE mode B)")
    hop_interval_subframes: Annotated[Whole, one_of(0, 1, 2, 4, 8, 16)] = key(
        "link", 0, "1, 2, 4, 8, 16, or 0 for no hopping"
    )
    hop_offset_prbs: Whole | None = whole("link", None, 1, 100)


class SpacingKeys(Frozen):
    spacing_khz: Annotated[Real, one_of(*NUMEROLOGIES)] = key("link", 15.0, "15 or 3.75")


class DownlinkKeys(Frozen):
    ports: Annotated[Whole, one_of(1, 2)] | None = key("link", None, "1 or 2")
    start_symbol: Whole | None = whole("link", None, 0, 4)


class LteMDownlinkKeys(DownlinkKeys, LteMKeys):
    hop_narrowbands: Annotated[Whole, one_of(2, 4)] | None = key("link", None, "2 or 4")


class GrantKeys(Frozen):
    aggregation: Whole | None = whole("link", None, 1, 24)
