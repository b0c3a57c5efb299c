"""One GPU: its kernels, and how its memory and multiprocessors are shared among the points in flight."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from linksim.engines.cuda import driver
from linksim.engines.cuda.arguments import SPREAD
from linksim.engines.cuda.limits import QUEUES_PER_GPU
from linksim.engines.cuda.programs import Programs, load_programs
from linksim.engines.cuda.tables import PlanTables
from linksim.engines.errors import GpuError

# Threads for each multiprocessor, which runs 512 to 1024 of these kernels' at once. Fewer than the first number take
# no less time, and more than the second would make a turn needlessly long.
_FILLING_BLOCKS = 64
_MOST_BLOCKS = 2048
_USABLE_SHARE = 0.8  # of the free memory
_MOST_TURN_BYTES = 2**32
_SHORTAGE_S = 5.0  # how long turns stay small after the memory ran out

log = logging.getLogger(__name__)


class Kernels(NamedTuple):
    functions: dict[str, driver.Kernel]
    signatures: list[str]


class Gpu:
    """An open GPU, with the kernels that are loaded on it."""

    def __init__(self, device: driver.Device, programs: Programs) -> None:
        self.label = device.label
        self._device = device
        self.filling_blocks = device.multiprocessors * _FILLING_BLOCKS
        self.most_seats = device.multiprocessors * _MOST_BLOCKS
        self.ordinal = device.ordinal
        self._short_bytes = 0
        self._short_until_s = -math.inf
        device.open()
        with self.current():
            self.tables = PlanTables()
            # Asking can take milliseconds, so it is asked once. A turn that then finds less shrinks.
            self._turn_bytes = min(int(_USABLE_SHARE * driver.free_bytes() / QUEUES_PER_GPU), _MOST_TURN_BYTES)
        self.lock = threading.RLock()  # for loading kernels, and for checking them
        self.checked = {SPREAD}  # the families that have passed; `survey` sees to this one
        self._loaded: dict[str, Kernels] = {}
        self._load(SPREAD, programs)

    def kernels(self, family: str) -> Kernels:
        """Return the family's kernels, which are loaded on first use."""
        if family not in self._loaded:
            with self.lock:
                if family not in self._loaded:
                    self._load(family, load_programs(family))
        return self._loaded[family]

    def _load(self, family: str, programs: Programs) -> None:
        with self.current():
            functions = {name: driver.load_kernel(name, text) for name, text in programs.ptx.items()}
        self._loaded[family] = Kernels(functions, programs.signatures)

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make it this thread's device, and name it in errors."""
        try:
            with self._device.current():
                yield
        except GpuError as error:
            raise GpuError(f"{self.label}: {error}", error.code) from None

    def turn_bytes(self) -> int:
        """Return the private memory that one queue's turn may use now."""
        if time.monotonic() < self._short_until_s:
            return self._short_bytes
        return self._turn_bytes

    def note_shortage(self, fitting_bytes: int) -> None:
        """Keep turns within this size for a while."""
        if self._short_until_s == -math.inf:
            log.warning("%s ran out of memory; trying smaller batches while it is short", self.label)
        self._short_bytes = min(fitting_bytes, self.turn_bytes())
        self._short_until_s = time.monotonic() + _SHORTAGE_S
