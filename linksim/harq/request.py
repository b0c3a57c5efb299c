"""The keyword arguments that the scheduling commands share, sorted into timing, geometry and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from linksim.analysis.link_budget import Scenario, budget_of
from linksim.errors import InputError, did_you_mean, require_range
from linksim.harq.rates import Link
from linksim.harq.timing import Timing, make_timing

if TYPE_CHECKING:
    from linksim.analysis.curves import Results
    from linksim.harq.decision import Option, Scheduler

_TIMING_KEYS = [field.name for field in fields(Timing)]
_SCENARIO_KEYS = [field.name for field in fields(Scenario)]
_NPUSCH_KEYS = ["tones", "spacing_khz", "resource_units"]
_OWN_KEYS = ["tbs", "repetitions", "rtt_ms", "blocks", "curves", "where", "target_bler", "snr_db"]
DEFAULT_TARGET_BLER = 0.1


class Request:
    def __init__(self, given: Mapping[str, Any]) -> None:
        known = [*_OWN_KEYS, *_NPUSCH_KEYS, *_TIMING_KEYS, *_SCENARIO_KEYS]
        for name in given:
            if name not in known:
                raise InputError(f"unknown argument '{name}': {did_you_mean(name, known)}")
        self.given = {name: value for name, value in given.items() if value is not None}
        self.scenario = Scenario(**self._pick(_SCENARIO_KEYS))
        self.has_geometry = bool(self._pick(["altitude_km", "satellite"]))
        self.has_curves = "curves" in self.given
        if not self.has_geometry and (stray := [name for name in self._pick(_SCENARIO_KEYS) if name != "direction"]):
            raise InputError(f"{stray[0]} is part of a geometry, which needs altitude_km or a satellite")
        if not self.has_curves and (stray := list(self._pick(["where", "target_bler", "snr_db"]))):
            raise InputError(f"{stray[0]} applies only with curves")

    @property
    def rtt_ms(self) -> float:
        if "rtt_ms" in self.given:
            return self.given["rtt_ms"]
        if not self.has_geometry:
            raise InputError("give rtt_ms, or a geometry such as altitude_km and elevation_deg")
        return budget_of(self.scenario, 1).rtt_ms

    def snr_db_in(self, bandwidth_hz: float) -> float:
        if "snr_db" in self.given:
            require_range("snr_db", self.given["snr_db"])
            return self.given["snr_db"]
        if not self.has_geometry:
            raise InputError("with curves, give snr_db, or a geometry such as altitude_km and elevation_deg")
        return budget_of(self.scenario, bandwidth_hz).snr_db

    @cached_property
    def results(self) -> "Results":
        from linksim.analysis.loading import load

        where = self._pick(["tbs", *_NPUSCH_KEYS]) | dict(self.given.get("where", {}))
        if "repetitions" in self.given:
            if len(counts := self._repetitions()) > 1:
                raise InputError("with curves, give at most one repetition count")
            where["repetitions"] = counts[0]
        return load(self.given["curves"], **where)

    def scheduler(self, target_bler: float | None = None) -> "Scheduler":
        from linksim.harq.decision import Scheduler

        settings = self.results.curves[0].settings
        is_npusch = settings.get("channel") == "npusch" or settings.get("tones")
        system = "nb-iot" if is_npusch else "lte-m-mode-b" if settings.get("rv_period") == 4 else "lte-m"
        timing = make_timing(**{"system": system} | self._pick(_TIMING_KEYS))
        target = self.given.get("target_bler", DEFAULT_TARGET_BLER) if target_bler is None else target_bler
        return Scheduler(self.results, timing, target, self.given.get("blocks"))

    def options(self, scheduler: "Scheduler") -> "list[Option]":
        return scheduler.require_options(self.snr_db_in, self.rtt_ms)

    def link(self, default_tbs: int | None = None) -> Link:
        """The operating point: the best that the curves allow, or the one given."""
        if self.has_curves:
            return self.options(self.scheduler())[0].link
        tbs = self.given.get("tbs", default_tbs)
        if tbs is None or "repetitions" not in self.given:
            raise InputError(f"give {'tbs and ' * (default_tbs is None)}repetitions, or curves to choose from")
        repetitions, npusch = self._repetitions(), self._pick(_NPUSCH_KEYS)
        timing = make_timing(**({"system": "nb-iot"} if npusch else {}) | self._pick(_TIMING_KEYS))
        lengths, bandwidth_hz = repetitions, 180_000
        if npusch:
            if timing.grants_overlap_data or not timing.is_uplink:
                raise InputError(f"{', '.join(npusch)}: applies only to the NB-IoT uplink")
            from linksim.config import make_settings

            blocks = [
                make_settings(channel="npusch", tbs=tbs, repetitions=n, speed_kmh=0, **npusch) for n in repetitions
            ]
            lengths, bandwidth_hz = tuple(block.duration_ms for block in blocks), blocks[0].bandwidth_hz
        return Link(timing, self.rtt_ms, tbs, repetitions, lengths, bandwidth_hz, self.given.get("blocks"))

    def _repetitions(self) -> tuple[int, ...]:
        given = self.given["repetitions"]
        counts = tuple(given) if isinstance(given, Sequence) else (given,)
        if not counts or any(count != int(count) for count in counts):
            raise InputError(f"repetitions = {given}: must be a whole number, or one for each block")
        return tuple(map(int, counts))

    def _pick(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: self.given[name] for name in names if name in self.given}
