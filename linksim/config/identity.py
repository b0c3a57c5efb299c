"""How a curve is known in result files: its key, and the facts that follow from its settings."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from linksim.config.settings import Settings
from linksim.config.signalling import ce_mode, features_needed, mcs_of, why_not_signallable
from linksim.errors import InputError
from linksim.version import MODEL_VERSION


def curve_key(settings: Settings) -> str:
    """Return the hash by which result files know a curve.

    Only what differs from the defaults is hashed, so a key added later leaves old curves' keys
    alone.
    """
    changed = settings.model_dump(mode="json", exclude_defaults=True)
    text = json.dumps({"model_version": MODEL_VERSION, "settings": changed}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def facts_of(settings: Settings) -> dict[str, Any]:
    """Return what follows from the settings, such as the duration, the bandwidth and the MCS."""
    reason = why_not_signallable(settings)
    return {
        "direction": settings.physical.direction,
        "duration_ms": settings.duration_ms,
        "bandwidth_hz": settings.bandwidth_hz,
        "ce_mode": ce_mode(settings) or None,
        "mcs": mcs_of(settings),
        "mcs_needs": features_needed(settings),
        "signallable": not reason,
        "not_signallable_because": reason,
    }


def brought_up_to_date(stored: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]] | None:
    """Return a stored curve's settings with the keys added since, and its facts as they are known today.

    The result is None if this release cannot make sense of the settings, as with a key from a later
    one.
    """
    try:
        settings = Settings.model_validate(stored)
        return settings.model_dump(mode="json"), facts_of(settings)
    except (ValidationError, InputError, LookupError):
        return None
