"""What a user should know about a config before it runs, and about its results afterwards."""

import logging
from collections.abc import Container, Iterable, Sequence

from linksim.analysis.curves import Curve, Results, label, varying_settings
from linksim.analysis.intervals import weights_degenerate
from linksim.config import Config, Settings
from linksim.config.model_limits import model_warnings
from linksim.config.settings import SECTIONS
from linksim.config.signalling import why_not_signallable
from linksim.plan.hints import decoding_hint

_MOST_LINES = 6
_LINK_KEYS = [name for name in Settings.model_fields if SECTIONS[name] == "link"]

log = logging.getLogger(__name__)


def advise(config: Config, highest_snr_db: Sequence[float] | None = None, decodable: Container[int] = ()) -> None:
    """Log what may make the config's results misleading.

    `highest_snr_db` has an entry for each curve. By default each is the top of the sweep. `decodable` has the
    numbers of the curves that are already known to decode, which need no hint on why they might not.
    """
    curves = config.curves
    if config.search and highest_snr_db is None and "snr_db" not in config.given:
        log.warning("this config comes from a threshold search, which had no grid; `linksim threshold` runs it again")
    tops = highest_snr_db or [config.sweep.snr_db[-1]] * len(curves)
    links = {}  # one curve for each distinct [link]
    for number, settings in enumerate(curves):
        if number not in decodable:
            links[tuple(getattr(settings, name) for name in _LINK_KEYS)] = settings
    hints = []
    for settings in links.values():
        hint = decoding_hint(settings)
        if hint:
            hints.append(f"{_name(settings)}: {hint}")
    _say(hints)

    warnings = []
    for settings, snr_db in zip(curves, tops):
        for warning in model_warnings(settings, snr_db):
            warnings.append(f"at {snr_db:g} dB {warning}: results may be over 0.1 dB too good")
    _say(warnings)

    reasons = [why_not_signallable(settings) for settings in curves]
    reasons = [reason for reason in reasons if reason]
    if reasons:
        message = "%d of %d curves cannot be signalled, and have signallable = false (%s)"
        log.info(message, len(reasons), len(curves), reasons[0])
    if config.sweep.method == "importance" and not all(settings.tap_profile.fades for settings in curves):
        log.warning("importance sampling cannot help in AWGN, where nothing fades: those curves are sampled plainly")


def review(results: Results) -> None:
    """Warn of the points whose importance weights cannot be trusted."""
    names = varying_settings(results.curves)
    weighted = [curve for curve in results.curves if curve.settings.get("method") == "importance"]
    warnings = []
    for curve in weighted:
        snrs = _degenerate_snrs(curve)
        if snrs:
            name = label(curve.settings, names) or "the curve"
            warnings.append(
                f"{name}: importance weights degenerate at {snrs} dB, where a few errors carry the estimate; "
                "do not trust its interval, and raise max_blocks"
            )
    _say(warnings)


def _degenerate_snrs(curve: Curve) -> str:
    points = [point for point in curve.points if point.counts and weights_degenerate(point.counts)]
    return ", ".join(f"{point.snr_db:g}" for point in points)


def _name(settings: Settings) -> str:
    return label(dict(settings), ("tbs", "repetitions"))


def _say(messages: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_LINES]:
        log.warning("%s", message)
    if len(distinct) > _MOST_LINES:
        log.warning("and %d more like these", len(distinct) - _MOST_LINES)
