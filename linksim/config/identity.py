"""How a curve is known in result files: its key, and the facts that follow from its settings."""

import hashlib
import json
from typing import Any

from linksim.config.settings import Settings
from linksim.config.signalling import ce_mode, mcs_of, why_not_signallable
from linksim.version import MODEL_VERSION


def curve_key(settings: Settings) -> str:
    """Only what differs from the defaults is hashed, so a key added later leaves old curves' keys alone."""
    changed = settings.model_dump(mode="json", exclude_defaults=True)
    text = json.dumps({"model_version": MODEL_VERSION, "settings": changed}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def facts_of(settings: Settings) -> dict[str, Any]:
    reason = why_not_signallable(settings)
    return {
        "duration_ms": settings.duration_ms,
        "bandwidth_hz": settings.bandwidth_hz,
        "ce_mode": ce_mode(settings) or None,
        "mcs": mcs_of(settings),
        "signallable": not reason,
        "not_signallable_because": reason,
    }
