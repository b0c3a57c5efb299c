"""From the config that a user gives `design`, to one of every format in that channel and receiver."""

from collections.abc import Mapping

from linksim.channel.environments import nearest_elevation_deg
from linksim.config import Config, load_config
from linksim.config.axes import axis_of, values_for
from linksim.config.channels import CHANNEL_OF_KEY, CHANNELS
from linksim.config.channels.base import Keys
from linksim.config.formats import FORMAT_KEYS
from linksim.config.from_scenario import environment_keys
from linksim.config.reader import KEY_SECTIONS
from linksim.errors import InputError, did_you_mean, require_choice
from linksim.notes import Assumption
from linksim.sky.link_budget import Budget
from linksim.text import choice_name

_CHANNELS = {"nb-iot": "npusch", "lte-m": "pusch"}
_HARQ_KEYS = ("max_transmissions", "harq_rtt_ms", "traffic")
_WHERE_KEYS = (*FORMAT_KEYS, "mcs_needs")  # the last is a fact, which no config can ask for


def system_of(given: str | None, config: Config) -> str:
    """The system that is given, or else the scenario's, or that of the config's channel."""
    if given is None and config.scenario and config.scenario.get("cell.system"):
        return "nb-iot" if str(config.scenario.get("cell.system")).startswith("nb-iot") else "lte-m"
    own = {system for system, channel in _CHANNELS.items() if any(curve.channel == channel for curve in config.curves)}
    names_channel = any(name == "channel" or name in CHANNEL_OF_KEY for name in config.given)
    if config.scenario:
        names_channel = True  # `design` must agree with the scenario's curves
    system = choice_name(given or (own.pop() if names_channel and len(own) == 1 else "nb-iot"))
    require_choice("system", system, _CHANNELS)
    return system


def every_format(
    config: Config, system: str, budget: Budget, carrier_ghz: float, where: Mapping[str, object]
) -> tuple[Config, list[str]]:
    """With notes on the keys that it leaves out."""
    channel = _CHANNELS[system]
    foreign = {name for name in CHANNEL_OF_KEY if name not in CHANNELS[channel].keys.model_fields}
    given = values_for(channel, config.given)
    dropped = [name for name in given if name in (*FORMAT_KEYS, *_HARQ_KEYS, *foreign)]
    keys = {
        name: value
        for name, value in given.items()
        if name not in (*dropped, "channel", "formats")
        and (KEY_SECTIONS[name] != "sweep" or name in ("seed", "method"))
    }
    if "environment" not in keys:
        keys.pop("elevation_deg", None)  # a scenario's environment comes with the budget's own elevation
    keys = _one_case(keys, config, budget) | {"carrier_ghz": carrier_ghz}
    keys |= environment_keys(budget, keys)
    for name in where:
        if name not in _WHERE_KEYS:
            raise InputError(f"--where {name}: is no key of a format: {did_you_mean(name, _WHERE_KEYS)}")
    keys |= {name: value for name, value in where.items() if name in FORMAT_KEYS}
    keys |= {"channel": channel, "formats": "all"}
    sections: dict[str, Keys] = {}
    for name, value in keys.items():
        sections.setdefault(KEY_SECTIONS[name], {})[name] = value
    note = Assumption(
        f"the config's {', '.join(dropped)} are not used: every format of {channel} is tried, in one transmission, "
        "and --where narrows them"
    )
    return load_config(sections), [note] if dropped else []


def _one_case(keys: Keys, config: Config, budget: Budget) -> Keys:
    """Of several elevations and environments, the budget's."""
    chosen: Keys = {}
    elevations_deg = {curve.elevation_deg for curve in config.curves if curve.elevation_deg is not None}
    if elevations_deg and "environment" in keys:
        chosen["elevation_deg"] = nearest_elevation_deg(elevations_deg, budget.elevation_deg)
    if (
        "environment" in keys
        and budget.environment
        and any(curve.environment == budget.environment for curve in config.curves)
    ):
        chosen["environment"] = budget.environment
    for name, value in (keys | chosen).items():
        if len(axis_of(name, value)) > 1:
            target = f"{KEY_SECTIONS[name]}.{name}"
            raise InputError(f"{target} = {value}: a design is for one case; choose it with --set {target}=VALUE")
    return keys | chosen
