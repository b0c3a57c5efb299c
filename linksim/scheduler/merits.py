"""A format at an operating point, and the merits by which a scheduler compares such options."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from linksim.analysis.crossing import BlerReader
from linksim.analysis.curves import Curve
from linksim.analysis.retransmissions import failure_bound
from linksim.harq.losses import NO_LOSSES, Losses, delivered_share
from linksim.harq.rates import Link
from linksim.scheduler.control import NO_CONTROL, Control


@dataclass(frozen=True)
class Option:
    """A format that meets the target at the SNR."""

    curve: Curve
    link: Link
    snr_db: float
    margin_db: float
    readers: Sequence[BlerReader]
    control: Control = NO_CONTROL
    losses: Losses = NO_LOSSES

    def bler_after(self) -> list[float]:
        """The BLER after each transmission that the curve was simulated with."""
        blers: list[float] = []
        for number, (bler, is_bound) in enumerate(self._readings, 1):
            most = blers[-1] if blers else 1.0
            if blers and is_bound:  # the bound on all blocks says little of the few that are sent again
                most *= failure_bound(self.curve, number, self.snr_db)
            blers.append(most if bler is None else min(bler, most))
        return blers

    def are_bounds(self) -> list[bool]:
        """Whether the BLER after each transmission is only an upper bound."""
        return [is_bound for _, is_bound in self._readings]

    @cached_property
    def _readings(self) -> list[tuple[float | None, bool]]:
        return [reader.at(self.snr_db) for reader in self.readers]


Merit = Callable[[Option], float]  # in kbit/s


def variable_rate(option: Option) -> float:
    """The rate with variable delays in kbit/s, counting a failed block as delivered."""
    return option.link.variable_kbps()


def variable_goodput(option: Option) -> float:
    """The kbit/s that variable delays deliver."""
    return option.link.variable_kbps() * delivered_share(option.bler_after(), option.losses)


def fixed_goodput(option: Option) -> float:
    """The kbit/s that fixed delays deliver."""
    return option.link.fixed_kbps() * delivered_share(option.bler_after(), option.losses)


def baseline_goodput(name: str, option: Option) -> float:
    """The kbit/s that one of the standard's schemes delivers, or 0 if it has no cycle for this format."""
    baseline = option.link.baselines().get(name)
    if baseline is None:
        return 0.0
    if baseline.schedule.has_feedback:
        share = delivered_share(option.bler_after(), option.losses)
    else:
        share = (1 - option.bler_after()[0]) * (1 - option.losses.grant)
    return option.link.tbs * baseline.blocks_per_subframe * share
