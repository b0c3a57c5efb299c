"""The 3GPP uplink transmitter in plain NumPy, bit-exact to TS 36.211 and TS 36.212."""

from linksim.phy.crc import crc_attach
from linksim.phy.dmrs import npusch_dmrs, pusch_dmrs
from linksim.phy.gold import gold_sequence
from linksim.phy.interleaver import channel_interleave
from linksim.phy.modulation import modulate, transform_precode
from linksim.phy.npusch import npusch_grid
from linksim.phy.pusch import pusch_grid, pusch_transmission
from linksim.phy.rate_matching import rate_match
from linksim.phy.turbo import qpp_interleaver, turbo_encode

__all__ = [
    "channel_interleave",
    "crc_attach",
    "gold_sequence",
    "modulate",
    "npusch_dmrs",
    "npusch_grid",
    "pusch_dmrs",
    "pusch_grid",
    "pusch_transmission",
    "qpp_interleaver",
    "rate_match",
    "transform_precode",
    "turbo_encode",
]
