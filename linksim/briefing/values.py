"""Every key of a scenario, its curves and its sweep, with the value that the answers rest on."""

from collections.abc import Sequence

from linksim.briefing.study import Study
from linksim.config import Config, Settings, SweepSettings
from linksim.config.reader import KEY_SECTIONS
from linksim.records.briefing import KeyValue, Origin
from linksim.records.containers import Table
from linksim.records.scheduling import BudgetItems
from linksim.records.tables_out import readable
from linksim.scenario.keys import KEYS, Key
from linksim.sky.link_budget import RadioLink

_OF_THE_BUDGET = (
    "altitude_km",
    "satellite",
    "elevation_deg",
    "atmospheric_db",
    "shadow_db",
    "scintillation_db",
    "polarisation_db",
    "beam_edge_db",
    "environment",
    "availability",
)
_OF_THE_TIMING = (
    "system",
    "processes",
    "switch",
    "grant_guard",
    "grant_gap",
    "min_delay",
    "grant_repetitions",
    "ack_repetitions",
)
_MOST_LISTED_SNRS = 8


def all_values(study: Study, budgets: Sequence[BudgetItems]) -> Table[KeyValue]:
    """List the scenario's keys, then those of its curves and its sweep. `budgets` has the data's direction first."""
    in_use = _values_in_use(study, budgets)
    rows = Table(_scenario_row(key, study.scenario.get(path), in_use) for path, key in KEYS.items())
    rows += _curve_rows(study.config)
    rows += _sweep_rows(study.config)
    return rows


def _values_in_use(study: Study, budgets: Sequence[BudgetItems]) -> dict[str, object]:
    """Give the values that the budget and the scheduler have taken, by the names of the uplink's options."""
    by_direction = {budget["direction"]: budget for budget in budgets}
    uplink, downlink = by_direction["uplink"], by_direction["downlink"]
    values: dict[str, object] = {name: budgets[0].get(name) for name in _OF_THE_BUDGET}
    for name in _OF_THE_TIMING:
        distinct = sorted({getattr(entry.timing, name) for entry in study.scheduler.formats})
        values[name] = distinct[0] if len(distinct) == 1 else distinct
    for role in study.scheduler.control:
        values[f"{role}_repetitions"] = "chosen from the curves"
    return values | {
        "eirp_dbm": uplink["eirp_dbm"],
        "g_over_t_db_per_k": uplink["g_over_t_db_per_k"],
        "reverse_eirp_dbm": f"{readable(downlink['eirp_dbm'])} dBm in one PRB",
        "reverse_g_over_t_db_per_k": downlink["g_over_t_db_per_k"],
        "carrier_ghz": RadioLink.carrier_ghz,
        "reverse_carrier_ghz": study.scenario.options("downlink")["carrier_ghz"],
        "direction": study.direction,
        "blocks": "best",
    }


def _scenario_row(key: Key, stated: object, in_use: dict[str, object]) -> KeyValue:
    value, default = stated, key.option.default
    origin: Origin = "stated"
    if stated is None:
        value = in_use.get(key.option_name, default)
        origin = "default" if default is None or value == default else "derived"
    text = "not set" if value is None else readable(value)
    if isinstance(value, int | float):
        unit = key.option.unit.removesuffix("s") if value == 1 and key.option.unit != "ms" else key.option.unit
        text = f"{text} {unit}".strip()
    return {"key": key.path, "value": text, "origin": origin, "meaning": key.help}


def _curve_rows(config: Config) -> list[KeyValue]:
    """A key that applies to no curve is left out."""
    curves = [settings.model_dump(mode="json") for settings in config.curves]
    rows: list[KeyValue] = []
    for name, field in Settings.model_fields.items():
        by_channel: dict[str, list[object]] = {}
        for curve in curves:
            if curve[name] is not None and curve[name] not in by_channel.get(curve["channel"], []):
                by_channel.setdefault(curve["channel"], []).append(curve[name])
        if not by_channel:
            continue
        origin: Origin = "derived"
        if name in config.given:
            origin = "stated"
        elif all(values == [field.default] for values in by_channel.values()):
            origin = "default"
        text = readable(list(by_channel)) if name == "channel" else _by_channel(by_channel, config)
        rows.append({"key": f"{KEY_SECTIONS[name]}.{name}", "value": text, "origin": origin, "meaning": ""})
    for name, given in config.given.items():
        if name not in Settings.model_fields and name not in SweepSettings.model_fields:
            rows.append(
                {"key": f"{KEY_SECTIONS[name]}.{name}", "value": _as_given(given), "origin": "stated", "meaning": ""}
            )
    return rows


def _by_channel(values: dict[str, list[object]], config: Config) -> str:
    """Name the channels only where they differ, or where the key applies to only some of them."""
    channels: dict[str, list[str]] = {}
    for channel, own in values.items():
        channels.setdefault(readable(own), []).append(channel)
    if len(channels) == 1 and len(values) == len({settings.channel for settings in config.curves}):
        return next(iter(channels))
    return "; ".join(f"{text} ({', '.join(names)})" for text, names in channels.items())


def _as_given(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{readable(own)} ({channel})" for channel, own in value.items())
    return readable(value)


def _sweep_rows(config: Config) -> list[KeyValue]:
    texts = {name: readable(value) for name, value in config.sweep}
    snrs_db = config.sweep.snr_db
    if len(snrs_db) > _MOST_LISTED_SNRS:
        texts["snr_db"] = f"{len(snrs_db)} SNRs from {snrs_db[0]:g} to {snrs_db[-1]:g} dB"
    return [
        {
            "key": f"sweep.{name}",
            "value": text,
            "origin": "stated" if name in config.given else "default",
            "meaning": "",
        }
        for name, text in texts.items()
    ]
