"""What a user should know about a config before it runs, and about its results afterwards."""

import logging
from collections.abc import Iterable, Sequence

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


def advise(config: Config, highest_snr_db: Sequence[float] | None = None) -> None:
    """`highest_snr_db` is for each curve; by default the top of the sweep."""
    curves = config.curves
    if config.search and highest_snr_db is None:
        log.warning("this config records a search, which had no grid; `linksim threshold` runs that again")
    tops = highest_snr_db or [config.sweep.snr_db[-1]] * len(curves)
    links = {tuple(getattr(settings, name) for name in _LINK_KEYS): settings for settings in curves}.values()
    _say(f"{_name(settings)}: {hint}" for settings in links if (hint := decoding_hint(settings)))
    _say(
        f"at {snr_db:g} dB {warning}: results may be over 0.1 dB too good"
        for settings, snr_db in zip(curves, tops)
        for warning in model_warnings(settings, snr_db)
    )
    if reasons := [reason for settings in curves if (reason := why_not_signallable(settings))]:
        log.info("%d of %d curves cannot be signalled, and are marked so (%s)", len(reasons), len(curves), reasons[0])
    if config.sweep.method == "importance" and not all(settings.tap_profile.fades for settings in curves):
        log.warning("importance sampling cannot help in AWGN, where nothing fades: those curves are sampled plainly")


def review(results: Results) -> None:
    names = varying_settings(results.curves)
    weighted = [curve for curve in results.curves if curve.settings.get("method") == "importance"]
    _say(
        f"{label(curve.settings, names) or 'the curve'}: importance weights degenerate at {snrs} dB, where a few "
        "errors carry the estimate; do not trust its interval, and raise max_blocks"
        for curve in weighted
        if (snrs := _degenerate_snrs(curve))
    )


def _degenerate_snrs(curve: Curve) -> str:
    return ", ".join(f"{p.snr_db:g}" for p in curve.points if p.counts and weights_degenerate(p.counts))


def _name(settings: Settings) -> str:
    return label(dict(settings), ("tbs", "repetitions"))


def _say(messages: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_LINES]:
        log.warning("%s", message)
    if len(distinct) > _MOST_LINES:
        log.warning("and %d more like these", len(distinct) - _MOST_LINES)
