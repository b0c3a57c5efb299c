"""A whole config: every list becomes an axis, and every combination a curve."""

import itertools
import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

from pydantic_core import to_jsonable_python

from linksim.config.channels import CHANNEL_OF_KEY, CHANNELS
from linksim.config.reader import KEY_SECTIONS, apply_overrides, flat_keys, read_config
from linksim.config.recorded import Keys, is_record, keys_of_record, last_record
from linksim.config.resolve import make_settings
from linksim.config.settings import Settings
from linksim.config.sweep import MAX_POINTS, SweepSettings, make_sweep_settings
from linksim.errors import InputError
from linksim.files import user_path
from linksim.options.settings import SettingKeys
from linksim.text import HDF5_SIGNATURE, choice_name, has_signature
from linksim.units import warn_of_wrong_units

MAX_CURVES = 10_000
PAPER_TBS: list[object] = [144, 504]
DEFAULT_REPETITIONS: dict[str, list[object]] = {
    name: list(channel.default_repetitions) for name, channel in CHANNELS.items()
}

_NEEDS = {
    "delay_spread_ns": "an NTN-TDL-A to D profile",
    "harq_rtt_ms": "max_transmissions above 1",
    "hop_offset_prbs": "hop_interval_subframes",
    "segment_gap": "segment_ms",
    "uplink_gaps": 'ce_mode = "B"',
    "cfo_correction": "an estimator other than ideal",
    "cfo_window_subframes": "cfo_correction",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Config:
    curves: tuple[Settings, ...]
    sweep: SweepSettings
    given: Keys = field(default_factory=dict, compare=False)  # the keys that it was expanded from
    search: Mapping[str, float] = field(default_factory=dict, compare=False)  # what a recorded `threshold` asked

    def as_sections(self) -> dict[str, Keys]:
        """Every key with the values that it takes, defaults included; and under "given" the keys as they were given.

        `load_config` reads it back to the same curves.
        """
        sections: dict[str, Keys] = {}
        curves = [settings.model_dump(mode="json") for settings in self.curves]
        for name in Settings.model_fields:
            values = list({repr(curve[name]): curve[name] for curve in curves}.values())
            sections.setdefault(KEY_SECTIONS[name], {})[name] = values if len(values) > 1 else values[0]
        given = {"given": to_jsonable_python(self.given, fallback=str)} if self.given else {}
        return sections | {"sweep": self.sweep.model_dump(mode="json")} | given


ConfigSource = Config | str | Path | Mapping[str, object]


def load_config(source: ConfigSource, overrides: Iterable[str] = ()) -> Config:
    """Read and check a config: a TOML path, a bundled study's name, a dict of sections, or a result file."""
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    if isinstance(source, Config):
        if overrides:
            raise InputError("overrides apply to a config's source, not to a loaded Config")
        return source
    stored: set[Settings] = set()
    if isinstance(source, Mapping):
        document = source
    elif has_signature(user_path(source), HDF5_SIGNATURE):
        document, stored = last_record(user_path(source))
    else:
        document = read_config(source)
    try:
        values, search = keys_of_record(document, stored, _expand) if is_record(document) else (flat_keys(document), {})
        config = _expand(apply_overrides(values, overrides))
        _check_unused(config.given, config.curves)
        _check_units(config.curves)
        return replace(config, search=search)
    except InputError as error:
        origin = "config" if isinstance(source, Mapping) else source
        raise InputError(f"{origin}: {error}") from None


def _expand(values: Keys) -> Config:
    sweep = make_sweep_settings({name: v for name, v in values.items() if KEY_SECTIONS[name] == "sweep"})
    axes = {name: _axis(name, v) for name, v in values.items() if KEY_SECTIONS[name] != "sweep"}
    if "mcs" not in axes:
        axes = {"tbs": PAPER_TBS} | axes
    named = [DEFAULT_REPETITIONS.get(choice_name(str(name))) for name in axes.get("channel", [])]
    fewest = min(filter(None, named), key=len, default=DEFAULT_REPETITIONS[Settings().channel])
    axes["repetitions"] = axes.pop("repetitions", fewest)
    count = math.prod(map(len, axes.values()))
    if count > MAX_CURVES or count * len(sweep.snr_db) > MAX_POINTS:
        raise InputError(
            f"{count:,} curves of {len(sweep.snr_db):,} SNRs are past the limits of {MAX_CURVES:,} curves and "
            f"{MAX_POINTS:,} points; split the sweep"
        )
    combinations = itertools.product(*axes.values())
    curves = tuple(
        dict.fromkeys(make_settings(**cast(SettingKeys[None], dict(zip(axes, chosen)))) for chosen in combinations)
    )
    if sweep.method == "importance" and any(curve.max_transmissions > 1 for curve in curves):
        raise InputError("sweep.method = 'importance': needs link.max_transmissions = 1 (HARQ feedback off)")
    if sweep.method == "importance" and any(curve.is_back_to_back for curve in curves):
        raise InputError("sweep.method = 'importance': needs link.traffic = 'sporadic'")
    return Config(curves, sweep, values)


def _axis(name: str, value: object) -> list[object]:
    if value == []:
        raise InputError(f"{KEY_SECTIONS[name]}.{name} = []: is empty; give at least one value")
    is_axis = isinstance(value, list) and (name != "taps" or isinstance(value[0], list))
    return cast(list[object], value) if is_axis else [value]


def _check_units(curves: tuple[Settings, ...]) -> None:
    profiles = {curve.taps for curve in curves if curve.taps}
    warn_of_wrong_units(pair for model in (*curves, *(tap for taps in profiles for tap in taps)) for pair in model)
    for taps in profiles:
        powers = [tap.power_db for tap in taps]
        if len(powers) > 1 and min(powers) > 0 and math.isclose(sum(powers), 1, abs_tol=0.01):
            log.warning("power_db = %s: check the unit, which looks like shares of 1; a half is written -3", powers)


def _check_unused(values: Keys, curves: tuple[Settings, ...]) -> None:
    """Speak up about a key that was set and that no curve uses."""
    axes = {name: _axis(name, value) for name, value in values.items()}
    channels = {curve.channel for curve in curves}
    for channel in (channel for name, channel in CHANNELS.items() if name not in channels):
        for name in axes.keys() & channel.shorthands:
            raise InputError(f'link.{name}: applies only with channel = "{channel.name}"')
    if values.get("taps") and not any(curve.taps for curve in curves):
        raise InputError('channel.taps: needs profile = "custom", or no profile')
    for name in axes.keys() & {*CHANNEL_OF_KEY, *_NEEDS}:
        default = Settings.model_fields[name].default
        if axes[name] in ([default], [None]):
            continue
        if name not in _NEEDS and (owner := CHANNEL_OF_KEY[name].name) not in channels:
            raise InputError(f'link.{name} = {axes[name]}: applies only with channel = "{owner}"')
        if name in _NEEDS and all(getattr(curve, name) in (None, default) for curve in curves):
            log.warning("%s.%s has no effect without %s", KEY_SECTIONS[name], name, _NEEDS[name])
