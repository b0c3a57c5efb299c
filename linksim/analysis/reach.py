"""Where a curve can say whether it meets a target, and what to run where it cannot."""

import math
from collections.abc import Sequence
from functools import cached_property

from pydantic import ValidationError

from linksim.analysis.crossing import BELOW_RANGE, BlerReader, required_snr, usable_from_db
from linksim.analysis.curves import Curve, label
from linksim.config.settings import Settings
from linksim.phy.modulation import BITS_PER_SYMBOL

_HIGH_CODE_RATE = 0.85


class Reach:
    """The SNRs at which a curve can say whether it meets a target.

    The curve is read after one of its transmissions, which by default is the last.
    """

    def __init__(self, curve: Curve, target_bler: float, transmission: int | None = None) -> None:
        self.curve = curve
        self._target_bler = target_bler
        if transmission:
            self._read = curve.after_transmission(transmission)
            self._transmissions = transmission
        else:
            self._read = curve
            self._transmissions = curve.facts.get("basis_transmissions", curve.transmissions)
        self.start_db = usable_from_db(self._read, target_bler)
        self._starts_late = required_snr(self._read, target_bler).status == BELOW_RANGE
        self._last_miss_db = BlerReader(self._read).last_above_db(target_bler)

    def lacks_data_at(self, snr_db: float) -> bool:
        """Tell whether the curve leaves open if it meets the target at this SNR."""
        if self.start_db is None:
            return snr_db > self._last_miss_db and not self._cannot_decode()
        return self._starts_late and snr_db < self.start_db

    def _cannot_decode(self) -> bool:
        return self.start_db is None and self._read.points[-1].bler == 1 and self._code_rate > 1

    @cached_property
    def _code_rate(self) -> float:
        """The block and its CRC over the most coded bits that it can get.

        It is 0 for a curve from elsewhere.
        """
        if "model_version" not in self.curve.settings:
            return 0.0
        keys = {name: self.curve.settings.get(name) for name in Settings.model_fields}
        try:
            settings = Settings.model_validate(keys)
        except ValidationError:
            return 0.0
        channel = settings.physical
        coded_bits = channel.data_elements(settings) * BITS_PER_SYMBOL[settings.modulation]
        if channel.code == "turbo":
            coded_bits *= self._transmissions
        else:
            coded_bits //= settings.repetitions  # Each repetition sends the same bits.
        return (settings.tbs + channel.crc_bits) / coded_bits

    def advice(self, names: Sequence[str], snr_db: float | None = None) -> str:
        """Say what a curve without a crossing lacks, and how to get it.

        `names` are the settings to call the curve by.
        """
        first = self._read.points[0]
        last = self._read.points[-1]
        name = label(self.curve.settings, [*names, "repetitions"])
        subject = "the curve" if self._read is self.curve else "the first transmission's curve"
        if name:
            subject += f" of {name}"
        is_ours = "model_version" in self.curve.settings
        if self._cannot_decode():
            return f"{subject} cannot decode at any SNR, because its code rate is {self._code_rate:.2f}"
        if self._starts_late:
            remedy = "sweep again with a lower sweep.snr_db" if is_ours else "add points at lower SNRs"
            return f"{subject} starts at {first.snr_db:g} dB, already within the target; {remedy}"
        if last.bler <= self._target_bler and self._last_miss_db < last.snr_db:
            remedy = "sweep again with a higher sweep.max_blocks" if is_ours else "simulate more blocks"
            return f"{subject} has too few blocks at {last.snr_db:g} dB to show the target; {remedy}"
        further = "higher SNRs" if snr_db is None else f"{math.ceil(snr_db)} dB"
        if last.bler == 1:
            remedy = f"run it to {further}"
            if self._code_rate > _HIGH_CODE_RATE:
                remedy = (
                    f"at its code rate of {self._code_rate:.2f} it may never decode, but a run to {further} would tell"
                )
            return f"{subject} ends at {last.snr_db:g} dB, where every block still fails; {remedy}"
        remedy = f"add points that reach {further}"
        if is_ours:
            remedy = f"sweep again into its file with --set sweep.bler_floor=0, on a grid that reaches {further}"
        return f"{subject} ends at {last.snr_db:g} dB with a BLER of {last.bler:.3g}; {remedy}"


def advice_on(lacking: Sequence[Reach], names: Sequence[str], snr_db: float) -> str:
    """Give the advice for the first of several curves, and say how many more lack data."""
    advice = lacking[0].advice(names, snr_db)
    if len(lacking) > 1:
        advice += f" ({len(lacking) - 1} more also lack data there)"
    return advice
