"""The SNR in the data's direction, and in the other."""

from collections.abc import Callable
from dataclasses import dataclass

SnrOfBandwidth = Callable[[float], float]


@dataclass(frozen=True)
class BothWays:
    """The SNR in any bandwidth, in both directions. Calling it gives the SNR in the data's direction."""

    forward: SnrOfBandwidth
    reverse: SnrOfBandwidth

    def __call__(self, bandwidth_hz: float) -> float:
        return self.forward(bandwidth_hz)


def reverse_of(snr_db_in: SnrOfBandwidth) -> SnrOfBandwidth:
    """The SNR in the direction against the data's. A plain function stands for both directions."""
    return snr_db_in.reverse if isinstance(snr_db_in, BothWays) else snr_db_in


def opposite(direction: str) -> str:
    return "downlink" if direction == "uplink" else "uplink"
