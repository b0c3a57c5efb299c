"""Grants and ACKs, each chosen from its own channel's curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, cast

from linksim.analysis.crossing import BlerReader
from linksim.analysis.curves import Curve, family_settings, label, require_snr_axis
from linksim.analysis.formats import bandwidth_hz, duration_ms
from linksim.analysis.labels import prose
from linksim.analysis.reach import Reach, advice_on
from linksim.errors import InputError
from linksim.harq.losses import Losses
from linksim.harq.timing import Timing
from linksim.records.scheduling import ControlReading
from linksim.scenario.directions import SnrOfBandwidth, reverse_of
from linksim.scheduler.conflicts import is_stated, require_one_world, system_of

NOUNS = {"grant": "grant", "ack": "ACK"}
_NARROWBAND_HZ = 1.08e6
_NARROWEST_GRANT_HZ = 360e3


def control_signals(direction: str) -> list[str]:
    """The roles of the signals that go with data in this direction. In the uplink, the next grant is the feedback."""
    return ["grant", "ack"] if direction == "downlink" else ["grant"]


class ControlFormat:
    def __init__(self, curve: Curve, target_bler: float, names: Sequence[str]) -> None:
        """`names` are the settings in which it may differ from the others."""
        described = prose(curve.settings, [name for name in names if name != "rv_period"])
        self.text = f"x {curve.repetitions}" + f" ({described})" * bool(described)
        self.curve, self.reach, self.reader = curve, Reach(curve, target_bler), BlerReader(curve, target_bler)
        self.length, self.bandwidth_hz = duration_ms(curve) or 1, bandwidth_hz(curve)

    def serves(self, system: str) -> bool:
        """A table of LTE-M that names no CE mode serves both."""
        own = system_of(self.curve)
        return system == own or (system.startswith(own) and not is_stated(self.curve))


class Sent(NamedTuple):
    """A format at an SNR."""

    format: ControlFormat
    snr_db: float
    loss: float
    is_bound: bool

    @property
    def misread_share(self) -> float:
        """Of the ACKs that are missed, those taken for a NACK. A NACK is taken for an ACK as often."""
        seen = [p.counts for p in self.format.curve.points if p.counts and p.errors and p.snr_db <= self.snr_db]
        return seen[-1].undetected_errors / seen[-1].errors if seen else 0.0


class Control(NamedTuple):
    """Where there are no curves, a signal has the timing's length and always arrives."""

    grant: Sent | None = None
    ack: Sent | None = None

    @property
    def losses(self) -> Losses:
        grant_loss = self.grant.loss if self.grant else 0.0
        if not self.ack:
            return Losses(grant_loss)
        false_ack = float(str(self.ack.format.curve.stated("false_ack_rate") or 0))
        return Losses(grant_loss, self.ack.loss, false_ack, self.ack.loss and self.ack.loss * self.ack.misread_share)

    def timed(self, timing: Timing, downlink_hz: float) -> Timing:
        """`downlink_hz` is the bandwidth of downlink data, or 0."""
        place = timing.grant_place
        if not place and timing.grants_overlap_data and not timing.is_uplink and (downlink_hz or self.grant):
            grant_hz = self.grant.format.bandwidth_hz if self.grant else _NARROWEST_GRANT_HZ
            place = "apart" if downlink_hz and downlink_hz + grant_hz > _NARROWBAND_HZ else "late"
        if not (self.grant or self.ack or place):
            return timing
        return replace(
            timing,
            grant_repetitions=self.grant.format.length if self.grant else timing.grant_repetitions,
            ack_repetitions=self.ack.format.length if self.ack else timing.ack_repetitions,
            grant_place=place,
        )

    def sent(self) -> dict[str, Sent]:
        return {role: sent for role, sent in zip(NOUNS, self) if sent}

    @property
    def is_signallable(self) -> bool:
        return all(sent.format.curve.facts.get("signallable") is not False for sent in self.sent().values())

    def describe(self) -> ControlReading:
        described: dict[str, object] = {}
        for role, sent in self.sent().items():
            values = {
                "repetitions": sent.format.curve.repetitions,
                "format": sent.format.text,
                "subframes": sent.format.length,
                "snr_db": sent.snr_db,
                "loss": sent.loss,
                "loss_is_bound": sent.is_bound,
            }
            described |= {f"{role}_{name}": value for name, value in values.items()}
        return cast(ControlReading, described)

    def text(self) -> str:
        """To follow the data's format."""
        return "".join(f"; {NOUNS[role]} {sent.format.text}" for role, sent in self.sent().items())


NO_CONTROL = Control()


class ControlCurves:
    """Those of grants, or of ACKs. With `repetitions`, only that count is used, and it need meet no target."""

    def __init__(
        self, role: str, curves: Sequence[Curve], is_reverse: bool, target_bler: float, repetitions: int | None
    ) -> None:
        self.noun, self.curves, self.is_reverse, self._target_bler = NOUNS[role], curves, is_reverse, target_bler
        if not all(curve.repetitions for curve in curves):
            raise InputError(f"a scheduler needs the repetitions of each {self.noun}, which the table lacks")
        require_snr_axis(curves, "a scheduler")
        require_one_world(curves, f"the {self.noun}s' curves")
        self._names, self._is_given = [name for name in family_settings(curves) if name != "tbs"], bool(repetitions)
        if len(sizes := {(system_of(curve), curve.tbs) for curve in curves}) > len(dict(sizes)):
            raise InputError(f"the {self.noun}s' curves differ in tbs, which a scheduler cannot choose; give one size")
        chosen = [curve for curve in curves if repetitions in (None, curve.repetitions)]
        if not chosen:
            counts = ", ".join(map(str, sorted({curve.repetitions or 0 for curve in curves})))
            raise InputError(f"{role}_repetitions = {repetitions}: the {self.noun}s' curves have {counts}")
        self._formats = sorted(
            (ControlFormat(curve, target_bler, self._names) for curve in chosen),
            key=lambda entry: (entry.length, entry.bandwidth_hz, repr(sorted(entry.curve.settings.items()))),
        )

    def of(self, system: str) -> list[ControlFormat]:
        return [entry for entry in self._formats if entry.serves(system)]

    def choices(self, system: str, snr_db_in: SnrOfBandwidth) -> list[Sent]:
        """The shortest first, and then any that is narrower or more reliable."""
        found: list[Sent] = []
        for entry in self.of(system):
            snr_db, start_db = self._snr_db(entry, snr_db_in), entry.reach.start_db
            if not self._is_given and (start_db is None or snr_db < start_db):
                continue
            loss, is_bound = entry.reader.at(snr_db)
            if loss is None:
                continue
            loss = loss if self._is_given else min(loss, self._target_bler)
            if not any(other.loss <= loss and other.format.bandwidth_hz <= entry.bandwidth_hz for other in found):
                found.append(Sent(entry, snr_db, loss, is_bound))
        return found

    def missing_data(self, system: str, snr_db_in: SnrOfBandwidth, chosen: Sent | None = None) -> str:
        """What to run for the curves that do not reach to this SNR, and are shorter than the chosen one."""
        shorter = [entry for entry in self.of(system) if not chosen or entry.length < chosen.format.length]
        lacking = [entry for entry in shorter if entry.reach.lacks_data_at(self._snr_db(entry, snr_db_in))]
        if not lacking:
            return ""
        advice = advice_on([entry.reach for entry in lacking], self._names, self._snr_db(lacking[0], snr_db_in))
        return f"among the {self.noun}s, {advice}"

    def why_none(self, system: str, snr_db_in: SnrOfBandwidth) -> str:
        if advice := self.missing_data(system, snr_db_in):
            return f"the curves cannot tell whether the loop closes: {advice}"
        failure = f"no {self.noun} format reaches a BLER of {100 * self._target_bler:g} %"
        reaching = {entry: entry.reach.start_db for entry in self.of(system) if entry.reach.start_db is not None}
        if self._is_given:
            entry = self.of(system)[0]
            start_db, snr_db = entry.curve.points[0].snr_db, self._snr_db(entry, snr_db_in)
            return f"that {self.noun}'s curve starts at {start_db:g} dB, and says nothing of {snr_db:.2f} dB"
        if not reaching:
            return f"{failure} at any SNR that its curves cover"
        nearest = min(reaching, key=lambda entry: reaching[entry] - self._snr_db(entry, snr_db_in))
        snr_db, name = self._snr_db(nearest, snr_db_in), label(nearest.curve.settings, [*self._names, "repetitions"])
        shortfall_db = reaching[nearest] - snr_db
        return f"{failure} at {snr_db:.2f} dB; the best, {name}, needs {shortfall_db:.2f} dB more"

    def _snr_db(self, entry: ControlFormat, snr_db_in: SnrOfBandwidth) -> float:
        return (reverse_of(snr_db_in) if self.is_reverse else snr_db_in)(entry.bandwidth_hz)


def combinations(by_role: Mapping[str, ControlCurves], system: str, snr_db_in: SnrOfBandwidth) -> list[Control]:
    """The shortest first; none if the loop does not close."""
    offers: list[Sequence[Sent | None]] = [
        by_role[role].choices(system, snr_db_in) if role in by_role else [None] for role in NOUNS
    ]
    return [Control(*pair) for pair in product(*offers)]
