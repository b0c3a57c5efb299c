"""From the keys that a user gave to complete, consistent settings."""

from typing import Any

from linksim.arguments import plain_value
from linksim.channel.doppler import max_doppler_hz
from linksim.channel.profiles import SCALED_PROFILES
from linksim.config.fields import validate
from linksim.config.model_limits import check_limits
from linksim.config.settings import DOPPLER_DECIMALS, SECTIONS, Settings
from linksim.config.signalling import RV_PERIOD, mcs_table
from linksim.errors import InputError, did_you_mean
from linksim.phy.transport_block import RESOURCE_UNITS, is_legal_tbs, nearest_legal_tbs, npusch_mcs_table

# Two ways to say one thing: a config gives at most one key of each pair.
ALTERNATIVES = (("tbs", "mcs"), ("speed_kmh", "doppler_hz"))
DEFAULT_HARQ_RTT_MS = 20.0
DEFAULT_HOP_OFFSET_PRBS = 6  # the next narrowband
DEFAULT_CFO_WINDOW_SUBFRAMES = 64


def make_settings(**given: Any) -> Settings:
    """The settings of one curve, from config keys with one value each."""
    values: dict[str, Any] = {name: plain_value(value) for name, value in given.items() if value is not None}
    for name in values:
        if name not in SECTIONS:
            raise InputError(f"unknown key '{name}': {did_you_mean(name, SECTIONS)}")
    for first, second in ALTERNATIVES:
        if first in values and second in values:
            raise InputError(f"{SECTIONS[first]}: give {first} or {second}, not both")
    mcs, ce_mode = values.pop("mcs", None), values.pop("ce_mode", None)
    settings = validate(Settings, values)
    link = _npusch(settings, mcs) if settings.channel == "npusch" else _pusch(settings, ce_mode)
    settings = validate(Settings, dict(settings) | link | _options(settings) | _channel(settings))
    if mcs is not None:
        settings = _with_mcs(settings, mcs, values.get("modulation") and settings.modulation)
    _check_block(settings)
    check_limits(settings)
    return settings


def _pusch(settings: Settings, ce_mode: object) -> dict[str, Any]:
    rv_period = settings.rv_period
    if ce_mode is not None:
        rv_period = RV_PERIOD.get(str(ce_mode).strip().upper())
        if rv_period is None:
            raise InputError(f'link.ce_mode = {ce_mode!r}: must be "A" or "B"')
        if "rv_period" in settings.model_fields_set and settings.rv_period != rv_period:
            raise InputError(
                f"link.rv_period = {settings.rv_period}: CE mode {ce_mode} has {rv_period}; leave rv_period out"
            )
    hops = settings.hop_interval_subframes > 0
    return {
        "rv_period": rv_period,
        "uplink_gaps": settings.uplink_gaps and rv_period == RV_PERIOD["B"],
        "tones": None,
        "spacing_khz": 15.0,
        "resource_units": None,
        "hop_offset_prbs": (settings.hop_offset_prbs or DEFAULT_HOP_OFFSET_PRBS) if hops else None,
    }


def _npusch(settings: Settings, mcs: object) -> dict[str, Any]:
    tones = settings.tones or (12 if settings.spacing_khz == 15 else 1)
    if tones > 1 and settings.spacing_khz != 15:
        raise InputError(f"link.tones = {tones}: must be 1 at 3.75 kHz spacing")
    units = settings.resource_units or (1 if mcs is not None else _fewest_units(settings, tones))
    no_pusch = {"prbs": None, "rv_period": None, "hop_interval_subframes": 0, "hop_offset_prbs": None}
    return {"tones": tones, "resource_units": units, "uplink_gaps": False} | no_pusch


def _fewest_units(settings: Settings, tones: int) -> int:
    """The fewest resource units for which the TBS table lists the block, or else a larger one."""
    sizes = {
        units: [tbs for tbs, name in npusch_mcs_table(tones, units).values() if name == settings.modulation]
        for units in RESOURCE_UNITS
    }
    listed = [units for units in sizes if settings.tbs in sizes[units]]
    roomy = [units for units in sizes if settings.tbs <= max(sizes[units], default=0)]
    return (listed or roomy or [RESOURCE_UNITS[-1]])[0]


def _options(settings: Settings) -> dict[str, Any]:
    """Defaults for the options that are on, and None for the keys of those that are off."""
    corrects = settings.cfo_correction and settings.estimator != "ideal"
    rtt_ms = DEFAULT_HARQ_RTT_MS if settings.harq_rtt_ms is None else settings.harq_rtt_ms
    cfo_window = settings.cfo_window_subframes or DEFAULT_CFO_WINDOW_SUBFRAMES
    return {
        "harq_rtt_ms": rtt_ms if settings.max_transmissions > 1 else None,
        "segment_gap": settings.segment_gap if settings.segment_ms else "none",
        "cfo_correction": corrects,
        "cfo_window_subframes": cfo_window if corrects else None,
    }


def _channel(settings: Settings) -> dict[str, Any]:
    given = settings.model_fields_set
    profile = "custom" if settings.taps and "profile" not in given else settings.profile
    if profile == "custom" and not settings.taps:
        raise InputError("channel.profile = 'custom': needs channel.taps")
    if sum(tap.fading == "los" for tap in settings.taps or ()) > 1:
        raise InputError('channel.taps: at most one tap may have fading = "los"')
    speed_kmh = None if "doppler_hz" in given else settings.speed_kmh
    doppler_hz = settings.doppler_hz if speed_kmh is None else max_doppler_hz(speed_kmh, settings.carrier_ghz)
    return {
        "profile": profile,
        "taps": settings.taps if profile == "custom" else None,
        "delay_spread_ns": settings.delay_spread_ns if profile in SCALED_PROFILES else None,
        "speed_kmh": speed_kmh,
        "doppler_hz": round(doppler_hz, DOPPLER_DECIMALS),
    }


def _with_mcs(settings: Settings, mcs: object, given_modulation: str | None) -> Settings:
    table = mcs_table(settings)
    if not table:
        raise InputError(f"link.prbs = {settings.prbs}: the MCS table of CE mode B covers 1 or 2 PRBs")
    if not str(mcs).isdecimal() or int(str(mcs)) not in table:
        raise InputError(f"link.mcs = {mcs!r}: must be a whole number from 0 to {max(table)} for this allocation")
    tbs, modulation = table[int(str(mcs))]
    if given_modulation not in (None, modulation):
        raise InputError(f"link.modulation = {given_modulation!r}: MCS {mcs} uses {modulation}; leave modulation out")
    return settings.model_copy(update={"tbs": tbs, "modulation": modulation})


def _check_block(settings: Settings) -> None:
    if not is_legal_tbs(settings.tbs):
        nearest = " and ".join(map(str, nearest_legal_tbs(settings.tbs)))
        raise InputError(
            f"link.tbs = {settings.tbs}: with its CRC this is no turbo code block size; nearest legal: {nearest}"
        )
    if settings.modulation == "bpsk" and settings.tones != 1:
        raise InputError("link.modulation = 'bpsk': needs channel = \"npusch\" with tones = 1")
    if settings.modulation == "16qam" and settings.tones == 1:
        raise InputError('link.modulation = \'16qam\': a single tone carries "bpsk" or "qpsk"')
