"""What linksim needs to know of a physical channel."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from linksim.config.fields import Frozen
from linksim.phy.transport_block import McsTable

if TYPE_CHECKING:
    from linksim.config.settings import Settings

Keys = dict[str, object]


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
    name: ClassVar[str]
    direction: ClassVar[str] = "uplink"
    keys: ClassVar[type[Frozen]]  # the config keys that apply only to it
    unused_keys: ClassVar[Keys]  # their values in a curve of another channel
    shorthands: ClassVar[tuple[str, ...]] = ()  # further keys that a config may give, which `resolve` takes
    default_repetitions: ClassVar[tuple[int, ...]]
    terrestrial_harq_gap_ms: ClassVar[int]  # as in 3GPP's performance tests

    # Keys and rules

    @abstractmethod
    def resolve(self, settings: "Settings", shorthands: Mapping[str, object]) -> Keys:
        """Its own keys, checked and completed. `shorthands` holds `mcs` and its own, where they were given."""

    @abstractmethod
    def check_modulation(self, settings: "Settings") -> None: ...

    @abstractmethod
    def allocation(self, subcarriers: int, spacing_khz: float, units: int) -> Keys:
        """The keys that ask for this one."""

    # Sizes and timing

    @abstractmethod
    def subcarriers(self, settings: "Settings") -> int: ...

    @abstractmethod
    def slots(self, settings: "Settings") -> int:
        """In one transmission."""

    @abstractmethod
    def duration_ms(self, settings: "Settings") -> int:
        """Of one transmission, gaps included."""

    @abstractmethod
    def has_gaps(self, settings: "Settings") -> bool:
        """Whether a long transmission stops for 40 ms after every 256 ms."""

    @abstractmethod
    def slot_times(self, settings: "Settings") -> SlotTimes: ...

    @abstractmethod
    def system(self, keys: Mapping[str, object]) -> str:
        """Whose HARQ timing a curve with these settings and facts follows."""

    # Mapping

    @abstractmethod
    def codeword_units(self, settings: "Settings") -> tuple[int, int]:
        """How many units the channel interleaver takes one by one, and the slots of each."""

    @abstractmethod
    def slot_contents(self, settings: "Settings", transmission: int, start_ms: int) -> SlotContents: ...

    def rotation(self, settings: "Settings") -> np.ndarray | None:
        """A known phase factor for each symbol, if it has any."""
        return None

    # What can be signalled

    def ce_mode(self, settings: "Settings") -> str:
        """Empty if it has none."""
        return ""

    @abstractmethod
    def mcs_tables(self, settings: "Settings") -> list[tuple[McsTable, str]]:
        """The basic table for this allocation, then any others with the options that they need."""

    @abstractmethod
    def objections(self, settings: "Settings", has_mcs: bool) -> list[str]:
        """Why no grant can ask for these settings."""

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
