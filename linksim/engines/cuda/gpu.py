"""One GPU: its kernels, and how its memory and multiprocessors are shared among the points in flight."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from linksim.engines.cuda import driver
from linksim.engines.cuda.arguments import SPREAD, AnyMemory
from linksim.engines.cuda.limits import QUEUES_PER_GPU
from linksim.engines.cuda.packing import Packed
from linksim.engines.cuda.programs import Programs, load_programs
from linksim.engines.errors import GpuError
from linksim.kernels.primitives.cuda_memory import WARP

# Blocks in one queue's batch, for each multiprocessor. One runs 512 to 1024 threads of these kernels at once, so
# 8 batches of the first size fill it. Larger ones keep it full in the late rounds of decoding.
_FILLING_BLOCKS = 64
_MOST_BLOCKS = 256
_USABLE_SHARE = 0.8  # of the free memory

log = logging.getLogger(__name__)


class Kernels(NamedTuple):
    functions: dict[str, object]
    signatures: list[str]


class Gpu:
    """An open GPU, with the kernels that are loaded on it."""

    def __init__(self, device: driver.Device, programs: Programs) -> None:
        self.label = device.label
        self._device = device
        self.filling_blocks = device.multiprocessors * _FILLING_BLOCKS
        self.buffers: list[driver.Buffer] = []  # of all its queues
        self._was_short = False
        device.open()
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

    def batch_blocks(self, memory: Packed[AnyMemory], budget_bytes: float) -> int:
        """Return how many blocks fit one queue's share of the memory, but at least a warp.

        The device must be current.
        """
        held_bytes = sum(buffer.size_bytes for buffer in self.buffers)
        share_bytes = min(budget_bytes, _USABLE_SHARE * (driver.free_bytes() + held_bytes)) / QUEUES_PER_GPU
        fitting = WARP * int((share_bytes - memory.size_bytes["table"]) // memory.size_bytes["private"])
        return max(WARP, min(fitting, self._device.multiprocessors * _MOST_BLOCKS))

    def note_shortage(self) -> None:
        if not self._was_short:
            self._was_short = True
            log.warning("%s ran out of memory; trying smaller batches while it is short", self.label)
