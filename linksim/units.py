"""Values that are legal, but surely in another unit than their name says."""

import logging
import math
from collections.abc import Iterable

# Name -> the open range of sizes that nobody means, and what was probably meant.
_SUSPECT = {
    "delay_spread_ns": (0, 0.01, "seconds; 100 ns is written 100"),
    "delay_ns": (0, 0.01, "seconds; 1 microsecond is written 1000"),
    "harq_rtt_ms": (0, 1, "seconds; 20 ms is written 20"),
    "rtt_ms": (0, 1, "seconds; 20 ms is written 20"),
    "processing_ms": (0, 0.05, "seconds; 3 ms is written 3"),
    "max_cfo_hz": (0, 0.5, "ppm or kHz; 0.1 ppm at 2 GHz is written 200"),
    "cfo_hz": (0, 0.5, "ppm or kHz; 0.1 ppm at 2 GHz is written 200"),
    "timing_us": (0, 1e-3, "seconds; 3 microseconds are written 3"),
    "max_timing_us": (0, 1e-3, "seconds; 3 microseconds are written 3"),
    "timing_drift_us_per_s": (0, 1e-3, "seconds per second; 48 ppm is written 48"),
    "altitude_km": (
        0,
        100,
        "thousands of km, if this is a satellite; a geostationary orbit is written 35786",
    ),
    "elevation_deg": (0, math.pi / 2 + 0.001, "radians; the zenith is written 90"),
    "bandwidth_hz": (0, 1000, "kHz or MHz; one PRB is written 180000"),
    "uplink eirp_dbm": (99, math.inf, "mW; 200 mW is written 23"),
}
_SUSPECT |= {f"{which}_elevation_deg": _SUSPECT["elevation_deg"] for which in ("feeder", "min", "max")}

log = logging.getLogger(__name__)


def warn_of_wrong_units(values: Iterable[tuple[str, object]]) -> None:
    """Warn of each (name, value) pair that looks like another unit.

    A name gets one warning at most.
    """
    messages: dict[str, str] = {}
    for name, value in values:
        if name in _SUSPECT and isinstance(value, int | float):
            low, high, meant = _SUSPECT[name]
            if low < abs(value) < high and value != 1:  # 1 Hz or 1 degree may well be meant
                messages.setdefault(
                    name,
                    f"{name} = {value:g}: check the unit, which looks like {meant}",
                )
    for message in messages.values():
        log.warning("%s", message)
