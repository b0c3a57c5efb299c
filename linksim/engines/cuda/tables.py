"""The tables of plans on one GPU. Each plan's are uploaded once, and stay there for as long as the plan lives."""

import threading
import weakref
from collections import defaultdict

from linksim.engines.cuda.arguments import AnyMemory
from linksim.engines.cuda.driver import Buffer, Stream
from linksim.engines.cuda.packing import Packed

_SMALLEST_BYTES = 2**16


class PlanTables:
    """Freeing device memory waits for the whole device, so a dead plan's buffer goes to the next plan of its size.

    The device must be current in every call.
    """

    def __init__(self) -> None:
        self._stream = Stream()
        self._lock = threading.Lock()
        self._held: weakref.WeakKeyDictionary[Packed[AnyMemory], Buffer] = weakref.WeakKeyDictionary()
        self._spare: defaultdict[int, list[Buffer]] = defaultdict(list)  # by size

    def address(self, memory: Packed[AnyMemory]) -> int:
        """Return where the plan's tables lie. They are there for any stream to read."""
        if memory not in self._held:
            with self._lock:
                if memory not in self._held:
                    self._held[memory] = self._upload(memory)
        return self._held[memory].address

    def release(self) -> None:
        """Free the buffers that no plan has."""
        with self._lock:
            for spare in self._spare.values():
                while spare:
                    spare.pop().release()

    def _upload(self, memory: Packed[AnyMemory]) -> Buffer:
        size_bytes = max(_SMALLEST_BYTES, 1 << (memory.size_bytes["table"] - 1).bit_length())
        spare = self._spare[size_bytes]
        buffer = spare.pop() if spare else Buffer()
        buffer.reserve(size_bytes)
        weakref.finalize(memory, spare.append, buffer)
        self._stream.upload(buffer, memory.table_image())
        self._stream.wait()
        return buffer
