"""The time and bandwidth that a curve's transmission takes, and what is assumed where a table does not say."""

import math
from collections.abc import Iterable, Mapping

from linksim.analysis.curves import Curve
from linksim.analysis.labels import prose
from linksim.errors import InputError

_REMEDIES = {
    "tbs": "give --tbs N, or --column tbs=HEADING",
    "repetitions": "give --column repetitions=HEADING, or --where repetitions=N",
}
_FORMAT_KEYS = ("tbs", "modulation", "mcs", "itbs", "prbs", "tones", "spacing_khz", "resource_units", "ce_mode")
_DOWNLINK_KEYS = ("downlink_subframes", "aggregation")
_GRANT_KEYS = ("modulation", "mcs", "prbs", "ce_mode", "tones", "spacing_khz", "resource_units", "downlink_subframes")
_HOPPING_KEYS = ("hop_interval_subframes", "hop_offset_prbs")


def format_text(curve: Curve, varying: Iterable[str] = ()) -> str:
    """In words, all that a grant asks for, and whatever else is `varying` among the curves."""
    stated = {
        name: curve.stated(name) for name in (*_FORMAT_KEYS, *_DOWNLINK_KEYS, *_HOPPING_KEYS, *varying, "repetitions")
    }
    silent = {
        "spacing_khz": stated["spacing_khz"] == 15 and stated["tones"] != 1,  # there is no other
        "rv_period": stated["ce_mode"] is not None,
        "hop_interval_subframes": not stated["hop_interval_subframes"],
    }
    return prose(stated, [name for name in stated if not silent.get(name)])


def format_keys(curve: Curve) -> dict[str, object]:
    """The modulation, the MCS and the allocation of a data curve, as far as it states them."""
    keys = {name: curve.stated(name) for name in _GRANT_KEYS if curve.stated(name) is not None}
    if "tones" not in keys:
        keys.pop("spacing_khz", None)  # only the NPUSCH has a choice of spacing
    return keys


def duration_ms(curve: Curve) -> int | None:
    """Of one transmission, in whole subframes. A table that does not say is taken as LTE-M, with 1 ms a repetition."""
    stated_ms = curve.facts.get("duration_ms", curve.repetitions)
    return None if stated_ms is None else math.ceil(stated_ms)


def bandwidth_hz(curve: Curve) -> float:
    """A table that does not say is taken as one PRB."""
    return curve.facts.get("bandwidth_hz", 180_000)


def format_assumptions(curves: Iterable[Curve]) -> list[str]:
    """Where neither tones nor PRBs are stated."""
    curves = [curve for curve in curves if not curve.stated("prbs")]
    unstated = [curve for curve in curves if "bandwidth_hz" not in curve.facts]
    if not unstated:
        assumption = "the table gives no duration, and is taken as LTE-M with 1 ms a repetition; NB-IoT needs its tones"
        return [assumption] * any("duration_ms" not in curve.facts for curve in curves)
    length = ", with 1 ms a repetition" * any("duration_ms" not in curve.facts for curve in unstated)
    remedy = "say otherwise with --where prbs=N or --where tones=N"
    return [f"the table gives no allocation, and is taken as LTE-M on one PRB{length}; {remedy}"]


def require_tbs_and_repetitions(settings: Iterable[Mapping[str, object]], purpose: str) -> None:
    missing = {name for keys in settings for name in _REMEDIES if keys.get(name) is None}
    if missing:
        names = sorted(missing, reverse=True)
        remedies = "; ".join(_REMEDIES[name] for name in names)
        raise InputError(f"{purpose} needs each curve's {' and '.join(names)}, which the table lacks: {remedies}")


def require_durations(curves: Iterable[Curve], purpose: str) -> None:
    for curve in curves:
        if curve.repetitions and duration_ms(curve) is None:
            raise InputError(
                f"{purpose} needs to know how long a block lasts in {bandwidth_hz(curve):g} Hz, which the table does "
                "not say: give it a column duration_ms, or for NB-IoT its tones and resource_units"
            )
