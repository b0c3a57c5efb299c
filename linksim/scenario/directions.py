"""The SNR in the data's direction, and in the other."""

from collections.abc import Callable
from dataclasses import dataclass

from linksim.sky.link_budget import RadioLink, budget_of
from linksim.sky.power_class import Waveform

SnrOfBandwidth = Callable[[float], float]


class BudgetSnr:
    """The SNR that a link budget gives in any bandwidth. It is worked out once for each waveform."""

    def __init__(self, radio_link: RadioLink) -> None:
        self.radio_link = radio_link
        self._known_db: dict[Waveform, float] = {}

    def __call__(self, bandwidth_hz: float) -> float:
        return self.of(Waveform(bandwidth_hz))

    def of(self, waveform: Waveform) -> float:
        if waveform not in self._known_db:
            self._known_db[waveform] = budget_of(self.radio_link, *waveform).snr_db
        return self._known_db[waveform]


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


def snr_of(snr_db_in: SnrOfBandwidth, waveform: Waveform) -> float:
    """The SNR of this waveform. A budget's also depends on its system and its modulation."""
    budgeted = _budget_behind(snr_db_in)
    return budgeted.of(waveform) if budgeted else snr_db_in(waveform.bandwidth_hz)


def cir_db_of(snr_db_in: SnrOfBandwidth) -> float | None:
    """The C/I that these SNRs count, if they come from a budget with interference."""
    budgeted = _budget_behind(snr_db_in)
    return budgeted.radio_link.effective_cir_db if budgeted else None


def _budget_behind(snr_db_in: SnrOfBandwidth) -> BudgetSnr | None:
    forward = snr_db_in.forward if isinstance(snr_db_in, BothWays) else snr_db_in
    return forward if isinstance(forward, BudgetSnr) else None


def opposite(direction: str) -> str:
    return "downlink" if direction == "uplink" else "uplink"
