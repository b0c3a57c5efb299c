"""The keyword arguments that the scheduling commands share, sorted into timing, geometry and curves."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, cast

from linksim.arguments import whole_number
from linksim.channel.environments import nearest_elevation_deg
from linksim.errors import InputError, require_range
from linksim.harq.blocks import BLOCK_RULES, PAPER
from linksim.harq.rates import Link, timing_notes
from linksim.harq.timing import Timing, make_timing
from linksim.options.curves import DEFAULT_TARGET_BLER as DEFAULT_TARGET_BLER
from linksim.options.curves import TableReading
from linksim.options.declaration import declarations
from linksim.options.scheduling import AllocationOptions, OperatingPoint
from linksim.options.settings import SettingKeys
from linksim.sky.link_budget import Scenario, budget_of
from linksim.text import choice_name
from linksim.units import warn_of_wrong_units

if TYPE_CHECKING:
    from linksim.analysis.curves import Results
    from linksim.harq.decision import Option, Scheduler

_TIMING_KEYS = [field.name for field in fields(Timing)]
_SCENARIO_KEYS = [field.name for field in fields(Scenario)]
_ALLOCATION_KEYS = list(declarations(AllocationOptions))
_CURVE_KEYS = ["where", "target_bler", "snr_db", *declarations(TableReading)]


class Request:
    def __init__(self, given: OperatingPoint) -> None:
        """`given` holds only what the user gave, because much else takes its default from the curves."""
        self.given = cast(OperatingPoint, {name: value for name, value in given.items() if value is not None})
        self._stated = Scenario.of(self.given)
        self.has_geometry = bool(self._pick(["altitude_km", "satellite"]))
        self.has_curves = "curves" in self.given
        stray = [
            name for name, value in self._pick(_SCENARIO_KEYS).items() if name != "direction" and value is not False
        ]
        if stray and not self.has_geometry:
            raise InputError(f"{stray[0]} is part of a geometry, which needs altitude_km or a satellite")
        if not self.has_curves and (stray := list(self._pick(_CURVE_KEYS))):
            raise InputError(f"{stray[0]} applies only with curves")
        warn_of_wrong_units([*self._stated.named_values(), *self.given.items()])
        self._budget_snr_db = cache(lambda bandwidth_hz: budget_of(self.scenario, bandwidth_hz).snr_db)

    @cached_property
    def scenario(self) -> Scenario:
        """As given, with the curves' carrier and direction where none is, and their environment for an availability."""
        if not self.has_curves:
            return self._stated
        from linksim.harq.conflicts import carrier_of, direction_of, environment_of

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
        if (snr_db := self.given.get("snr_db")) is not None:
            require_range("snr_db", snr_db)
            return snr_db
        if not self.has_geometry:
            raise InputError("with curves, give snr_db, or a geometry such as altitude_km and elevation_deg")
        return self._budget_snr_db(bandwidth_hz)

    @cached_property
    def results(self) -> "Results":
        """Of several elevations, the one nearest the geometry's."""
        if not (self.has_geometry and self.curve_elevations_deg):
            return self._selected
        return self._results_near(budget_of(self.scenario, 1).elevation_deg)

    @cached_property
    def curve_elevations_deg(self) -> list[float]:
        """Empty unless the curves have several."""
        from linksim.harq.conflicts import elevations_of

        elevations_deg = elevations_of(self._selected.curves)
        return elevations_deg if len(elevations_deg) > 1 else []

    def _results_near(self, elevation_deg: float) -> "Results":
        return self._selected.matching(
            {"elevation_deg": nearest_elevation_deg(self.curve_elevations_deg, elevation_deg)}
        )

    @cached_property
    def _selected(self) -> "Results":
        from linksim.analysis.loading import joined_selections, load_where, table_options_in, where_in

        if (source := self.given.get("curves")) is None:
            raise InputError("give curves: a result file or a BLER table")
        selected = self._pick(["tbs", *_ALLOCATION_KEYS])
        if "repetitions" in self.given:
            if len(counts := self._repetitions()) > 1:
                raise InputError("with curves, give at most one repetition count")
            selected["repetitions"] = counts[0]
        results = load_where(source, joined_selections(where_in(self.given), selected), table_options_in(self.given))
        if self._stated.environment and len({curve.stated("environment") for curve in results.curves}) > 1:
            return results.matching({"environment": self._stated.environment})
        return results

    def scheduler(self, target_bler: float | None = None, elevation_deg: float | None = None) -> "Scheduler":
        """`elevation_deg` is one of `curve_elevations_deg`, in place of that nearest the geometry's."""
        from linksim.harq.conflicts import system_of
        from linksim.harq.decision import Scheduler

        timing_of = cache(self._timing)
        target = self.given.get("target_bler", DEFAULT_TARGET_BLER) if target_bler is None else target_bler
        results = self.results if elevation_deg is None else self._results_near(elevation_deg)
        return Scheduler(results, lambda curve: timing_of(system_of(curve)), target, self._blocks())

    def notes(
        self, scheduler: "Scheduler", rtts_ms: tuple[float, float] | None = None, scenarios: Sequence[Scenario] = ()
    ) -> list[str]:
        """What is assumed about the curves, and where they conflict with the rest.

        A pass gives its range of round trips, and the scenarios along it at which these curves serve.
        """
        from linksim.analysis.formats import format_assumptions
        from linksim.harq import conflicts

        curves = scheduler.curves
        system = scheduler.timing.system if "system" in self.given else None
        notes = [*scheduler.notes, *format_assumptions(curves)]
        notes += sorted({note for entry in scheduler.formats for note in timing_notes(entry.timing)})
        notes += conflicts.timing_conflicts(curves, self.scenario.direction, system)
        notes += conflicts.traffic_conflicts(curves)
        notes += conflicts.gap_conflicts(curves, *rtts_ms or (self.rtt_ms, self.rtt_ms))
        if self.has_geometry and self.curve_elevations_deg:
            choices = ", ".join(f"{elevation_deg:g}" for elevation_deg in self.curve_elevations_deg)
            used = (
                "each step takes the nearest" if scenarios else f"those of {curves[0].stated('elevation_deg'):g} serve"
            )
            notes.append(f"the curves are of {choices} degrees of elevation, and {used}")
        if "snr_db" not in self.given:
            budgets = [budget_of(scenario, 1) for scenario in scenarios or [self.scenario]]
            notes += dict.fromkeys(note for budget in budgets for note in budget.notes)
            notes += conflicts.budget_conflicts(curves, self.scenario, budgets[0])
            return notes + conflicts.environment_conflicts(curves, budgets)
        if len({entry.bandwidth_hz for entry in scheduler.formats}) > 1:
            notes.append(
                "snr_db is taken in each curve's own bandwidth, which gives wider formats more power; a geometry "
                "compares them at one power"
            )
        return notes

    def options(self, scheduler: "Scheduler") -> "list[Option]":
        return scheduler.require_options(self.snr_db_in, self.rtt_ms)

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

    def _timing(self, usual_system: str) -> Timing:
        overrides = self._pick([name for name in _TIMING_KEYS if name not in ("system", "direction")])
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
