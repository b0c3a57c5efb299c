"""The time and bandwidth that a curve's transmission takes.

Where a table does not state them, this module says what is assumed.
"""

import math
from collections.abc import Iterable, Mapping

from linksim.analysis.curves import Curve
from linksim.analysis.labels import prose
from linksim.config.channels import channel_described
from linksim.errors import InputError
from linksim.sky.power_class import Waveform

_REMEDIES = {
    "tbs": "give --tbs N, or --column tbs=HEADING",
    "repetitions": "give --column repetitions=HEADING, or --where repetitions=N",
}
_FORMAT_KEYS = (
    "tbs",
    "modulation",
    "mcs",
    "itbs",
    "prbs",
    "tones",
    "spacing_khz",
    "resource_units",
    "ce_mode",
)
_DOWNLINK_KEYS = ("downlink_subframes", "aggregation")
_GRANT_KEYS = (
    "modulation",
    "mcs",
    "prbs",
    "ce_mode",
    "tones",
    "spacing_khz",
    "resource_units",
    "downlink_subframes",
)
_HOPPING_KEYS = ("hop_interval_subframes", "hop_offset_prbs")


def format_text(curve: Curve, varying: Iterable[str] = ()) -> str:
    """Put into words all that a grant asks for, and whatever else is `varying` among the curves."""
    names = (*_FORMAT_KEYS, *_DOWNLINK_KEYS, *_HOPPING_KEYS, *varying, "repetitions")
    stated = {name: curve.stated(name) for name in names}
    silent = {
        # Only a single tone has a choice of spacing.
        "spacing_khz": stated["spacing_khz"] == 15 and stated["tones"] != 1,
        "rv_period": stated["ce_mode"] is not None,
        "hop_interval_subframes": not stated["hop_interval_subframes"],
    }
    return prose(stated, [name for name in stated if not silent.get(name)])


def format_keys(curve: Curve) -> dict[str, object]:
    """Return the modulation, the MCS and the allocation that a data curve states."""
    keys = {name: curve.stated(name) for name in _GRANT_KEYS if curve.stated(name) is not None}
    if "tones" not in keys:
        keys.pop("spacing_khz", None)  # only the NPUSCH has a choice of spacing
    return keys


def duration_ms(curve: Curve) -> int | None:
    """Return how long one transmission lasts, in whole subframes, or None if that is unknown.

    A table that does not say is taken as LTE-M, with 1 ms a repetition.
    """
    stated_ms = curve.facts.get("duration_ms", curve.repetitions)
    return None if stated_ms is None else math.ceil(stated_ms)


def bandwidth_hz(curve: Curve) -> float:
    """Return the curve's bandwidth. A table that does not say is taken as one PRB."""
    return curve.facts.get("bandwidth_hz", 180_000)


def waveform_of(curve: Curve) -> Waveform:
    """Return what the curve's SNR depends on, besides the link. A table that does not say is taken as QPSK."""
    channel = channel_described(curve.all_stated())
    system = channel.system({}) if channel else None
    return Waveform(bandwidth_hz(curve), system, str(curve.stated("modulation") or "qpsk"))


def format_assumptions(curves: Iterable[Curve]) -> list[str]:
    """Say what duration and bandwidth are assumed for curves that state no tones or PRBs."""
    curves = [curve for curve in curves if not curve.stated("prbs")]
    unstated = [curve for curve in curves if "bandwidth_hz" not in curve.facts]
    if not unstated:
        if all("duration_ms" in curve.facts for curve in curves):
            return []
        return ["the table gives no duration, and is taken as LTE-M with 1 ms a repetition; NB-IoT needs its tones"]
    length = ""
    if any("duration_ms" not in curve.facts for curve in unstated):
        length = ", with 1 ms a repetition"
    remedy = "say otherwise with --where prbs=N or --where tones=N"
    return [f"the table gives no allocation, and is taken as LTE-M on one PRB{length}; {remedy}"]


def require_tbs_and_repetitions(settings: Iterable[Mapping[str, object]], purpose: str) -> None:
    """Refuse curves that lack either. `purpose` names what needs them, for the message."""
    missing = {name for keys in settings for name in _REMEDIES if keys.get(name) is None}
    if missing:
        names = sorted(missing, reverse=True)
        remedies = "; ".join(_REMEDIES[name] for name in names)
        raise InputError(f"{purpose} needs each curve's {' and '.join(names)}, which the table lacks: {remedies}")


def require_durations(curves: Iterable[Curve], purpose: str) -> None:
    """Refuse curves of unknown duration. `purpose` names what needs it, for the message."""
    for curve in curves:
        if curve.repetitions and duration_ms(curve) is None:
            raise InputError(
                f"{purpose} needs to know how long a block lasts in {bandwidth_hz(curve):g} Hz, "
                "which the table does not say: give it a column duration_ms, "
                "or for NB-IoT its tones and resource_units"
            )
