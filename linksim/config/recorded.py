"""The config that a result file records for each run, read back so that the study can run again.

A record lists the values that every key took, those that followed from other keys too. Under "given" it has the
keys as they were given. Where that is missing, they are worked out from the rest.
"""

import json
import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from linksim.config.loaded import Config
from linksim.config.reader import KEY_SECTIONS, flat_keys, with_changes
from linksim.config.settings import Settings
from linksim.errors import InputError

Keys = dict[str, object]
Expand = Callable[[Keys], Config]

_EXTRA_SECTIONS = ("given", "threshold", "scenario")
_MOST_MCS = 22
# An MCS ties these keys to the TBS.
_MCS_CONTEXT = {"modulation", "prbs", "rv_period", "tones", "resource_units"}

log = logging.getLogger(__name__)


def last_record(path: Path) -> tuple[dict[str, object], set[Settings]]:
    """The config that a result file's last run recorded, and the settings of every curve in the file."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            records = [dict(json.loads(text)["config"]) for text in file["runs"][()]]
            stored = {Settings.model_validate_json(bytes(text)) for text in file["curves/settings"][()]}
    except (OSError, LookupError, ValueError, TypeError, RuntimeError):
        raise InputError(f"{path}: is neither a config nor a whole result file of this or an earlier linksim") from None
    if not records:
        raise InputError(f"{path}: records no run yet; give the config that it was started with")
    studies = len({json.dumps(record) for record in records})
    if studies > 1:
        log.warning("%s records %d different runs; this is the last of them", path, studies)
    return records[-1], stored


def is_record(document: Mapping[str, object]) -> bool:
    """Whether this is a run's record, as against a config that someone wrote.

    A record lists every key, and so has both of two keys that no config may give together.
    """
    channel = document.get("channel")
    lists_all = isinstance(channel, Mapping) and channel.keys() >= {"speed_kmh", "doppler_hz", "taps", "cfo_hz"}
    return lists_all or isinstance(document.get("validate"), Mapping)


def keys_of_record(
    document: Mapping[str, object], stored: set[Settings], expand: Expand
) -> tuple[Keys, Mapping[str, float]]:
    """The keys that led to the record, with any later edits to it, and the options of its search."""
    if "validate" in document:
        raise InputError("records a run of `validate`, which has no config; run `linksim validate` again")
    given = document.get("given", {})
    search = document.get("threshold", {})
    if not (isinstance(given, Mapping) and isinstance(search, Mapping)):
        raise InputError("given and threshold must be as the run recorded them")
    record = _flat(document)
    if not given and "scenario" not in document:
        return _likeliest_keys(record, stored, expand), search
    keys: Keys = {}
    for name, value in given.items():
        keys |= flat_keys({KEY_SECTIONS.get(name, "link"): {name: value}})
    unedited = _flat(expand(keys).as_sections())
    edits = {name: value for name, value in record.items() if value != unedited.get(name)}
    return with_changes(keys, edits), search


def _likeliest_keys(record: Keys, stored: set[Settings], expand: Expand) -> Keys:
    """Work out the given keys of a record that does not state them.

    Several configs may leave the same record. This takes the largest whose curves are all `stored`, or
    else the likeliest.
    """
    listed = _listed_keys(record)
    candidates = []  # from the likeliest
    if "resource_units" in listed:
        candidates.append(_without(listed, "resource_units"))
    if len(_values(record.get("tbs"))) > 1:
        candidates.append(_by_mcs(listed, record, stored, expand))
    candidates.append(listed)
    fitting = [keys for keys in candidates if _leaves_record(keys, record, expand)]
    if not fitting:
        return listed
    were_run = [keys for keys in fitting if _curves_of(keys, expand) <= stored]
    if were_run:
        return max(reversed(were_run), key=lambda keys: len(_curves_of(keys, expand)))

    varying = {name for name, value in listed.items() if len(_values(value)) > 1}
    may_follow_an_mcs = fitting == [listed] and "tbs" in varying and bool(varying & _MCS_CONTEXT)
    readings = {_curves_of(keys, expand) for keys in fitting}
    if may_follow_an_mcs or len(readings) > 1:
        log.warning(
            "the record does not say which keys followed from others, and is read as %d curves; check them",
            len(_curves_of(fitting[0], expand)),
        )
    return fitting[0]


def _listed_keys(record: Keys) -> Keys:
    """The record's keys that have values, without a Doppler that followed from a speed."""
    listed: Keys = {}
    for name, value in record.items():
        kept = _without_none(value)
        if kept not in (None, []):
            listed[name] = kept
    if "speed_kmh" in listed:
        listed.pop("doppler_hz", None)
    return listed


def _by_mcs(listed: Keys, record: Keys, stored: set[Settings], expand: Expand) -> Keys:
    """The listed keys, with the MCS indices that would give their block sizes and modulations in place of those."""

    def is_listed(settings: Settings) -> bool:
        if stored:
            return settings in stored
        return all(getattr(settings, name) in _values(record.get(name)) for name in ("tbs", "modulation"))

    others = _without(listed, "tbs", "modulation")
    indices = []
    for mcs in range(_MOST_MCS):
        curves = _curves_of(others | {"mcs": mcs}, expand)
        if curves and all(is_listed(settings) for settings in curves):
            indices.append(mcs)
    return others | {"mcs": indices}


def _leaves_record(keys: Keys, record: Keys, expand: Expand) -> bool:
    """Whether a run with these keys would have recorded the same values."""
    if not _curves_of(keys, expand):
        return False
    left = _flat(expand(keys).as_sections())
    return all(_spellings(value) == _spellings(left.get(name)) for name, value in record.items())


def _curves_of(keys: Keys, expand: Expand) -> frozenset[Settings]:
    """The curves of these keys. Keys that make no valid config have none."""
    try:
        return frozenset(expand(keys).curves)
    except InputError:
        return frozenset()


def _spellings(value: object) -> set[str]:
    return {repr(item) for item in _values(value)}


def _flat(document: Mapping[str, object]) -> Keys:
    return flat_keys(_without(dict(document), *_EXTRA_SECTIONS))


def _without(keys: Keys, *names: str) -> Keys:
    return {name: value for name, value in keys.items() if name not in names}


def _values(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _without_none(value: object) -> object:
    return [item for item in value if item is not None] if isinstance(value, list) else value
