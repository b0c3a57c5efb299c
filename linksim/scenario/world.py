"""The options that describe the world, resolved once into frozen values."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from linksim.arguments import fields_among
from linksim.errors import InputError, require_range
from linksim.harq.timing import Timing, make_timing
from linksim.scenario.directions import BothWays, BudgetSnr, opposite
from linksim.sky.link_budget import RadioLink, budget_of


@dataclass(frozen=True)
class StatedTiming:
    """The cell's system, and what departs from that system's timing. A field that is None departs from nothing."""

    system: str | None = None
    processes: int | None = None
    grant: str | None = None
    grant_place: str | None = None
    ack_bundle: int | None = None
    min_delay: int | None = None
    switch: int | None = None
    grant_guard: int | None = None
    grant_gap: int | None = None
    grant_repetitions: int | None = None
    ack_repetitions: int | None = None
    processing_ms: float | None = None
    k_offset: int | None = None
    grant_period: int | None = None
    max_grant_repetitions: int | None = None

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "StatedTiming":
        return cls(**fields_among(cls, options))  # type: ignore[arg-type]  # `Timing` checks them

    def timing(self, usual_system: str, direction: str) -> Timing:
        """The whole timing. `usual_system` is that of the format, and holds unless another is stated."""
        departures = {name: value for name, value in asdict(self).items() if value is not None}
        return make_timing(departures.pop("system", usual_system), direction, **departures)


@dataclass(frozen=True)
class ReverseRadio:
    """The radios of the direction against the data's. A field that is None comes from the presets."""

    carrier_ghz: float
    eirp_dbm: float | None = None
    g_over_t_db_per_k: float | None = None


@dataclass(frozen=True)
class World:
    """The link in both directions, and the timing of its cell."""

    radio_link: RadioLink  # in the data's direction
    reverse: ReverseRadio
    stated_timing: StatedTiming
    # These three stand in for what the geometry would give.
    given_rtt_ms: float | None = None
    given_snr_db: float | None = None
    given_reverse_snr_db: float | None = None

    @property
    def direction(self) -> str:
        return self.radio_link.direction

    @property
    def has_geometry(self) -> bool:
        return self.radio_link.has_geometry

    @property
    def elevation_deg(self) -> float | None:
        """The terminal's elevation, or None without a geometry."""
        return budget_of(self.radio_link, 1).elevation_deg if self.has_geometry else None

    @property
    def rtt_ms(self) -> float:
        if self.given_rtt_ms is not None:
            return self.given_rtt_ms
        if not self.has_geometry:
            raise InputError("give rtt_ms, a scenario, or a geometry such as altitude_km and elevation_deg")
        return budget_of(self.radio_link, 1).rtt_ms

    @cached_property
    def snrs(self) -> BothWays:
        """The SNR in any bandwidth. One that is given stands for both directions, unless there is a geometry."""
        snr_db, reverse_snr_db = self.given_snr_db, self.given_reverse_snr_db
        for name, value in (("snr_db", snr_db), ("reverse_snr_db", reverse_snr_db)):
            if value is not None:
                require_range(name, value)
        if snr_db is None and not self.has_geometry:
            raise InputError(
                "with curves, give snr_db, a scenario, or a geometry such as altitude_km and elevation_deg"
            )
        if reverse_snr_db is None and not self.has_geometry:
            reverse_snr_db = snr_db
        budgeted = self.snrs_at(self.radio_link)
        return BothWays(
            budgeted.forward if snr_db is None else lambda _: snr_db,
            budgeted.reverse if reverse_snr_db is None else lambda _: reverse_snr_db,
        )

    def snrs_at(self, radio_link: RadioLink) -> BothWays:
        """The SNRs of the budget with the satellite at another place, as along a pass."""
        return BothWays(BudgetSnr(radio_link), BudgetSnr(self.reversed(radio_link)))

    def reversed(self, radio_link: RadioLink) -> RadioLink:
        """The same geometry, with the radios of the other direction."""
        return replace(
            radio_link,
            direction=opposite(radio_link.direction),
            carrier_ghz=self.reverse.carrier_ghz,
            eirp_dbm=self.reverse.eirp_dbm,
            g_over_t_db_per_k=self.reverse.g_over_t_db_per_k,
        )
