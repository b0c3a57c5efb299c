"""Everything that a result file holds, in memory."""

import logging
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from linksim.counts import Counts
from linksim.errors import InputError

_PROBE = "estimator_probe"
_PROBE_TOLERANCE = 1e-3  # relative: more than another device's rounding

log = logging.getLogger(__name__)


class CurveRecord(NamedTuple):
    """What a result file says of one curve, apart from its counts."""

    model_version: int
    settings: dict[str, Any]  # by config key
    # What follows from the settings: duration, bandwidth, MCS, and whether they can be signalled.
    facts: dict[str, Any]


class StreamId(NamedTuple):
    """One random stream of one point. Its counts always cover blocks 0 to n - 1."""

    curve: str  # a hash of the settings and the model version
    snr_db: float
    method: str
    engine: str
    seed: int


class Threshold(NamedTuple):
    """A required SNR and its 95 % interval. They are None unless the curve reaches the target."""

    curve: str
    method: str
    target_bler: float
    snr_db: float | None
    low_db: float | None
    high_db: float | None
    blocks: int
    status: str

    @property
    def width_db(self) -> float:
        """The width of the interval. It is infinite if an end is unknown."""
        if self.low_db is None or self.high_db is None:
            return math.inf
        return self.high_db - self.low_db

    def contradicts(self, other: "Threshold") -> bool:
        """Tell whether the two answers lie further apart than chance would put them."""
        if self.snr_db is None or other.snr_db is None:
            return False
        return abs(self.snr_db - other.snr_db) > self.width_db + other.width_db


@dataclass
class Ledger:
    """The curves of a result file, their counts, the answers of searches, and the runs."""

    curves: dict[str, CurveRecord] = field(default_factory=dict)
    streams: dict[StreamId, Counts] = field(default_factory=dict)
    thresholds: dict[tuple[str, str, float], Threshold] = field(default_factory=dict)
    runs: list[dict[str, Any]] = field(default_factory=list)

    def add_threshold(self, threshold: Threshold, is_newest: bool = False) -> None:
        """Add the answer of a search.

        If the question has an answer already, keep the more precise. The newest also replaces one that it contradicts,
        so that searching again corrects a file.
        """
        question = (threshold.curve, threshold.method, threshold.target_bler)
        known = self.thresholds.get(question)
        if known is None or threshold.width_db <= known.width_db or (is_newest and threshold.contradicts(known)):
            self.thresholds[question] = threshold

    def curves_of_estimator(self, name: str) -> set[str]:
        """Return the keys of the curves that use this estimator and have counts."""
        counted = {stream.curve for stream in self.streams}
        return {curve for curve in counted if self.curves[curve].settings.get("estimator") == name}

    def claim_estimator(self, curve: str, probe: list[float]) -> None:
        """Record which estimator a curve uses, and refuse another one of the same name.

        A user's estimator is known by `probe`, its answers to fixed inputs.
        """
        record = self.curves[curve]
        known = record.facts.get(_PROBE, probe)
        differs = math.dist(known, probe) > _PROBE_TOLERANCE * math.hypot(*known)
        if differs and any(stream.curve == curve for stream in self.streams):
            raise InputError(
                "the file holds counts of another estimator named "
                f"{record.settings['estimator']!r}, which answers differently; "
                "give each version of an estimator its own name, or its own file"
            )
        kept = probe if differs else known
        self.curves[curve] = record._replace(facts=record.facts | {_PROBE: kept})

    def absorb(self, other: "Ledger") -> int:
        """Merge another ledger in, and return how many of its blocks were here already.

        Two copies of a stream share their first blocks, so the longer one holds all that both know.
        """
        repeated = 0
        for curve in {stream.curve for stream in other.streams} & self.curves.keys():
            probe = other.curves[curve].facts.get(_PROBE)
            if probe:
                self.claim_estimator(curve, probe)
        probed = [record for record in other.curves.values() if _PROBE in record.facts]
        for name in {record.settings["estimator"] for record in probed}:
            ours = self.curves_of_estimator(name)
            theirs = other.curves_of_estimator(name)
            if ours and theirs and not ours & theirs:
                log.warning(
                    "the files share no curve of %r, so linksim cannot check that both used the same estimator",
                    name,
                )
        for curve, record in other.curves.items():
            self.curves.setdefault(curve, record)
        for stream, counts in other.streams.items():
            known = self.streams.get(stream, Counts())
            repeated += min(known.blocks, counts.blocks)
            self.streams[stream] = max(known, counts, key=lambda copy: copy.draws)
        for threshold in other.thresholds.values():
            self.add_threshold(threshold)
        self.runs += [run for run in other.runs if run not in self.runs]
        return repeated
