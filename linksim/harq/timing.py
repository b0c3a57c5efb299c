"""The timing rules of a system, in subframes.

A delay counts the subframes strictly between two signals.
"""

import math
from dataclasses import dataclass, replace
from typing import get_args

from linksim.arguments import whole_number
from linksim.errors import InputError, require_choice, require_range
from linksim.harq.search_space import EVERY_SUBFRAME, SearchSpace, check_search_space, repetition_counts, search_space
from linksim.options.declaration import defaults_of
from linksim.options.scheduling import Grant, GrantPlace, TimingOptions
from linksim.sky.link_budget import DIRECTIONS
from linksim.text import choice_name

GRANTS = get_args(Grant)
_DEFAULTS = defaults_of(TimingOptions)
MAX_PROCESSES = 1024
MAX_K_OFFSET = 1023  # TS 36.331
_DECODING_SUBFRAMES = 3
_DEAF_SUBFRAMES = 12
_COUNT_RANGES = {
    "processes": (1, MAX_PROCESSES),
    **dict.fromkeys(("min_delay", "switch", "grant_gap", "grant_guard"), (0, 10_000)),
    **dict.fromkeys(("ack_repetitions", "grant_repetitions", "ack_bundle"), (1, 10_000)),
}
_OPTIONAL_COUNT_RANGES = {
    "k_offset": (0, MAX_K_OFFSET),
    "grant_period": (1, 2048 * 64),
    "max_grant_repetitions": (1, 2048),
}


@dataclass(frozen=True)
class Timing:
    """The timing rules of one system in one direction. The symbols are the paper's."""

    system: str
    direction: str
    processes: int
    # D_ul, from a grant to uplink data, or D_ack, from downlink data to its ACK.
    # It is also the fixed delay.
    min_delay: int
    switch: int  # S: the time between receiving and sending, either way
    grant_gap: int  # G: the time from a downlink grant to its data
    ack_repetitions: int  # r_a
    grant_repetitions: int = _DEFAULTS["grant_repetitions"]  # r_c
    # A: the time that the base station takes before it reuses a process.
    processing_ms: float = _DEFAULTS["processing_ms"]
    grant: str = _DEFAULTS["grant"]  # "stbg" has a grant for each block, "mtbg" one for the cycle.
    ack_bundle: int = _DEFAULTS["ack_bundle"]  # b: blocks per ACK
    # Before it sends, the terminal hears no grant for this long, even if S is shorter.
    grant_guard: int = 0
    # The cell's allowance for the round trip. None allows for just this terminal's.
    k_offset: int | None = None
    # The part of `min_delay` by which K_offset exceeds the round trip. `at` sets it.
    offset_wait: int = 0
    # Where grants go in LTE-M's downlink. None means "early", unless curves say otherwise.
    grant_place: str | None = None
    # The search space's period, and its Rmax. Without a period, a grant may start in any subframe.
    grant_period: int | None = None
    max_grant_repetitions: int | None = None
    # The part of `grant_repetitions` that a grant skips, as it must on an anchor carrier.
    skipped_by_grant: int = 0

    def __post_init__(self) -> None:
        require_choice("grant", self.grant, GRANTS)
        require_choice("grant_place", self.grant_place or "early", get_args(GrantPlace))
        require_range("processing_ms", self.processing_ms, 0, 10_000)
        for name, (low, high) in _COUNT_RANGES.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        for name, (low, high) in _OPTIONAL_COUNT_RANGES.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        check_search_space(self.grant_period, self.max_grant_repetitions, self.is_nb_iot)
        if self.is_uplink and self.ack_bundle > 1:
            raise InputError(
                f"ack_bundle = {self.ack_bundle}: bundling exists only in the downlink, where the terminal sends ACKs"
            )

    @property
    def is_uplink(self) -> bool:
        return self.direction == "uplink"

    @property
    def is_nb_iot(self) -> bool:
        return self.system.startswith("nb-iot")

    @property
    def search_space(self) -> SearchSpace:
        """Where a grant may start. It raises an `InputError` if the cell's search space has no place for one."""
        if self.grant_period is None:
            return EVERY_SUBFRAME
        repetitions = self.grant_repetitions - self.skipped_by_grant
        most = self.max_grant_repetitions
        return search_space(self.grant_period, most, repetitions, self.grant_repetitions, self.is_nb_iot)

    def at(self, rtt_ms: float) -> "Timing":
        """Return the timing of a terminal with this round trip.

        What its timing advance leaves of K_offset delays all that it sends.
        """
        if self.k_offset is None:
            return self
        wait = self.k_offset - math.ceil(rtt_ms - 1e-9)
        if wait < 0:
            raise InputError(
                f"k_offset = {self.k_offset}: must cover the round trip of {rtt_ms:.2f} ms, "
                "or the terminal would have to answer before it hears"
            )
        return replace(self, min_delay=self.min_delay - self.offset_wait + wait, offset_wait=wait)

    def reuse_wait(self, rtt_ms: float) -> int:
        """Return how many subframes a process waits after its block's last signal.

        After that, a new grant for it can reach the terminal.
        """
        return math.ceil(rtt_ms + self.processing_ms - 1e-9)

    @property
    def reuse_wait_without_feedback(self) -> int:
        """The subframes for which a downlink process rests while it decodes (TS 36.213 7.1)."""
        return 0 if self.is_uplink else _DECODING_SUBFRAMES

    @property
    def deaf_without_ack(self) -> int:
        """The subframes in which an NB-IoT terminal hears no grant (TS 36.213 16.6).

        They follow downlink data that it need not acknowledge.
        """
        return 0 if self.grants_overlap_data else _DEAF_SUBFRAMES

    @property
    def grants_overlap_data(self) -> bool:
        """Whether the terminal receives control and data side by side, as in LTE-M.

        NB-IoT's one PRB takes them in turn.
        """
        return self.system.startswith("lte-m")

    @property
    def hears_grants_during_data(self) -> bool:
        """Whether the terminal can hear a grant while it receives data."""
        return self.grants_overlap_data and self.grant_place != "apart"


# TS 36.213 7.1.11, 8.0, 10.2, 16.4, 16.5.1, 16.6. The paper gives NB-IoT 4 processes and a switch
# of 2 subframes.
_LTE_M = {
    "processes": 8,
    "switch": 1,
    "grant_gap": 1,
    "ack_repetitions": 1,
    "uplink": 3,
    "downlink": 3,
}
_NB_IOT = {
    "processes": 4,
    "switch": 2,
    "grant_gap": 4,
    "ack_repetitions": 2,
    "uplink": 8,
    "downlink": 12,
}
SYSTEMS = {
    "lte-m": _LTE_M,
    "lte-m-mode-b": _LTE_M | {"processes": 2},
    "nb-iot": _NB_IOT,
    "nb-iot-3gpp": _NB_IOT | {"processes": 2, "switch": 1, "grant_guard": 2},
}


def make_timing(system: str = "lte-m", direction: str = "uplink", **overrides: object) -> Timing:
    """Return a system's preset, with any fields of `Timing` replaced."""
    system = choice_name(system)
    require_choice("system", system, SYSTEMS)
    require_choice("direction", direction, DIRECTIONS)
    preset = SYSTEMS[system]
    values = {name: value for name, value in preset.items() if name not in DIRECTIONS}
    complete = {**values, "min_delay": preset[direction], **overrides}
    timing = Timing(system, direction, **complete)  # type: ignore[arg-type]  # it checks them
    if timing.max_grant_repetitions is None or "grant_repetitions" in overrides:
        return timing
    return replace(timing, grant_repetitions=repetition_counts(timing.max_grant_repetitions)[0])
