"""Link-level Monte Carlo simulation of LTE-M and NB-IoT over satellite.

The functions here mirror the commands. Each name is imported on first use, so `import linksim` is instant.
"""

import importlib
from typing import Any

from linksim.version import VERSION as __version__

_MODULES = {
    "analysis.curves": ("Curve", "Point", "Results"),
    "sky.geometry": ("round_trip_table",),
    "sky.link_budget": ("budget",),
    "analysis.loading": ("export", "load", "merge"),
    "analysis.lookup": ("lut",),
    "config": ("Config", "Settings", "load_config", "make_settings"),
    "counts": ("Counts",),
    "engines.custom": ("CustomEstimator", "PilotGrid"),
    "errors": ("InputError", "RunError"),
    "harq.goodput": ("goodput",),
    "harq.passes": ("satellite_pass",),
    "harq.throughput": ("schedule", "throughput"),
    "report.plotting": ("plot", "plot_pass", "plot_schedule"),
    "studies.machine": ("info",),
    "studies.reproduction": ("reproduce",),
    "studies.sweeping": ("estimate_sweep", "sweep"),
    "studies.thresholds": ("threshold",),
    "studies.training": ("TrainingData", "training_data"),
    "studies.validation": ("validate", "validate_waveform"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = ["__version__", "phy", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "phy":
        return importlib.import_module("linksim.phy")
    if name not in _HOMES:
        raise AttributeError(f"module 'linksim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"linksim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
