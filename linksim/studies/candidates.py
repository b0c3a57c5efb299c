"""A format as a way to send one message."""

import math
from dataclasses import dataclass
from functools import cached_property

from linksim.config import Settings
from linksim.phy.crc import CRC_BITS
from linksim.phy.modulation import BITS_PER_SYMBOL


@dataclass(frozen=True, eq=False)
class Candidate:
    """A format, with the number of its blocks that a message takes."""

    settings: Settings
    blocks: int
    target_bler: float  # the BLER that each block must meet

    @classmethod
    def of(cls, settings: Settings, message_bits: int, header_bits: int, message_bler: float) -> "Candidate":
        """Work out the blocks and the BLER that a message needs in this format.

        Blocks are taken to fail independently. Where they share a fade, fewer messages fail than
        that gives.
        """
        blocks = math.ceil(message_bits / (settings.tbs - header_bits))
        if blocks == 1:
            return cls(settings, blocks, message_bler)
        block_bler = -math.expm1(math.log1p(-message_bler) / blocks)
        return cls(settings, blocks, block_bler)

    @cached_property
    def airtime_ms(self) -> float:
        """The time for which the whole message is on the air."""
        sent_slots = self.settings.physical.sent_slots(self.settings)
        return self.blocks * sent_slots * self.settings.numerology.slot_ms

    @cached_property
    def resources(self) -> tuple[object, ...]:
        """A tuple that is equal for formats that differ only in their MCS.

        The repetitions come last in it.
        """
        settings = self.settings
        return settings.bandwidth_hz, settings.rv_period, settings.resource_units, settings.repetitions

    @property
    def code_rate(self) -> float:
        """The code rate within one repetition."""
        coded_bits = self._symbols * BITS_PER_SYMBOL[self.settings.modulation] / self.settings.repetitions
        return (self.settings.tbs + CRC_BITS) / coded_bits

    @cached_property
    def floor_cn0_dbhz(self) -> float:
        """The C/N0 below which no code and no receiver meets the target.

        By Fano's inequality a block must convey (1 - BLER) TBS - 1 bits. By Jensen's, a fading
        symbol conveys no more than log2(1 + antennas x mean SNR).
        """
        bits = max((1 - self.target_bler) * self.settings.tbs - 1, 1e-9)
        snr = math.expm1(math.log(2) * bits / self._symbols) / self.settings.antennas
        return 10 * math.log10(snr * self.settings.bandwidth_hz)

    def snr_db(self, cn0_dbhz: float) -> float:
        return cn0_dbhz - 10 * math.log10(self.settings.bandwidth_hz)

    @property
    def _symbols(self) -> int:
        return self.settings.physical.data_elements(self.settings)
