"""The options that hold a scenario to the standard, and to the standard without its optional features."""

from typing import Literal

from typing_extensions import TypedDict

from linksim.briefing.study import Study
from linksim.harq.standard import standard_timing


class Narrowing(TypedDict, total=False):
    """Options of `goodput` and `satellite_pass`. There are none where the scenario needs no narrowing."""

    where: dict[str, object]
    system: Literal["nb-iot-3gpp"]
    processes: int
    blocks: Literal["best"]


def to_the_standard(study: Study) -> Narrowing:
    """Leave out the formats that no grant can ask for, the paper's NB-IoT timing, and too many HARQ processes."""
    narrowing: Narrowing = {}
    if any(curve.has("signallable", False) for curve in study.curves.curves):
        narrowing["where"] = {"signallable": "true"}
    timings = [entry.timing for entry in study.scheduler.formats]
    if any(timing.system == "nb-iot" for timing in timings):
        narrowing["system"] = "nb-iot-3gpp"
    allowed = min(standard_timing(timing).processes for timing in timings)
    stated = study.situation.world.stated_timing.processes
    if stated is not None and stated > allowed:
        narrowing["processes"] = allowed
    return _with_the_best_count(study, narrowing)


def to_no_optional_feature(study: Study) -> Narrowing:
    """Also leave out the formats that need an optional feature, and NB-IoT's second HARQ process."""
    narrowing = to_the_standard(study)
    if any(curve.stated("mcs_needs") for curve in study.curves.curves):
        narrowing["where"] = narrowing.get("where", {}) | {"mcs_needs": "none"}
    timing = study.scheduler.timing
    if timing.system.startswith("nb-iot") and timing.processes > 1:
        narrowing["processes"] = 1
    return _with_the_best_count(study, narrowing)


def as_flags(narrowing: Narrowing) -> str:
    """Write the options as the command line takes them."""
    flags = [f"--where {name}={value}" for name, value in narrowing.get("where", {}).items()]
    flags += [f"--{name} {value}" for name, value in narrowing.items() if name != "where"]
    return " ".join(flags)


def _with_the_best_count(study: Study, narrowing: Narrowing) -> Narrowing:
    """The scenario's count of blocks, or its rule for one, is for variable delays, and may not fit fewer processes."""
    if narrowing and study.situation.blocks not in (None, "best"):
        narrowing["blocks"] = "best"
    return narrowing
