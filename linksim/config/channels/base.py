"""What linksim needs to know of a physical channel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import NoneType
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, get_args

import numpy as np

from linksim.config.fields import Frozen
from linksim.errors import InputError
from linksim.phy.crc import CRC_BITS
from linksim.phy.npusch import BURST_MS
from linksim.phy.transport_block import McsTable

if TYPE_CHECKING:
    from linksim.config.settings import Settings

Keys = dict[str, object]
Role = Literal["data", "grant", "ack"]


class SlotTimes(NamedTuple):
    """For each slot of a transmission."""

    start_ms: np.ndarray
    burst: np.ndarray  # how many gaps lie before it
    is_sent: np.ndarray


class SlotContents(NamedTuple):
    """For each slot of a transmission."""

    data: np.ndarray  # (slots, 3) its RV, its scrambling seed, and which slot of the codeword it carries
    pilots: np.ndarray  # (slots, M)


class PhysicalChannel(ABC):
    """A `SpreadChannel` or an `ElementChannel`, which add how its bits are mapped."""

    name: ClassVar[str]
    direction: ClassVar[str] = "uplink"
    role: ClassVar[Role] = "data"
    code: ClassVar[Literal["turbo", "convolutional", "none"]] = "turbo"
    crc_bits: ClassVar[int] = CRC_BITS
    keys: ClassVar[type[Frozen]]  # the config keys that apply to it, and not to every channel
    shorthands: ClassVar[tuple[str, ...]] = ()  # further keys that a config may give, which `resolve` takes
    default_repetitions: ClassVar[tuple[int, ...]] = (1, 2, 4, 8, 16, 32)
    terrestrial_harq_gap_ms: ClassVar[int]  # as in 3GPP's performance tests
    max_slots: ClassVar[int] = 20480  # 10 single-tone resource units, 128 times

    # Keys and rules

    @property
    def unused_keys(self) -> Keys:
        """The values of its keys in a curve of a channel that lacks them."""
        fields = self.keys.model_fields
        return {
            name: None if NoneType in get_args(field.annotation) else field.default for name, field in fields.items()
        }

    @abstractmethod
    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        """Its own keys, checked and completed. `shorthands` holds `mcs` and its own, where they were given."""

    def check_modulation(self, settings: "Settings") -> None:
        if settings.modulation == "bpsk":
            raise InputError("link.modulation = 'bpsk': needs channel = \"npusch\" with tones = 1")

    # Sizes and timing

    @abstractmethod
    def subcarriers(self, settings: "Settings") -> int: ...

    @abstractmethod
    def slots(self, settings: "Settings") -> int:
        """In one transmission."""

    @abstractmethod
    def data_elements(self, settings: "Settings") -> int:
        """In one transmission, with any that are punctured."""

    @abstractmethod
    def duration_ms(self, settings: "Settings") -> int:
        """Of one transmission, gaps included."""

    def has_gaps(self, settings: "Settings") -> bool:
        """Whether a long transmission stops for 40 ms after every 256 ms."""
        return False

    def burst_ms(self, settings: "Settings") -> float:
        """The longest time between two gaps."""
        return BURST_MS if self.has_gaps(settings) else math.inf

    def boundary_ms(self, settings: "Settings") -> int:
        """A transmission starts at a multiple of this."""
        return math.ceil(settings.numerology.slot_ms)

    @abstractmethod
    def slot_times(self, settings: "Settings") -> SlotTimes: ...

    @abstractmethod
    def system(self, keys: Mapping[str, object]) -> str:
        """Whose HARQ timing a curve with these settings and facts follows."""

    # What can be signalled

    def allocations(self) -> list[Keys]:
        """The keys of each that has an MCS table of its own. Empty where `formats` is not offered."""
        return []

    def ce_mode(self, settings: "Settings") -> str:
        """Empty if it has none."""
        return ""

    @abstractmethod
    def mcs_tables(self, settings: "Settings") -> list[tuple[McsTable, str]]:
        """The basic table for this allocation, then any others with the options that they need."""

    @abstractmethod
    def objections(self, settings: "Settings", has_mcs: bool) -> list[str]:
        """Why no grant can ask for these settings."""

    def features_needed(self, settings: "Settings", of_mcs_table: list[str]) -> list[str]:
        """The optional features without which no grant can ask for these settings.

        `of_mcs_table` are those that the block's MCS table needs.
        """
        return of_mcs_table

    # Tables from elsewhere

    def is_implied_by(self, keys: Mapping[str, object]) -> bool:
        """Whether a table with these columns can only be of this channel."""
        return False

    def table_facts(self, settings: Keys, given: Keys, guesses: list[str]) -> Keys | None:
        """What follows from a table's settings and its `given` facts, if more does than from its PRBs.

        What has to be assumed is added to `guesses`.
        """
        return None


def stated_spacing_khz(settings: Keys) -> float:
    return float(str(settings.get("spacing_khz") or 15))


def stated_whole(settings: Keys, name: str) -> int | None:
    value = settings.get(name)
    return value if isinstance(value, int) else None
