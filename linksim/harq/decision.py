"""From curves to a decision: budget -> repetitions -> rate -> the best block size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from linksim.analysis.crossing import bler_at, usable_from_db
from linksim.analysis.curves import Curve, Results, families, label, varying_settings
from linksim.analysis.lookup import bandwidth_hz, duration_ms
from linksim.errors import InputError, require_probability
from linksim.harq.rates import Link, rates
from linksim.harq.timing import Timing

# What a scheduler can choose. Curves that differ in anything else describe different worlds.
_SCHEDULED = {"tbs", "repetitions", "mcs", "prbs", "modulation", "tones", "spacing_khz", "resource_units"}
_SCHEDULED |= {"rv_period", "ce_mode", "hop_interval_subframes", "hop_offset_prbs"}

SnrOfBandwidth = Callable[[float], float]


@dataclass(frozen=True)
class Option:
    """One family of curves, at its fewest repetitions for the SNR."""

    curve: Curve
    link: Link
    snr_db: float
    margin_db: float

    def bler_after(self) -> list[float]:
        """After each transmission that the curve was simulated with."""
        numbers = range(1, self.curve.transmissions + 1)
        values = [bler_at(self.curve.after_transmission(number), self.snr_db) for number in numbers]
        return [1.0 if value is None else value for value in values]


class Scheduler:
    """Chooses by the BLER of the first transmission, as the paper does."""

    def __init__(self, results: Results, timing: Timing, target_bler: float, blocks: int | None = None) -> None:
        require_probability("target_bler", target_bler)
        curves = results.curves
        if any(curve.tbs is None or curve.repetitions is None for curve in curves):
            raise InputError("the curves need a tbs and repetitions; add the columns to the table, or give --tbs")
        varying = varying_settings(curves)
        if conditions := [name for name in varying if name not in _SCHEDULED]:
            example = f"{conditions[0]}={curves[0].settings.get(conditions[0])}"
            raise InputError(
                f"the curves differ in {', '.join(conditions)}; choose one case, as with --where {example}"
            )
        self.names = ["tbs", *(name for name in varying if name not in ("tbs", "repetitions"))]
        self.timing, self.target_bler, self._blocks = timing, target_bler, blocks
        self._families = [
            [
                (curve, start)
                for curve in family
                if (start := usable_from_db(curve.after_transmission(1), target_bler)) is not None
            ]
            for family in families(curves)
        ]

    def options(self, snr_db_in: SnrOfBandwidth, rtt_ms: float) -> list[Option]:
        """The best first; none if the link does not close."""
        options = []
        for family in filter(None, self._families):
            snr_db = snr_db_in(bandwidth_hz(family[0][0]))
            for curve, start_db in family:
                if start_db <= snr_db:
                    options.append(Option(curve, self._link(curve, rtt_ms), snr_db, snr_db - start_db))
                    break
        return sorted(options, key=lambda option: -rates(option.link)["variable_kbps"])

    def require_options(self, snr_db_in: SnrOfBandwidth, rtt_ms: float) -> list[Option]:
        if options := self.options(snr_db_in, rtt_ms):
            return options
        shortfall_db, message = (math.inf, f"a BLER of {self.target_bler:g} is not reached by any curve at any SNR")
        for curve, start_db in (entry for family in self._families for entry in family):
            snr_db = snr_db_in(bandwidth_hz(curve))
            if start_db - snr_db < shortfall_db:
                shortfall_db = start_db - snr_db
                message = (
                    f"a BLER of {self.target_bler:g} is not reached by any curve at an SNR of {snr_db:.2f} dB; the "
                    f"nearest, {label(curve.settings, [*self.names, 'repetitions'])}, needs {shortfall_db:.2f} dB more"
                )
        raise InputError(message)

    def describe(self, option: Option) -> dict[str, Any]:
        return {name: option.curve.settings.get(name) for name in self.names} | {
            "repetitions": option.curve.repetitions,
            "snr_db": option.snr_db,
            "margin_db": option.margin_db,
            "bler": option.bler_after()[0],
            "signallable": option.curve.facts.get("signallable"),
        }

    def _link(self, curve: Curve, rtt_ms: float) -> Link:
        lengths = (curve.repetitions or 1,), (duration_ms(curve) or 1,)
        return Link(self.timing, rtt_ms, curve.tbs or 1, *lengths, bandwidth_hz(curve), self._blocks)
