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
    """Of the curve after one of its transmissions; by default the last."""

    def __init__(self, curve: Curve, target_bler: float, transmission: int | None = None) -> None:
        self.curve, self._target_bler = curve, target_bler
        self._read = curve.after_transmission(transmission or curve.transmissions)
        self._transmissions = transmission or curve.facts.get("basis_transmissions", curve.transmissions)
        self.start_db = usable_from_db(self._read, target_bler)
        self._starts_late = required_snr(self._read, target_bler).status == BELOW_RANGE
        self._last_miss_db = BlerReader(self._read).last_above_db(target_bler)

    def lacks_data_at(self, snr_db: float) -> bool:
        """Whether the curve shows neither that it meets the target at this SNR, nor that it misses it."""
        if self.start_db is None:
            return snr_db > self._last_miss_db and not self._cannot_decode()
        return self._starts_late and snr_db < self.start_db

    def _cannot_decode(self) -> bool:
        return self.start_db is None and self._read.points[-1].bler == 1 and self._code_rate > 1

    @cached_property
    def _code_rate(self) -> float:
        """The block and its CRC over the most coded bits that it can get. It is 0 for a curve from elsewhere."""
        if "model_version" not in self.curve.settings:
            return 0.0
        try:
            settings = Settings.model_validate({name: self.curve.settings.get(name) for name in Settings.model_fields})
        except ValidationError:
            return 0.0
        channel = settings.physical
        coded_bits = channel.data_elements(settings) * BITS_PER_SYMBOL[settings.modulation]
        if channel.code == "turbo":
            coded_bits *= self._transmissions
        else:
            coded_bits //= settings.repetitions  # each sends the same bits
        return (settings.tbs + channel.crc_bits) / coded_bits

    def advice(self, names: Sequence[str], snr_db: float | None = None) -> str:
        """What a curve without a crossing lacks, and how to get it. `names` are the settings to call it by."""
        first, last = self._read.points[0], self._read.points[-1]
        name = label(self.curve.settings, [*names, "repetitions"])
        subject = "the curve" if self._read is self.curve else "the first transmission's curve"
        subject += f" of {name}" if name else ""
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
        return f"{subject} ends at {last.snr_db:g} dB with a BLER of {last.bler:.2g}; {remedy}"


def advice_on(lacking: Sequence[Reach], names: Sequence[str], snr_db: float) -> str:
    """For the first of several curves, and how many more there are."""
    return lacking[0].advice(names, snr_db) + f" ({len(lacking) - 1} more also lack data there)" * (len(lacking) > 1)
