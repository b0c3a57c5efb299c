"""The link budget (TR 38.821 6.1.3.1), with the satellite sets of TR 38.821 and TR 36.763."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Unpack, cast, get_args

from linksim.arguments import fields_among
from linksim.channel.environments import ENVIRONMENTS, S_BAND_GHZ, TABLE_ELEVATIONS_DEG, surroundings
from linksim.errors import InputError, require_choice, require_probability, require_range
from linksim.notes import Assumption, sorted_notes
from linksim.options.declaration import defaults_of
from linksim.options.signatures import public
from linksim.options.sky import AltitudeKm, Direction, ElevationDeg, LinkBudgetOptions
from linksim.phy.numerology import PRB_HZ
from linksim.records.containers import Shown, record
from linksim.records.scheduling import BudgetItems
from linksim.resources import read_table
from linksim.sky.derating import Derating
from linksim.sky.geometry import FEEDER_ELEVATION_DEG, round_trip_ms, slant_range_km
from linksim.sky.interference import REUSES, cir_of_reuse_db, interference_loss_db, reuse_note, saturation_notes
from linksim.sky.margins import POLAR_DEG, scintillation_db, scintillation_note, shadow_margin_db
from linksim.sky.power_class import CLASS_POWER_DBM, Waveform, power_reduction_db
from linksim.text import choice_name
from linksim.units import warn_of_wrong_units

DIRECTIONS = get_args(Direction)
_DEFAULTS = defaults_of(LinkBudgetOptions)
_BOLTZMANN_DBW = -228.6
_REFERENCE_K = 290.0
_TERMINAL_EIRP_DBM = 23.0
_PAPER_SET = "2"
_PAPER_ATMOSPHERIC_DB = 0.07
_PAPER_ELEVATION_DEG = 30.0
LEO_LIMIT_KM = 2000
# TR 36.763 6.2 counts these two, and takes a geostationary beam at the elevation of its edge.
_IOT_LOSSES_DB = {"polarisation_db": 3.0, "beam_edge_db": 3.0}
_IOT_EDGE_ELEVATION_DEG = {"set1-geo": 2.3, "set2-geo": 11.0}
_SETS_WITH_EDGE_EIRP = ("1", "2", "3")  # whose downlink EIRP those studies take as that at the beam's edge
_USUAL_ENVIRONMENT = "suburban"  # TR 38.821 Table 6.1.2-1
_USUAL_AVAILABILITY = 0.9
_FLAT_LOSSES = {"environment": "shadow_db", "availability": "shadow_db", "latitude_deg": "scintillation_db"}


@dataclass(frozen=True)
class RadioLink:
    """A geometry and the radios at its ends. What is left out comes from the satellite, or the paper."""

    altitude_km: float | None = None
    elevation_deg: float | None = None
    satellite: str | None = None  # a preset such as "set1-leo600"
    direction: str = "uplink"
    payload: str = _DEFAULTS["payload"]
    feeder_elevation_deg: float = FEEDER_ELEVATION_DEG
    carrier_ghz: float = 2.0
    eirp_dbm: float | None = None  # of the transmitter, in the whole bandwidth
    g_over_t_db_per_k: float | None = None  # of the receiver
    noise_figure_db: float = _DEFAULTS["noise_figure_db"]  # of the terminal, whose antenna has 0 dBi and 290 K
    atmospheric_db: float | None = None
    shadow_db: float = _DEFAULTS["shadow_db"]
    scintillation_db: float = _DEFAULTS["scintillation_db"]
    polarisation_db: float | None = None  # 0, or 3 in the IoT conditions
    # The satellite antenna's gain below its peak: 0, or 3 in the uplink of the IoT conditions.
    beam_edge_db: float | None = None
    iot_conditions: bool = False  # those of 3GPP's IoT studies
    environment: str | None = None  # either of these two replaces `shadow_db`
    availability: float | None = None
    latitude_deg: float | None = None  # replaces `scintillation_db`
    range_km: float | None = None  # of a real satellite; by default as the altitude and the elevation give it
    power_class: int | None = None  # without one, every format gets the whole power
    system: str | None = None  # whose power reduction applies to a waveform that names none
    cir_db: float | None = None  # the next two replace it
    frequency_reuse: int | None = None
    load: float | None = None

    def __post_init__(self) -> None:
        require_choice("direction", self.direction, DIRECTIONS)
        require_range("carrier_ghz", self.carrier_ghz, 0.01, 300)
        for name in ("noise_figure_db", "atmospheric_db", "shadow_db", "scintillation_db", *_IOT_LOSSES_DB):
            self._require_range_if_given(name, 0, 100)
        for name in ("eirp_dbm", "g_over_t_db_per_k"):
            self._require_range_if_given(name, -200, 200)
        self._require_range_if_given("latitude_deg", -90, 90)
        if self.availability is not None:
            require_probability("availability", self.availability)
        if self.environment is not None:
            object.__setattr__(self, "environment", choice_name(self.environment))
            require_choice("environment", self.environment, ENVIRONMENTS)
        if self.power_class is not None:
            require_choice("power_class", self.power_class, CLASS_POWER_DBM)
        self._check_interference()

    def _check_interference(self) -> None:
        self._require_range_if_given("cir_db", -100, 100)
        self._require_range_if_given("load", 0, 1)
        if self.frequency_reuse is not None:
            require_choice("frequency_reuse", self.frequency_reuse, REUSES)
            if self.cir_db is not None:
                raise InputError("give cir_db or frequency_reuse, not both: a reuse takes the C/I from TR 38.821")
        elif self.load is not None:
            raise InputError(f"load = {self.load:g}: needs frequency_reuse, which is 1 or 3")

    def _require_range_if_given(self, name: str, low: float, high: float) -> None:
        value = getattr(self, name)
        if value is not None:
            require_range(name, value, low, high)

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "RadioLink":
        """Make a radio link from those of the options that are its fields."""
        for name, flat in _FLAT_LOSSES.items():
            if options.get(name) is not None and options.get(flat) is not None:
                raise InputError(f"give {flat} or {name}, not both: {name} takes that loss from TR 38.811")
        return cls(**fields_among(cls, options))  # type: ignore[arg-type]

    @property
    def has_geometry(self) -> bool:
        """Whether it says where the satellite is. A budget needs that."""
        return self.altitude_km is not None or self.satellite is not None

    @property
    def shadowing(self) -> tuple[str, float] | None:
        """The environment and the availability that set the shadow margin, or None if the margin is flat."""
        if self.environment is None and self.availability is None:
            return None
        return self.environment or _USUAL_ENVIRONMENT, self.availability or _USUAL_AVAILABILITY

    @property
    def effective_cir_db(self) -> float | None:
        """The C/I in this direction, as it is given or as the reuse makes it. It is None without interference."""
        if self.frequency_reuse is None:
            return self.cir_db
        return cir_of_reuse_db(self.frequency_reuse, _given(self.load, 1.0), self.direction)

    @property
    def terminal_power_dbm(self) -> float:
        """The power of the terminal's class, or the usual one."""
        return _TERMINAL_EIRP_DBM if self.power_class is None else CLASS_POWER_DBM[self.power_class]

    def derating(self, waveform: Waveform) -> Derating:
        """What lies between this link's C/N0 and the waveform's SNR."""
        reduction_db = 0.0
        if self.power_class is not None and self.direction == "uplink":
            reduction_db = power_reduction_db(
                self.power_class, waveform._replace(system=waveform.system or self.system)
            )
        return Derating(waveform.bandwidth_hz, reduction_db, self.effective_cir_db)

    def named_values(self) -> list[tuple[str, object]]:
        """The fields and their values, as `warn_of_wrong_units` takes them."""
        return [*asdict(self).items(), (f"{self.direction} eirp_dbm", self.eirp_dbm)]


Scenario = RadioLink  # its released name


@dataclass(frozen=True)
class Budget(Shown):
    """A link budget, item by item.

    The C/N0 is at full power, against noise alone. The C/N counts the power reduction, and the SNR
    counts the interference too.
    """

    satellite: str
    direction: str
    altitude_km: float
    elevation_deg: float
    slant_range_km: float
    eirp_dbm: float
    g_over_t_db_per_k: float
    free_space_loss_db: float
    atmospheric_db: float
    shadow_db: float
    scintillation_db: float
    polarisation_db: float
    beam_edge_db: float = field(default=0.0, kw_only=True)
    cn0_dbhz: float
    bandwidth_hz: float
    power_reduction_db: float = field(default=0.0, kw_only=True)
    cnr_db: float | None = field(default=None, kw_only=True)
    interference_db: float = field(default=0.0, kw_only=True)
    snr_db: float
    rtt_ms: float
    power_class: int | None = field(default=None, kw_only=True)
    cir_db: float | None = field(default=None, kw_only=True)
    environment: str | None = field(default=None, kw_only=True)
    availability: float | None = field(default=None, kw_only=True)
    los_probability: float | None = field(default=None, kw_only=True)
    latitude_deg: float | None = field(default=None, kw_only=True)
    notes: list[str] = field(default_factory=list)
    scenario: str | None = field(default=None, kw_only=True)  # its name

    def as_dict(self) -> BudgetItems:
        items = {name: value for name, value in asdict(self).items() if value is not None}
        return record(cast(BudgetItems, {**items, **sorted_notes(self.notes)}))


def satellites() -> dict[str, dict[str, str]]:
    """The rows of 3GPP's satellite sets, by the name of their preset."""
    return {f"set{row['set']}-{row['orbit'].lower()}": row for row in read_table("sky", "satellite_sets")}


@public
def budget(
    altitude_km: AltitudeKm = None, elevation_deg: ElevationDeg = None, **options: Unpack[LinkBudgetOptions]
) -> Budget:
    """The itemised link budget, with its SNR and round trip."""
    bandwidth_hz = options.get("bandwidth_hz", _DEFAULTS["bandwidth_hz"])
    complete = RadioLink.of({"altitude_km": altitude_km, "elevation_deg": elevation_deg, **options})
    itemised = budget_of(complete, bandwidth_hz)
    warn_of_wrong_units([*complete.named_values(), ("bandwidth_hz", bandwidth_hz)])
    notes = saturation_notes(itemised.snr_db, itemised.cir_db) + itemised.notes
    if itemised.power_class is not None and complete.system is None and bandwidth_hz == PRB_HZ:
        notes.append(Assumption("180 kHz is taken as one PRB of LTE-M; for 12 tones, give --system nb-iot"))
    return replace(itemised, notes=notes)


def budget_of(scenario: RadioLink, bandwidth_hz: float, system: str | None = None, modulation: str = "qpsk") -> Budget:
    """The budget of this geometry and these radios, for the `Waveform` that the other arguments make."""
    radio_link = scenario  # the argument keeps its released name
    require_range("bandwidth_hz", bandwidth_hz, 1, 1e10)
    name = _satellite_name(radio_link)
    preset = satellites()[name]
    preset_altitude_km = float(preset["altitude_km"])
    altitude_km = _given(radio_link.altitude_km, preset_altitude_km)
    edge_elevation_deg = _IOT_EDGE_ELEVATION_DEG.get(name) if radio_link.iot_conditions else None
    elevation_deg = _elevation_deg(radio_link, preset, edge_elevation_deg)
    range_km = radio_link.range_km or slant_range_km(altitude_km, elevation_deg)
    eirp_dbm, g_over_t = _eirp_and_g_over_t(radio_link, preset, bandwidth_hz)

    environment = availability = los_probability = None
    shadow_db = radio_link.shadow_db
    if radio_link.shadowing:
        environment, availability = radio_link.shadowing
        around = surroundings(environment, elevation_deg)
        los_probability = around.los_probability
        shadow_db = shadow_margin_db(around, availability)
    losses = {
        "free_space_loss_db": 32.45 + 2 * _db(radio_link.carrier_ghz * range_km * 1000),
        "atmospheric_db": _atmospheric_db(radio_link, altitude_km),
        "shadow_db": shadow_db,
        "scintillation_db": radio_link.scintillation_db,
    }
    if radio_link.latitude_deg is not None:
        losses["scintillation_db"] = scintillation_db(radio_link.latitude_deg, radio_link.carrier_ghz)
    for term, iot_db in _iot_losses_db(radio_link.direction, name).items():
        usual_db = iot_db if radio_link.iot_conditions else 0.0
        losses[term] = _given(getattr(radio_link, term), usual_db)
    cn0_dbhz = eirp_dbm - 30 + g_over_t - _BOLTZMANN_DBW - sum(losses.values())
    derating = radio_link.derating(Waveform(bandwidth_hz, system, modulation))

    notes = _left_out(radio_link, name) + _derating_notes(radio_link, name)
    if not math.isclose(altitude_km, preset_altitude_km, rel_tol=0.01):
        notes.insert(0, Assumption(f"the radio of {name} is assumed at {altitude_km:g} km"))
    if edge_elevation_deg and radio_link.elevation_deg is None:
        edge = f"{edge_elevation_deg:g} degrees of elevation"
        notes.append(Assumption(f"the terminal is at the beam's edge, taken as {edge}"))
    return Budget(
        satellite=name,
        direction=radio_link.direction,
        altitude_km=altitude_km,
        elevation_deg=elevation_deg,
        slant_range_km=range_km,
        eirp_dbm=eirp_dbm,
        g_over_t_db_per_k=g_over_t,
        cn0_dbhz=cn0_dbhz,
        bandwidth_hz=bandwidth_hz,
        power_reduction_db=derating.power_reduction_db,
        cnr_db=derating.cnr_db(cn0_dbhz),
        interference_db=interference_loss_db(derating.cnr_db(cn0_dbhz), derating.cir_db),
        snr_db=derating.snr_db(cn0_dbhz),
        power_class=radio_link.power_class if radio_link.direction == "uplink" else None,
        cir_db=derating.cir_db,
        rtt_ms=round_trip_ms(altitude_km, elevation_deg, radio_link.feeder_elevation_deg, radio_link.payload, range_km),
        environment=environment,
        availability=availability,
        los_probability=los_probability,
        latitude_deg=radio_link.latitude_deg,
        notes=notes + _margin_notes(radio_link, elevation_deg),
        scenario=None,
        **losses,
    )


def _elevation_deg(radio_link: RadioLink, preset: Mapping[str, str], edge_elevation_deg: float | None) -> float:
    if radio_link.elevation_deg is not None:
        return radio_link.elevation_deg
    if edge_elevation_deg is not None:
        return edge_elevation_deg
    if radio_link.satellite and preset["budget_elevation_deg"]:
        return float(preset["budget_elevation_deg"])
    return _PAPER_ELEVATION_DEG


def _eirp_and_g_over_t(radio_link: RadioLink, preset: Mapping[str, str], bandwidth_hz: float) -> tuple[float, float]:
    """The transmitter's EIRP in dBm, and the receiver's G/T in dB/K."""
    if radio_link.direction == "uplink":
        eirp_dbm = radio_link.terminal_power_dbm
        g_over_t = float(preset["g_over_t_db_per_k"])
    else:
        eirp_dbm = float(preset["eirp_density_dbw_per_mhz"]) + 30 + _db(bandwidth_hz / 1e6)
        g_over_t = -radio_link.noise_figure_db - _db(_REFERENCE_K)
    return _given(radio_link.eirp_dbm, eirp_dbm), _given(radio_link.g_over_t_db_per_k, g_over_t)


def _atmospheric_db(radio_link: RadioLink, altitude_km: float) -> float:
    if radio_link.atmospheric_db is not None:
        return radio_link.atmospheric_db
    if altitude_km > LEO_LIMIT_KM:
        return 0.2
    return 0.1 if radio_link.satellite else _PAPER_ATMOSPHERIC_DB


def _margin_notes(radio_link: RadioLink, elevation_deg: float) -> list[str]:
    notes: list[str] = []
    if radio_link.latitude_deg is not None:
        note = scintillation_note(radio_link.latitude_deg)
        notes.append(note if abs(radio_link.latitude_deg) > POLAR_DEG else Assumption(note))
    if radio_link.shadowing:
        environment, availability = radio_link.shadowing
        text = (
            f"the shadow margin covers {100 * availability:g} % of {environment} terminals, by the line-of-sight "
            "probability, clutter and shadowing of TR 38.811 at the nearest of its elevations"
        )
        if radio_link.environment is None:
            text += "; --environment was not given"
        if radio_link.availability is None:
            text += "; --availability was not given"
        notes.append(Assumption(text))
        lowest_deg = TABLE_ELEVATIONS_DEG[0]
        if elevation_deg < lowest_deg - 0.01:
            notes.append(f"TR 38.811 starts at {lowest_deg} degrees, and shadowing is likely worse below")
    if notes and not S_BAND_GHZ[0] <= radio_link.carrier_ghz <= S_BAND_GHZ[1]:
        notes.append(f"the margins from TR 38.811 are those of the S band, not of {radio_link.carrier_ghz:g} GHz")
    return notes


def _derating_notes(radio_link: RadioLink, name: str) -> list[str]:
    notes: list[str] = []
    if radio_link.power_class is not None and radio_link.direction == "uplink":
        notes.append(Assumption("the terminal reduces its power for wide formats by as much as TS 36.101 allows"))
    if radio_link.frequency_reuse is not None:
        notes.append(reuse_note(radio_link.frequency_reuse, _given(radio_link.load, 1.0), name))
    return notes


def _iot_losses_db(direction: str, name: str) -> dict[str, float]:
    """What 3GPP's IoT studies count in this direction, beyond the preset `name`."""
    if direction == "downlink" and satellites()[name]["set"] in _SETS_WITH_EDGE_EIRP:
        return _IOT_LOSSES_DB | {"beam_edge_db": 0.0}
    return _IOT_LOSSES_DB


def _left_out(radio_link: RadioLink, name: str) -> list[str]:
    """Note the losses of 3GPP's IoT studies that a preset leaves out."""
    causes = {"polarisation_db": "polarisation", "beam_edge_db": "the beam's edge"}
    missing = [
        f"{loss_db:g} dB for {causes[term]}"
        for term, loss_db in _iot_losses_db(radio_link.direction, name).items()
        if loss_db and getattr(radio_link, term) is None
    ]
    if radio_link.iot_conditions or not radio_link.satellite or not missing:
        return []
    return [Assumption(f"{name} leaves out the {' and '.join(missing)} of 3GPP's IoT studies; see --iot-conditions")]


def _satellite_name(radio_link: RadioLink) -> str:
    """The preset asked for, or the paper's set at the nearest of its orbits."""
    if radio_link.satellite:
        require_choice("satellite", choice_name(radio_link.satellite), satellites())
        return choice_name(radio_link.satellite)
    altitude_km = radio_link.altitude_km
    if altitude_km is None:
        raise InputError(f"give a scenario, altitude_km, or a satellite: {', '.join(satellites())}")
    require_range("altitude_km", altitude_km, 1, 400_000)
    orbits = {name: float(row["altitude_km"]) for name, row in satellites().items() if row["set"] == _PAPER_SET}
    return min(orbits, key=lambda name: abs(orbits[name] - altitude_km))


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
