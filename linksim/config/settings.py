"""The settings of one curve: everything about the link but its SNR."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from linksim.channel.doppler import max_doppler_hz
from linksim.channel.profiles import FIXED_PROFILES, SCALED_PROFILES, TapProfile, named_profile
from linksim.config.fields import Choice, Frozen, Real, Whole, key, real, sections_of, whole
from linksim.phy.npusch import BURST_MS, SLOTS_PER_UNIT, NpuschFormat
from linksim.phy.numerology import NUMEROLOGIES, SUBCARRIERS_PER_PRB, Numerology
from linksim.phy.transport_block import RESOURCE_UNITS
from linksim.text import choice_name

PROFILES = (*SCALED_PROFILES, *FIXED_PROFILES, "awgn", "custom")
MAX_REPETITIONS = 2048
MAX_TRANSMISSIONS = 8
MAX_TAPS = 24
DOPPLER_DECIMALS = 6
SEGMENTS_MS = (0, 2, 4, 8, 16, 32, 64, 128, 256)

_MODULATION_ALIASES = {"pi/2-bpsk": "bpsk", "pi/4-qpsk": "qpsk", "16-qam": "16qam", "qam16": "16qam"}


def _one_of(*choices: object) -> AfterValidator:
    def check(value: object) -> object:
        if value not in choices:
            raise ValueError
        return value

    return AfterValidator(check)


def _modulation(value: object) -> object:
    name = choice_name(str(value))
    return _MODULATION_ALIASES.get(name, name)


class Tap(Frozen):
    delay_ns: Real = Field(ge=0)
    power_db: Real = Field(ge=-100, le=100)
    fading: Annotated[Literal["rayleigh", "los"], Choice] = "rayleigh"


class Settings(Frozen):
    """Build one with `make_settings`. Defaults are the paper's; a key that does not apply is None.

    Points are keyed by how their settings differ from these defaults, so a default must never change.
    """

    channel: Annotated[Literal["pusch", "npusch"], Choice] = key("link", "pusch", '"pusch" or "npusch"')
    tbs: Whole = whole("link", 504, 1, 100_000)
    repetitions: Whole = whole("link", 12, 1, MAX_REPETITIONS)
    prbs: Whole | None = whole("link", 1, 1, 6)
    modulation: Annotated[Literal["bpsk", "qpsk", "16qam"], BeforeValidator(_modulation)] = key(
        "link", "qpsk", '"qpsk", "16qam" or, on a single tone, "bpsk"'
    )
    rv_period: Annotated[Whole, _one_of(1, 4)] | None = key("link", 1, "1 (CE mode A) or 4 (CE mode B)")
    tones: Annotated[Whole, _one_of(*SLOTS_PER_UNIT)] | None = key("link", None, "1, 3, 6 or 12")
    spacing_khz: Annotated[Real, _one_of(*NUMEROLOGIES)] = key("link", 15.0, "15 or 3.75")
    resource_units: Annotated[Whole, _one_of(*RESOURCE_UNITS)] | None = key("link", None, "1 to 6, 8 or 10")
    max_transmissions: Whole = whole("link", 1, 1, MAX_TRANSMISSIONS)
    harq_rtt_ms: Real | None = real("link", None, 0, 2000)
    hop_interval_subframes: Annotated[Whole, _one_of(0, 1, 2, 4, 8, 16)] = key(
        "link", 0, "1, 2, 4, 8, 16, or 0 for no hopping"
    )
    hop_offset_prbs: Whole | None = whole("link", None, 1, 100)
    segment_ms: Annotated[Whole, _one_of(*SEGMENTS_MS)] = key(
        "link", 0, "a power of two from 2 to 256, or 0 for no segments"
    )
    segment_gap: Annotated[Literal["none", "symbol", "slot", "subframe"], Choice] = key(
        "link", "none", '"none", "symbol", "slot" or "subframe"'
    )
    uplink_gaps: bool = key("link", False, "true or false")
    rnti: Whole = whole("link", 61, 0, 65535)
    cell_id: Whole = whole("link", 0, 0, 503)

    profile: Annotated[str, Choice, _one_of(*PROFILES)] = key("channel", "ntn-tdl-a", "one of " + ", ".join(PROFILES))
    taps: tuple[Tap, ...] | None = key(
        "channel",
        None,
        f'a list of 1 to {MAX_TAPS} tables like {{ delay_ns = 0, power_db = -3, fading = "rayleigh" }}',
        min_length=1,
        max_length=MAX_TAPS,
    )
    delay_spread_ns: Real | None = key("channel", 2.0, "a number, 0 or more", ge=0)
    carrier_ghz: Real = real("channel", 2.0, 0.1, 100)
    speed_kmh: Real | None = real("channel", 15.0, 0, 2000)
    doppler_hz: Real = real("channel", round(max_doppler_hz(15, 2), DOPPLER_DECIMALS), 0, 2500)
    max_cfo_hz: Real = real("channel", 34.0, 0, 7500)
    cfo_hz: Real = real("channel", 0.0, -7500, 7500)
    cfo_drift_hz_per_s: Real = real("channel", 0.0, -10_000, 10_000)
    timing_drift_us_per_s: Real = real("channel", 0.0, -200, 200)

    antennas: Annotated[Whole, _one_of(1, 2, 4)] = key("receiver", 2, "1, 2 or 4")
    estimator: Annotated[Literal["average", "lmmse", "ideal"], Choice] = key(
        "receiver", "average", '"average", "lmmse" or "ideal"'
    )
    window_subframes: Whole = whole("receiver", 5, 1, 256)
    cfo_correction: bool = key("receiver", False, "true or false")
    cfo_window_subframes: Whole | None = whole("receiver", None, 2, 2048)
    iterations: Whole = whole("receiver", 8, 1, 64)

    @property
    def numerology(self) -> Numerology:
        return NUMEROLOGIES[self.spacing_khz]

    @property
    def subcarriers(self) -> int:
        return self.tones or SUBCARRIERS_PER_PRB * (self.prbs or 1)

    @property
    def bandwidth_hz(self) -> int:
        return self.subcarriers * self.numerology.spacing_hz

    @property
    def npusch_format(self) -> NpuschFormat:
        return NpuschFormat(self.subcarriers, self.spacing_khz, self.resource_units or 1, self.repetitions)

    @property
    def slots(self) -> int:
        """In one transmission."""
        return self.npusch_format.slots if self.channel == "npusch" else 2 * self.repetitions

    @property
    def duration_ms(self) -> int:
        """Of one transmission, gaps included."""
        return self.npusch_format.duration_ms if self.channel == "npusch" else self.repetitions

    @property
    def block_span_s(self) -> float:
        """Of all a block's transmissions, each with its HARQ gap."""
        return self.max_transmissions * (self.duration_ms + (self.harq_rtt_ms or 0)) / 1000

    @property
    def fading_doppler_hz(self) -> float:
        """0 in a channel that does not fade, whatever the speed."""
        return self.doppler_hz if self.tap_profile.fades else 0.0

    @property
    def drift_span_s(self) -> float:
        """The longest time for which frequency and timing drift before the terminal compensates again."""
        burst_ms = BURST_MS if self.channel == "npusch" or self.uplink_gaps else self.duration_ms
        return min(self.duration_ms, self.segment_ms or burst_ms, burst_ms) / 1000

    @property
    def largest_offset_hz(self) -> float:
        return self.max_cfo_hz + abs(self.cfo_hz) + abs(self.cfo_drift_hz_per_s) * self.drift_span_s

    @property
    def tap_profile(self) -> TapProfile:
        if self.taps:
            return TapProfile.from_taps((tap.delay_ns, tap.power_db, tap.fading) for tap in self.taps)
        return named_profile(self.profile, self.delay_spread_ns)


SECTIONS = sections_of(Settings) | {"mcs": "link", "ce_mode": "link"}
