"""The config that a result file records for each run, read back so that the study can run again.

A record lists the values that every key took, those that followed from other keys too. Under "given" it has the
keys as they were given. Where that is missing, they are worked out from the rest.
"""

import json
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from linksim.config.loaded import Config
from linksim.config.reader import KEY_SECTIONS, flat_keys, with_changes
from linksim.config.settings import Settings
from linksim.errors import InputError

Keys = dict[str, object]
Expand = Callable[[Keys], Config]

_EXTRA_SECTIONS = ("given", "threshold", "scenario")
_MOST_MCS = 22
_MCS_CONTEXT = {"modulation", "prbs", "rv_period", "tones", "resource_units"}  # with the TBS, an MCS ties them together

log = logging.getLogger(__name__)


def last_record(path: Path) -> tuple[dict[str, object], set[Settings]]:
    """Of a result file; and the curves that the file holds."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            records = [dict(json.loads(text)["config"]) for text in file["runs"][()]]
            stored = {Settings.model_validate_json(bytes(text)) for text in file["curves/settings"][()]}
    except (OSError, LookupError, ValueError, TypeError, RuntimeError):
        raise InputError(f"{path}: is neither a config nor a whole result file of this or an earlier linksim") from None
    if not records:
        raise InputError(f"{path}: records no run yet; give the config that it was started with")
    if (studies := len({json.dumps(record) for record in records})) > 1:
        log.warning("%s records %d different runs; this is the last of them", path, studies)
    return records[-1], stored


def is_record(document: Mapping[str, object]) -> bool:
    """It lists every key, and so has both of two that no config may give together."""
    channel = document.get("channel")
    lists_all = isinstance(channel, Mapping) and channel.keys() >= {"speed_kmh", "doppler_hz", "taps", "cfo_hz"}
    return lists_all or isinstance(document.get("validate"), Mapping)


def keys_of_record(
    document: Mapping[str, object], stored: set[Settings], expand: Expand
) -> tuple[Keys, Mapping[str, float]]:
    """The keys that led to the record, with whatever has been edited in it since; and what its search asked."""
    if "validate" in document:
        raise InputError("records a run of `validate`, which has no config; run `linksim validate` again")
    given, search = document.get("given", {}), document.get("threshold", {})
    if not (isinstance(given, Mapping) and isinstance(search, Mapping)):
        raise InputError("given and threshold must be as the run recorded them")
    record = _flat(document)
    if not given and "scenario" not in document:
        return _likeliest_keys(record, stored, expand), search
    keys: Keys = {}
    for name, value in given.items():
        keys |= flat_keys({KEY_SECTIONS.get(name, "link"): {name: value}})
    unedited = _flat(expand(keys).as_sections())
    return with_changes(keys, {name: value for name, value in record.items() if value != unedited.get(name)}), search


def _likeliest_keys(record: Keys, stored: set[Settings], expand: Expand) -> Keys:
    """Of the configs that leave such a record, the largest that the file has run; without the file, the likeliest."""

    def curves_of(keys: Keys) -> frozenset[Settings]:
        with suppress(InputError):
            return frozenset(expand(keys).curves)
        return frozenset()

    def is_listed(settings: Settings) -> bool:
        if stored:
            return settings in stored
        return all(getattr(settings, name) in _values(record.get(name)) for name in ("tbs", "modulation"))

    def fits(keys: Keys) -> bool:
        left = _flat(expand(keys).as_sections())
        return all(set(map(repr, _values(record[name]))) == set(map(repr, _values(left.get(name)))) for name in record)

    listed: Keys = {name: kept for name, value in record.items() if (kept := _without_none(value)) not in (None, [])}
    if "speed_kmh" in listed:
        listed.pop("doppler_hz", None)
    candidates = [_without(listed, "resource_units")] if "resource_units" in listed else []
    if len(_values(record.get("tbs"))) > 1:
        by_mcs = {mcs: curves_of(_without(listed, "tbs", "modulation") | {"mcs": mcs}) for mcs in range(_MOST_MCS)}
        indices = [mcs for mcs, curves in by_mcs.items() if curves and all(map(is_listed, curves))]
        candidates.append(_without(listed, "tbs", "modulation") | {"mcs": indices})
    fitting = [keys for keys in (*candidates, listed) if curves_of(keys) and fits(keys)]
    if were_run := [keys for keys in fitting if curves_of(keys) <= stored]:
        return max(were_run[::-1], key=lambda keys: len(curves_of(keys)))
    varying = {name for name, value in listed.items() if len(_values(value)) > 1}
    may_follow_an_mcs = fitting == [listed] and "tbs" in varying and varying & _MCS_CONTEXT
    if may_follow_an_mcs or len(set(map(curves_of, fitting))) > 1:
        log.warning(
            "the record does not say which keys followed from others, and is read as %d curves; check them",
            len(curves_of(fitting[0])),
        )
    return (fitting or [listed])[0]


def _flat(document: Mapping[str, object]) -> Keys:
    return flat_keys(_without(dict(document), *_EXTRA_SECTIONS))


def _without(keys: Keys, *names: str) -> Keys:
    return {name: value for name, value in keys.items() if name not in names}


def _values(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _without_none(value: object) -> object:
    return [item for item in value if item is not None] if isinstance(value, list) else value
