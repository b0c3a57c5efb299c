"""Grants and ACKs, each chosen from its own channel's curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, cast

from linksim.analysis.crossing import BlerReader
from linksim.analysis.curves import Curve, family_settings, label, require_snr_axis
from linksim.analysis.formats import bandwidth_hz, waveform_of
from linksim.analysis.labels import prose
from linksim.analysis.reach import Reach, advice_on
from linksim.errors import InputError
from linksim.harq.losses import Losses
from linksim.harq.timing import Timing
from linksim.records.scheduling import ControlReading
from linksim.scenario.directions import SnrOfBandwidth, cir_db_of, reverse_of, snr_of
from linksim.scheduler.conflicts import require_one_world
from linksim.scheduler.curve_facts import is_stated, skipped_subframes, subframes_of, system_of
from linksim.sky.interference import ceiling_text

NOUNS = {"grant": "grant", "ack": "ACK"}
_NARROWBAND_HZ = 1.08e6
_NARROWEST_GRANT_HZ = 360e3


def control_signals(direction: str) -> list[str]:
    """The roles of the signals that go with data in this direction. In the uplink, the next grant is the feedback."""
    return ["grant", "ack"] if direction == "downlink" else ["grant"]


class ControlFormat:
    """A curve of grants or of ACKs, as something that a scheduler can send."""

    def __init__(self, curve: Curve, target_bler: float, names: Sequence[str]) -> None:
        """`names` are the settings in which this format may differ from the others."""
        self.curve = curve
        self.reach = Reach(curve, target_bler)
        self.reader = BlerReader(curve, target_bler)
        self.length = subframes_of(curve)
        self.bandwidth_hz = bandwidth_hz(curve)
        self.waveform = waveform_of(curve)
        self.text = f"x {curve.repetitions}"
        described = prose(curve.settings, [name for name in names if name != "rv_period"])
        if described:
            self.text += f" ({described})"

    def serves(self, system: str) -> bool:
        """Whether this system can send the format. A table of LTE-M that names no CE mode serves both modes."""
        own = system_of(self.curve)
        return system == own or (system.startswith(own) and not is_stated(self.curve))


class Sent(NamedTuple):
    """A grant or an ACK in one format, with the share of them that is lost at its SNR."""

    format: ControlFormat
    snr_db: float
    loss: float
    is_bound: bool

    @property
    def misread_share(self) -> float:
        """The share of missed ACKs that are taken for a NACK. A NACK is taken for an ACK as often."""
        for point in reversed(self.format.curve.points):
            if point.counts and point.errors and point.snr_db <= self.snr_db:
                return point.counts.undetected_errors / point.errors
        return 0.0


class Control(NamedTuple):
    """The grant and the ACK that go with the data.

    A signal that has no curves is None. It then has the timing's length and always arrives.
    """

    grant: Sent | None = None
    ack: Sent | None = None

    @property
    def losses(self) -> Losses:
        """How often grants and ACKs are lost or misread."""
        grant_loss = self.grant.loss if self.grant else 0.0
        if not self.ack:
            return Losses(grant_loss)
        stated_rate = self.ack.format.curve.stated("false_ack_rate")
        false_ack = float(str(stated_rate)) if stated_rate else 0.0
        misread = self.ack.loss * self.ack.misread_share
        return Losses(grant_loss, self.ack.loss, false_ack, misread)

    def timed(self, timing: Timing, downlink_hz: float) -> Timing:
        """The timing with these signals' lengths, and with a place for the grants.

        `downlink_hz` is the bandwidth of downlink data, or 0 for other data.
        """
        place = timing.grant_place or self._grant_place(timing, downlink_hz)
        if not (self.grant or self.ack or place):
            return timing
        return replace(
            timing,
            skipped_by_grant=skipped_subframes(self.grant.format.curve) if self.grant else 0,
            grant_repetitions=self.grant.format.length if self.grant else timing.grant_repetitions,
            ack_repetitions=self.ack.format.length if self.ack else timing.ack_repetitions,
            grant_place=place,
        )

    def _grant_place(self, timing: Timing, downlink_hz: float) -> str | None:
        """Where grants go if they may overlap downlink data: beside it if both fit, or else apart."""
        if timing.is_uplink or not timing.grants_overlap_data:
            return None
        if not downlink_hz:
            return "late" if self.grant else None
        grant_hz = self.grant.format.bandwidth_hz if self.grant else _NARROWEST_GRANT_HZ
        return "apart" if downlink_hz + grant_hz > _NARROWBAND_HZ else "late"

    def sent(self) -> dict[str, Sent]:
        """The signals that have curves, by role."""
        by_role = {"grant": self.grant, "ack": self.ack}
        return {role: sent for role, sent in by_role.items() if sent}

    @property
    def is_signallable(self) -> bool:
        return all(sent.format.curve.facts.get("signallable") is not False for sent in self.sent().values())

    def describe(self) -> ControlReading:
        """The keys under which a result reports the grant and the ACK."""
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
        """The formats of the grant and the ACK, as text to append to the data's format."""
        return "".join(f"; {NOUNS[role]} {sent.format.text}" for role, sent in self.sent().items())


NO_CONTROL = Control()


class ControlCurves:
    """The curves to choose a grant from, or those to choose an ACK from.

    If `repetitions` is given, only that count is used, and it need meet no target.
    """

    def __init__(
        self, role: str, curves: Sequence[Curve], is_reverse: bool, target_bler: float, repetitions: int | None
    ) -> None:
        self.noun = NOUNS[role]
        self.curves = curves
        self.is_reverse = is_reverse
        self._target_bler = target_bler
        self._is_given = bool(repetitions)
        self._check_curves()
        self._names = [name for name in family_settings(curves) if name != "tbs"]
        chosen = [curve for curve in curves if repetitions in (None, curve.repetitions)]
        if not chosen:
            counts = sorted({curve.repetitions for curve in curves if curve.repetitions})
            offered = ", ".join(str(count) for count in counts)
            raise InputError(f"{role}_repetitions = {repetitions}: the {self.noun}s' curves have {offered}")
        formats = [ControlFormat(curve, target_bler, self._names) for curve in chosen]
        self._formats = sorted(formats, key=_shortest_first)

    def _check_curves(self) -> None:
        if not all(curve.repetitions for curve in self.curves):
            raise InputError(f"a scheduler needs the repetitions of each {self.noun}, which the table lacks")
        subject = f"the {self.noun}s' curves"
        require_snr_axis(self.curves, "a scheduler")
        require_one_world(self.curves, subject)
        size_of_system: dict[str, int | None] = {}
        for curve in self.curves:
            first_size = size_of_system.setdefault(system_of(curve), curve.tbs)
            if curve.tbs != first_size:
                raise InputError(f"{subject} differ in tbs, which a scheduler cannot choose; give one size")

    def of(self, system: str) -> list[ControlFormat]:
        """The formats that this system can send, from the shortest."""
        return [entry for entry in self._formats if entry.serves(system)]

    def choices(self, system: str, snr_db_in: SnrOfBandwidth) -> list[Sent]:
        """The formats worth trying: the shortest that serves, and any that is narrower or more reliable."""
        found: list[Sent] = []
        for entry in self.of(system):
            snr_db = self._snr_db(entry, snr_db_in)
            start_db = entry.reach.start_db
            if not self._is_given and (start_db is None or snr_db < start_db):
                continue
            loss, is_bound = entry.reader.at(snr_db)
            if loss is None:
                continue
            if not self._is_given:
                loss = min(loss, self._target_bler)
            as_reliable = [other for other in found if other.loss <= loss]
            if all(entry.bandwidth_hz < other.format.bandwidth_hz for other in as_reliable):
                found.append(Sent(entry, snr_db, loss, is_bound))
        return found

    def missing_data(self, system: str, snr_db_in: SnrOfBandwidth, chosen: Sent | None = None) -> str:
        """Advice on what to simulate, if curves shorter than the chosen format do not reach to this SNR."""
        shorter = [entry for entry in self.of(system) if not chosen or entry.length < chosen.format.length]
        lacking = [entry for entry in shorter if entry.reach.lacks_data_at(self._snr_db(entry, snr_db_in))]
        if not lacking:
            return ""
        advice = advice_on([entry.reach for entry in lacking], self._names, self._snr_db(lacking[0], snr_db_in))
        return f"among the {self.noun}s, {advice}"

    def why_none(self, system: str, snr_db_in: SnrOfBandwidth) -> str:
        """The reason why no format serves: the link is too weak, or the curves are too short to tell."""
        advice = self.missing_data(system, snr_db_in)
        if advice:
            return f"the curves cannot tell whether the loop closes: {advice}"
        formats = self.of(system)
        if self._is_given:
            start_db = formats[0].curve.points[0].snr_db
            snr_db = self._snr_db(formats[0], snr_db_in)
            return f"that {self.noun}'s curve starts at {start_db:g} dB, and says nothing of {snr_db:.2f} dB"

        failure = f"no {self.noun} format reaches a BLER of {100 * self._target_bler:g} %"
        shortfalls_db: dict[ControlFormat, float] = {}
        for entry in formats:
            if entry.reach.start_db is not None:
                shortfalls_db[entry] = entry.reach.start_db - self._snr_db(entry, snr_db_in)
        if not shortfalls_db:
            return f"{failure} at any SNR that its curves cover"
        nearest = min(shortfalls_db, key=lambda entry: shortfalls_db[entry])
        snr_db = self._snr_db(nearest, snr_db_in)
        name = label(nearest.curve.settings, [*self._names, "repetitions"])
        shortfall_db = shortfalls_db[nearest]
        ceiling = ceiling_text(snr_db + shortfall_db, cir_db_of(self._own_way(snr_db_in)))
        return f"{failure} at {snr_db:.2f} dB; the best, {name}, needs {shortfall_db:.2f} dB more{ceiling}"

    def _snr_db(self, entry: ControlFormat, snr_db_in: SnrOfBandwidth) -> float:
        return snr_of(self._own_way(snr_db_in), entry.waveform)

    def _own_way(self, snr_db_in: SnrOfBandwidth) -> SnrOfBandwidth:
        return reverse_of(snr_db_in) if self.is_reverse else snr_db_in


def _shortest_first(entry: ControlFormat) -> tuple[int, float, str]:
    """A sorting key. The settings break ties, so that the order of the files does not matter."""
    return entry.length, entry.bandwidth_hz, repr(sorted(entry.curve.settings.items()))


def combinations(by_role: Mapping[str, ControlCurves], system: str, snr_db_in: SnrOfBandwidth) -> list[Control]:
    """Every pair of a grant and an ACK worth trying, from the shortest. There is none if the loop does not close."""

    def choices(role: str) -> Sequence[Sent | None]:
        if role not in by_role:
            return [None]
        return by_role[role].choices(system, snr_db_in)

    return [Control(grant, ack) for grant, ack in product(choices("grant"), choices("ack"))]
