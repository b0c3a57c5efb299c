"""NPUSCH format 1 (TS 36.211 10.1, TS 36.212 6.3.2, TS 36.213 16.5.1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linksim.errors import InputError, require_choice
from linksim.phy.crc import crc_attach
from linksim.phy.dmrs import npusch_dmrs
from linksim.phy.gold import gold_sequence
from linksim.phy.interleaver import channel_interleave
from linksim.phy.modulation import bits_per_symbol, modulate, transform_precode
from linksim.phy.numerology import DATA_SYMBOLS_PER_SLOT, NUMEROLOGIES, SYMBOLS_PER_SLOT, TICKS_PER_S, Numerology
from linksim.phy.rate_matching import rate_match
from linksim.phy.turbo import turbo_encode

SLOTS_PER_UNIT = {1: 16, 3: 8, 6: 4, 12: 2}  # by tones, Table 10.1.2.3-1
BURST_MS = 256  # the time for which a terminal sends before each gap
GAP_MS = 40


@dataclass(frozen=True)
class NpuschFormat:
    """The allocation and the repetitions of one transmission, from which its timing follows."""

    tones: int
    spacing_khz: float
    resource_units: int
    repetitions: int

    def __post_init__(self) -> None:
        require_choice("tones", self.tones, SLOTS_PER_UNIT)
        require_choice("spacing_khz", self.spacing_khz, NUMEROLOGIES)
        if self.spacing_khz != 15 and self.tones != 1:
            raise InputError(f"tones = {self.tones}: 3.75 kHz spacing has 1 tone only")

    @property
    def codeword_slots(self) -> int:
        """The number of slots in one repetition."""
        return self.resource_units * SLOTS_PER_UNIT[self.tones]

    @property
    def slots(self) -> int:
        return self.codeword_slots * self.repetitions

    @property
    def airtime_ms(self) -> int:
        """The time for which the terminal sends, without the gaps."""
        return round(self.slots * NUMEROLOGIES[self.spacing_khz].slot_ms)

    @property
    def duration_ms(self) -> int:
        """The time from the first symbol to the last, with the gaps."""
        return with_gaps_ms(self.airtime_ms)

    @property
    def _copies(self) -> int:
        """The number of repetitions in a whole pass."""
        return 1 if self.tones == 1 else min(4, math.ceil(self.repetitions / 2))

    def slot_starts_ms(self) -> np.ndarray:
        return slot_starts_ms(NUMEROLOGIES[self.spacing_khz], self.slots)

    def slot_pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the pass of each slot that is sent, and which slot of the codeword it carries (10.1.3.6).

        Where the repetitions are no power of two, which cannot be signalled, the last pass is
        shorter.
        """
        copies = self._copies
        slots_per_piece = 2 if self.spacing_khz == 15 else 1
        pieces = np.arange(self.codeword_slots).reshape(-1, slots_per_piece)
        sizes = [min(copies, self.repetitions - done) for done in range(0, self.repetitions, copies)]
        passes = np.repeat(np.arange(len(sizes)), np.multiply(sizes, self.codeword_slots))
        slots_of_pass = {size: np.repeat(pieces, size, axis=0).ravel() for size in set(sizes)}
        return passes, np.concatenate([slots_of_pass[size] for size in sizes])

    def pass_pattern(
        self, first_subframe: int, rv_index: int, rnti: int, cell_id: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the RV and the scrambling seed of each pass (10.1.3.1)."""
        first_slots = np.arange(0, self.slots, self._copies * self.codeword_slots)
        passes = np.arange(len(first_slots))
        start_ms = first_subframe + self.slot_starts_ms()[first_slots]
        rvs = 2 * ((rv_index + passes) % 2)
        return rvs, npusch_seeds(NUMEROLOGIES[self.spacing_khz], start_ms, rnti, cell_id)

    def rotation(self, modulation: str, tone_index: int = 0) -> np.ndarray:
        """Return the phase factor of each symbol, shape (7 x slots,).

        It is 1 unless there is a single tone (10.1.5).
        """
        if self.tones > 1:
            return np.ones(SYMBOLS_PER_SLOT * self.slots, complex)
        return single_tone_rotation(NUMEROLOGIES[self.spacing_khz], self.slots, modulation, tone_index)


def with_gaps_ms(airtime_ms: int) -> int:
    """Return how long this airtime lasts once the gaps are added."""
    return airtime_ms + GAP_MS * ((airtime_ms - 1) // BURST_MS)


def slot_starts_ms(numerology: Numerology, slots: int) -> np.ndarray:
    """Return when each slot starts. A gap postpones all the slots after it (10.1.3.6)."""
    airtime_ms = np.arange(slots) * numerology.slot_ms
    return airtime_ms + GAP_MS * (airtime_ms // BURST_MS)


def npusch_seeds(numerology: Numerology, start_ms: np.ndarray, rnti: int, cell_id: int) -> np.ndarray:
    """Return the seeds of the scrambling sequences that start at these times."""
    frame = (start_ms // 10).astype(int)
    slot = (start_ms % 10 // numerology.slot_ms).astype(int)
    return (rnti << 14) + ((frame % 2) << 13) + ((slot // 2) << 9) + cell_id


def single_tone_rotation(numerology: Numerology, slots: int, modulation: str, tone_index: int) -> np.ndarray:
    """Return the phase factor of each symbol of a single tone (10.1.5)."""
    symbols = SYMBOLS_PER_SLOT * slots
    lengths_s = (np.resize(numerology.prefix_ticks, symbols) + numerology.symbol_ticks) / TICKS_PER_S
    carried = 2 * np.pi * numerology.spacing_hz * (tone_index + 0.5) * (lengths_s.cumsum() - lengths_s[0])
    alternating = np.pi / (2 * bits_per_symbol(modulation)) * (np.arange(symbols) % 2)
    return np.exp(1j * (alternating + carried))


def npusch_grid(
    bits: ArrayLike,
    *,
    tones: int = 12,
    spacing_khz: float = 15,
    resource_units: int = 1,
    repetitions: int = 1,
    modulation: str = "qpsk",
    rv_index: int = 0,
    first_subframe: int = 0,
    rnti: int = 0,
    cell_id: int = 0,
    tone_index: int = 0,
) -> np.ndarray:
    """Make all of a transport block's repetitions, without the gaps, shape (7 x slots, tones).

    >>> import linksim
    >>> linksim.phy.npusch_grid([0] * 16, tones=3, repetitions=2).shape
    (112, 3)
    """
    shape = NpuschFormat(tones, spacing_khz, resource_units, repetitions)
    order = bits_per_symbol(modulation)
    streams = turbo_encode(crc_attach(bits))
    codewords = []
    for rv, seed in zip(*shape.pass_pattern(first_subframe, rv_index, rnti, cell_id)):
        coded = rate_match(streams, shape.codeword_slots * DATA_SYMBOLS_PER_SLOT * tones * order, rv)
        interleaved = channel_interleave(coded, tones, DATA_SYMBOLS_PER_SLOT * SLOTS_PER_UNIT[tones], order)
        symbols = modulate(interleaved ^ gold_sequence(seed, len(interleaved)), modulation)
        codewords.append(transform_precode(symbols, tones).reshape(shape.codeword_slots, -1, tones))
    data = np.stack(codewords)[shape.slot_pattern()]
    grid = NUMEROLOGIES[spacing_khz].with_pilots(data, npusch_dmrs(tones, shape.slots, cell_id=cell_id))
    return grid * shape.rotation(modulation, tone_index)[:, None]
