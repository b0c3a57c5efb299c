"""Every call that linksim makes to NVIDIA's driver, with its errors as exceptions."""

import ctypes
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_float, c_int, c_size_t, c_uint64, c_void_p
from typing import TypeAlias

import numpy as np

from linksim.engines.cuda import library
from linksim.engines.cuda.library import Status, call
from linksim.engines.errors import GpuError

THREADS_PER_GROUP = 64  # small groups fill the registers of a multiprocessor most evenly

Kernel: TypeAlias = c_void_p


def _new_integer(symbol: str, *arguments: object) -> int:
    """Call a function whose first argument receives an integer."""
    integer = c_int()
    call(symbol, byref(integer), *arguments)
    return integer.value


def _new_handle(symbol: str, *arguments: object) -> c_void_p:
    """Call a function whose first argument receives a handle."""
    handle = c_void_p()
    call(symbol, byref(handle), *arguments)
    return handle


def version() -> tuple[int, int]:
    """Return the version of CUDA that the driver supports."""
    number = _new_integer("cuDriverGetVersion")
    return number // 1000, number % 1000 // 10


def device_count() -> int:
    try:
        call("cuInit", 0)
    except GpuError as error:
        if error.code == Status.CUDA_ERROR_NO_DEVICE.name:
            return 0
        raise
    return _new_integer("cuDeviceGetCount")


class Device:
    """One GPU, as the driver knows it."""

    def __init__(self, ordinal: int) -> None:
        self.ordinal = ordinal  # its place among the GPUs that CUDA_VISIBLE_DEVICES leaves
        self._handle = _new_integer("cuDeviceGet", ordinal)
        name = ctypes.create_string_buffer(256)
        call("cuDeviceGetName", name, len(name), self._handle)
        self.label = f"GPU {ordinal} ({name.value.decode(errors='replace')})"
        self.capability = (
            self._attribute(library.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR),
            self._attribute(library.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR),
        )
        self.multiprocessors = self._attribute(library.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)

    def _attribute(self, attribute: int) -> int:
        return _new_integer("cuDeviceGetAttribute", attribute, self._handle)

    def open(self) -> None:
        """Take the primary context, which other libraries in the process share."""
        self._context = _new_handle("cuDevicePrimaryCtxRetain", self._handle)

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make this the calling thread's current device, on which all that follows in this file acts."""
        call("cuCtxPushCurrent_v2", self._context)
        try:
            yield
        finally:
            library.function("cuCtxPopCurrent_v2")(byref(c_void_p()))  # unchecked, lest it hide the first error


def load_kernel(name: str, ptx: str) -> Kernel:
    """Have the driver compile the PTX for the current device, and return its kernel of this name."""
    module = _new_handle("cuModuleLoadData", ptx.encode())
    return _new_handle("cuModuleGetFunction", module, name.encode())


def free_bytes() -> int:
    free = c_size_t()
    total = c_size_t()
    call("cuMemGetInfo_v2", byref(free), byref(total))
    return free.value


class Buffer:
    """Device memory, or page-locked host memory, that grows on demand. No stream may be using it then."""

    def __init__(self, on_host: bool = False) -> None:
        self.address = 0
        self.size_bytes = 0
        self._on_host = on_host

    def reserve(self, size_bytes: int) -> None:
        if size_bytes <= self.size_bytes:
            return
        self.release()
        if self._on_host:
            pointer = _new_handle("cuMemAllocHost_v2", size_bytes)
            assert pointer.value is not None
            self.address = pointer.value
        else:
            address = c_uint64()
            call("cuMemAlloc_v2", byref(address), size_bytes)
            self.address = address.value
        self.size_bytes = size_bytes

    def release(self) -> None:
        address = self.address
        self.address = 0
        self.size_bytes = 0
        if address:
            call("cuMemFreeHost" if self._on_host else "cuMemFree_v2", address)

    def host_bytes(self) -> np.ndarray:
        return np.ctypeslib.as_array((ctypes.c_uint8 * self.size_bytes).from_address(self.address))


class Stream:
    """A queue of a device's work.

    The work runs in order, and is known to be done only after `wait`.
    """

    def __init__(self) -> None:
        self._handle = _new_handle("cuStreamCreate", library.CU_STREAM_NON_BLOCKING)
        self._start = _new_handle("cuEventCreate", library.CU_EVENT_DEFAULT)
        self._end = _new_handle("cuEventCreate", library.CU_EVENT_BLOCKING_SYNC)
        self._is_timing = False
        self._sources: list[np.ndarray] = []  # keeps the sources of the uploads under way alive

    def upload(self, target: Buffer, source: np.ndarray, offset: int = 0) -> None:
        """Copy a contiguous array into the buffer, `offset` bytes from its start."""
        self._sources.append(source)
        call("cuMemcpyHtoDAsync_v2", target.address + offset, source.ctypes.data, source.nbytes, self._handle)

    def download(self, host_address: int, source: Buffer, size_bytes: int) -> None:
        call("cuMemcpyDtoHAsync_v2", host_address, source.address, size_bytes, self._handle)

    def clear(self, target: Buffer, size_bytes: int) -> None:
        call("cuMemsetD8Async", target.address, 0, size_bytes, self._handle)

    def launch(self, kernel: Kernel, threads: int, parameters: Sequence[np.ndarray]) -> None:
        """Run the kernel on at least that many threads.

        The driver copies the parameters before it returns.
        """
        # Copying a parameter's bytes is quicker than asking NumPy for its address.
        pointers = (c_char_p * len(parameters))(*[words.tobytes() for words in parameters])
        groups = math.ceil(threads / THREADS_PER_GROUP)
        call("cuLaunchKernel", kernel, groups, 1, 1, THREADS_PER_GROUP, 1, 1, 0, self._handle, pointers, None)

    def start_clock(self) -> None:
        """Have the device time the work that is queued from now until `wait`."""
        call("cuEventRecord", self._start, self._handle)
        self._is_timing = True

    def wait(self) -> float:
        """Wait until all the queued work is done. Return the device's seconds since `start_clock`, or 0 without it.

        The thread sleeps on an event. Waiting on the stream itself would spin, and take a core.
        """
        was_timing = self._is_timing
        self._is_timing = False
        call("cuEventRecord", self._end, self._handle)
        call("cuEventSynchronize", self._end)
        self._sources.clear()
        if not was_timing:
            return 0.0
        milliseconds = c_float()
        call("cuEventElapsedTime", byref(milliseconds), self._start, self._end)
        return milliseconds.value / 1000
