"""The config that a result file records for each run, read back so that the study can run again."""

import json
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

from linksim.config.settings import SECTIONS
from linksim.errors import InputError

Keys = dict[str, object]

_DERIVED_FROM_MCS = ("tbs", "modulation")

log = logging.getLogger(__name__)


def last_recorded_config(path: Path) -> dict[str, object]:
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            configs = [dict(json.loads(text)["config"]) for text in file["runs"][()]]
    except (OSError, LookupError, ValueError, TypeError, RuntimeError):
        raise InputError(f"{path}: is neither a config nor a whole linksim result file") from None
    if not configs:
        raise InputError(f"{path}: records no run yet; give the config that it was started with")
    if (studies := len({json.dumps(config) for config in configs})) > 1:
        log.warning("%s records %d different runs; this is the last of them", path, studies)
    return configs[-1]


def is_record(values: Keys) -> bool:
    """A record lists every key, so it has both of two that no config may give together."""
    return {"speed_kmh", "doppler_hz", "prbs", "tones", "taps", "cfo_window_subframes"} <= values.keys()


def readings(record: Keys) -> Iterator[Keys]:
    """The configs that may have led to a record, the likeliest first.

    It lists the values that each key took, so those that followed from another key must go.
    """
    values = {name: kept for name, value in record.items() if (kept := _without_none(value)) not in (None, [])}
    if "speed_kmh" in values:
        del values["doppler_hz"]
    if "resource_units" in values:
        yield {name: value for name, value in values.items() if name != "resource_units"}
    yield values


def with_mcs(values: Keys, mcs: object) -> Keys:
    return {name: value for name, value in values.items() if name not in _DERIVED_FROM_MCS} | {"mcs": mcs}


def sections_of_keys(values: Mapping[str, object]) -> dict[str, Keys]:
    sections: dict[str, Keys] = {}
    for name, value in values.items():
        sections.setdefault(SECTIONS.get(name, "sweep"), {})[name] = value
    return sections


def _without_none(value: object) -> object:
    return [item for item in value if item is not None] if isinstance(value, list) else value
