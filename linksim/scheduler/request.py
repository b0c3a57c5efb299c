"""The keyword arguments that the scheduling commands share, sorted into timing, geometry and curves."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, cast

from linksim.arguments import whole_number
from linksim.channel.environments import nearest_elevation_deg
from linksim.errors import InputError, require_probability, require_range
from linksim.harq.blocks import BLOCK_RULES, PAPER
from linksim.harq.rates import Link
from linksim.harq.timing import Timing, make_timing
from linksim.options.curves import DEFAULT_TARGET_BLER as DEFAULT_TARGET_BLER
from linksim.options.curves import TableReading
from linksim.options.declaration import declarations
from linksim.options.scheduling import DEFAULT_CONTROL_BLER, AllocationOptions, LoopOptions, OperatingPoint
from linksim.options.settings import SettingKeys
from linksim.scheduler.directions import BothWays, opposite
from linksim.sky.link_budget import Scenario, budget_of
from linksim.text import choice_name
from linksim.units import warn_of_wrong_units

if TYPE_CHECKING:
    from linksim.analysis.curves import Results
    from linksim.scheduler.control import ControlCurves
    from linksim.scheduler.decision import Option, Scheduler
    from linksim.scheduler.loop_curves import LoopCurves

_TIMING_KEYS = [field.name for field in fields(Timing)]
_SCENARIO_KEYS = [field.name for field in fields(Scenario)]
_ALLOCATION_KEYS = list(declarations(AllocationOptions))
_CURVE_KEYS = [
    "where",
    "target_bler",
    "snr_db",
    "reverse_snr_db",
    *declarations(TableReading),
    *declarations(LoopOptions),
]
_REVERSE_RADIOS = ["reverse_carrier_ghz", "reverse_eirp_dbm", "reverse_g_over_t_db_per_k"]


class Request:
    def __init__(self, given: OperatingPoint) -> None:
        """`given` holds only what the user gave, because much else takes its default from the curves."""
        self.given = cast(OperatingPoint, {name: value for name, value in given.items() if value is not None})
        self._stated = Scenario.of(self.given)
        self.has_geometry = bool(self._pick(["altitude_km", "satellite"]))
        self.has_curves = "curves" in self.given
        stray = [
            name
            for name, value in self._pick(_SCENARIO_KEYS + _REVERSE_RADIOS).items()
            if name != "direction" and value is not False
        ]
        if stray and not self.has_geometry:
            raise InputError(f"{stray[0]} is part of a geometry, which needs altitude_km or a satellite")
        if not self.has_curves and (stray := list(self._pick(_CURVE_KEYS))):
            raise InputError(f"{stray[0]} applies only with curves")
        warn_of_wrong_units([*self._stated.named_values(), *self.given.items()])

    @cached_property
    def scenario(self) -> Scenario:
        """As given, with the curves' carrier and direction where none is, and their environment for an availability."""
        if not self.has_curves:
            return self._stated
        from linksim.scheduler.conflicts import carrier_of, direction_of, environment_of

        curves = self._selected.curves
        return replace(
            self._stated,
            carrier_ghz=self.given.get("carrier_ghz") or carrier_of(curves) or self._stated.carrier_ghz,
            direction=self.given.get("direction") or direction_of(curves) or self._stated.direction,
            environment=self._stated.environment or (environment_of(curves) if self._stated.availability else None),
        )

    @property
    def rtt_ms(self) -> float:
        if (rtt_ms := self.given.get("rtt_ms")) is not None:
            return rtt_ms
        if not self.has_geometry:
            raise InputError("give rtt_ms, or a geometry such as altitude_km and elevation_deg")
        return budget_of(self.scenario, 1).rtt_ms

    def snr_db_in(self, bandwidth_hz: float) -> float:
        return self.snrs(bandwidth_hz)

    @cached_property
    def snrs(self) -> BothWays:
        """An SNR that is given stands for both directions, unless the other has its own or a geometry."""
        snr_db, reverse_snr_db = self.given.get("snr_db"), self.given.get("reverse_snr_db")
        for name, value in (("snr_db", snr_db), ("reverse_snr_db", reverse_snr_db)):
            require_range(name, value or 0)
        if snr_db is None and not self.has_geometry:
            raise InputError("with curves, give snr_db, or a geometry such as altitude_km and elevation_deg")
        if reverse_snr_db is None and not self.has_geometry:
            reverse_snr_db = snr_db
        budgeted = self.snrs_at(self.scenario)
        return BothWays(
            budgeted.forward if snr_db is None else lambda _: snr_db,
            budgeted.reverse if reverse_snr_db is None else lambda _: reverse_snr_db,
        )

    def snrs_at(self, scenario: Scenario) -> BothWays:
        return BothWays(
            cache(lambda bandwidth_hz: budget_of(scenario, bandwidth_hz).snr_db),
            cache(lambda bandwidth_hz: budget_of(self.reversed(scenario), bandwidth_hz).snr_db),
        )

    def reversed(self, scenario: Scenario) -> Scenario:
        eirp_dbm, g_over_t = self.given.get("reverse_eirp_dbm"), self.given.get("reverse_g_over_t_db_per_k")
        radio = replace(scenario, eirp_dbm=eirp_dbm, g_over_t_db_per_k=g_over_t)
        return replace(radio, direction=opposite(scenario.direction), carrier_ghz=self._reverse_carrier_ghz)

    @cached_property
    def _reverse_carrier_ghz(self) -> float:
        from linksim.scheduler.conflicts import carrier_of

        control = self.loop.control.get("grant" if self.scenario.direction == "uplink" else "ack")
        given = self.given.get("reverse_carrier_ghz") or self.given.get("carrier_ghz")
        return given or (control and carrier_of(control.curves)) or self.scenario.carrier_ghz

    @cached_property
    def results(self) -> "Results":
        """Of several elevations, the one nearest the geometry's."""
        return _nearest(self._selected, budget_of(self.scenario, 1).elevation_deg if self.has_geometry else None)

    @cached_property
    def curve_elevations_deg(self) -> list[float]:
        """Empty unless the curves have several."""
        from linksim.scheduler.conflicts import elevations_of

        by_role = [elevations_of(each.curves) for each in (self._selected, *self.loop.control.values())]
        return sorted({elevation_deg for own in by_role if len(own) > 1 for elevation_deg in own})

    @property
    def _selected(self) -> "Results":
        return self._in_environment(self.loop.data)

    def _in_environment(self, results: "Results") -> "Results":
        if self._stated.environment and len({curve.stated("environment") for curve in results.curves}) > 1:
            return results.matching({"environment": self._stated.environment})
        return results

    @cached_property
    def loop(self) -> "LoopCurves":
        from linksim.analysis.loading import joined_selections, table_options_in, where_in
        from linksim.scheduler.loop_curves import load_loop

        if (sources := self.given.get("curves")) is None:
            raise InputError("give curves: a result file or a BLER table")
        selected = self._pick(["tbs", *_ALLOCATION_KEYS])
        if "repetitions" in self.given:
            if len(counts := self._repetitions()) > 1:
                raise InputError("with curves, give at most one repetition count")
            selected["repetitions"] = counts[0]
        where = joined_selections(where_in(self.given), selected)
        return load_loop(sources, where, table_options_in(self.given), self.given.get("direction"))

    def scheduler(self, target_bler: float | None = None, elevation_deg: float | None = None) -> "Scheduler":
        """`elevation_deg` is one of `curve_elevations_deg`, in place of that nearest the geometry's."""
        from linksim.scheduler.conflicts import system_of
        from linksim.scheduler.decision import Scheduler

        timing_of = cache(self._timing)
        target = self.given.get("target_bler", DEFAULT_TARGET_BLER) if target_bler is None else target_bler
        if elevation_deg is None and self.has_geometry:
            elevation_deg = budget_of(self.scenario, 1).elevation_deg
        results = _nearest(self._selected, elevation_deg)
        control = {role: self._control(role, elevation_deg) for role in self.loop.control}
        return Scheduler(results, lambda curve: timing_of(system_of(curve)), target, self._blocks(), control)

    def _control(self, role: str, elevation_deg: float | None) -> "ControlCurves":
        from linksim.scheduler.control import ControlCurves

        require_probability("control_bler", target := self.given.get("control_bler", DEFAULT_CONTROL_BLER))
        curves = _nearest(self._in_environment(self.loop.control[role]), elevation_deg).curves
        repetitions = self.given.get("grant_repetitions") if role == "grant" else self.given.get("ack_repetitions")
        is_reverse = (role == "grant") == (self.scenario.direction == "uplink")
        return ControlCurves(role, curves, is_reverse, target, repetitions)

    def notes(
        self, scheduler: "Scheduler", rtts_ms: tuple[float, float] | None = None, scenarios: Sequence[Scenario] = ()
    ) -> list[str]:
        """What is assumed about the curves, and where they conflict with the rest.

        A pass gives its range of round trips, and the scenarios along it at which these curves serve.
        """
        from linksim.scheduler.notes import assumptions

        return assumptions(self, scheduler, rtts_ms or (self.rtt_ms, self.rtt_ms), scenarios)

    def options(self, scheduler: "Scheduler") -> "list[Option]":
        return scheduler.require_options(self.snrs, self.rtt_ms)

    def link(self, default_tbs: int | None = None) -> Link:
        """The operating point: the best that the curves allow, or the one given."""
        if self.has_curves:
            return self.options(self.scheduler())[0].link
        tbs = self.given.get("tbs", default_tbs)
        if tbs is None or "repetitions" not in self.given:
            raise InputError(f"give {'tbs and ' * (default_tbs is None)}repetitions, or curves to choose from")
        tbs, blocks = whole_number("tbs", tbs, 1, 1_000_000), self._blocks()
        repetitions, allocation = self._repetitions(), self._pick(_ALLOCATION_KEYS)
        lengths, bandwidth_hz = repetitions, 180_000
        if not allocation:
            timing = self._timing("lte-m")
        else:
            from linksim.config import make_settings
            from linksim.config.channels import CHANNEL_OF_KEY

            channel = CHANNEL_OF_KEY[next(iter(allocation))]
            system = channel.system(allocation)
            timing = self._timing(system)
            if not timing.system.startswith(system) or timing.direction != channel.direction:
                raise InputError(f"{', '.join(allocation)}: applies only to the NB-IoT {channel.direction}")
            keys = cast(SettingKeys[None], {"channel": channel.name, "tbs": tbs, "speed_kmh": 0, **allocation})
            formats = [make_settings(**keys | {"repetitions": count}) for count in repetitions]
            lengths, bandwidth_hz = tuple(entry.duration_ms for entry in formats), formats[0].bandwidth_hz
        count, rule = (None, blocks) if isinstance(blocks, str) else (blocks, PAPER)
        return Link(timing, self.rtt_ms, tbs, repetitions, lengths, bandwidth_hz, count, rule)

    @property
    def shares_a_given_eirp(self) -> bool:
        """Grants and downlink data each get all of it, and so cannot be sent together."""
        is_open = self.has_curves and "eirp_dbm" in self.given and "grant_place" not in self.given
        return is_open and self.scenario.direction == "downlink" and "grant" in self.loop.control

    def _timing(self, usual_system: str) -> Timing:
        overrides = self._pick([name for name in _TIMING_KEYS if name not in ("system", "direction")])
        if self.shares_a_given_eirp:
            overrides["grant_place"] = "apart"
        return make_timing(self.given.get("system", usual_system) or "", self.scenario.direction, **overrides)

    def _blocks(self) -> int | str | None:
        """A count, or the rule that chooses one."""
        blocks = self.given.get("blocks")
        if not isinstance(blocks, str):
            return None if blocks is None else whole_number("blocks", blocks, low=1)
        if (name := choice_name(blocks)) in BLOCK_RULES:
            return name
        if not (name.isdecimal() and len(name) < 10):
            raise InputError(f"blocks = {blocks!r}: must be best, paper or a whole number from 1")
        return whole_number("blocks", int(name), low=1)

    def _repetitions(self) -> tuple[int, ...]:
        given = self.given["repetitions"]
        counts = cast(list[int], given if isinstance(given, list) else [given])
        if not counts:
            raise InputError(f"repetitions = {given}: must be a whole number, or one for each block")
        return tuple(whole_number("repetitions", count, 1, 2048) for count in counts)

    def _pick(self, names: Sequence[str]) -> dict[str, object]:
        return {name: self.given.get(name) for name in names if name in self.given}


def _nearest(results: "Results", elevation_deg: float | None) -> "Results":
    from linksim.scheduler.conflicts import elevations_of

    if elevation_deg is None or len(made_deg := elevations_of(results.curves)) < 2:
        return results
    return results.matching({"elevation_deg": nearest_elevation_deg(made_deg, elevation_deg)})
