"""Every call that linksim makes to NVIDIA's driver, with its errors as exceptions."""

import ctypes
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from cuda.bindings import driver

from linksim.engines.errors import GpuError

_THREADS_PER_GROUP = 64  # small groups fill the registers of a multiprocessor most evenly
_HINTS = {
    "CUDA_ERROR_LAUNCH_TIMEOUT": "a GPU that drives a display stops long kernels",
}


def _call(function: Callable[..., tuple], *arguments: object) -> tuple:
    status, *results = function(*arguments)
    if status == driver.CUresult.CUDA_SUCCESS:
        return tuple(results)
    _, description = driver.cuGetErrorString(status)
    detail = f" ({description.decode(errors='replace')})" if description else ""
    hint = f"; {_HINTS[status.name]}" if status.name in _HINTS else ""
    raise GpuError(f"{function.__name__} gave {status.name}{detail}{hint}", status.name)


def version() -> tuple[int, int]:
    """Return the version of CUDA that the driver supports."""
    (number,) = _call(driver.cuDriverGetVersion)
    return number // 1000, number % 1000 // 10


def device_count() -> int:
    try:
        _call(driver.cuInit, 0)
    except GpuError as error:
        if error.code == "CUDA_ERROR_NO_DEVICE":
            return 0
        raise
    return _call(driver.cuDeviceGetCount)[0]


class Device:
    """One GPU, as the driver knows it."""

    def __init__(self, ordinal: int) -> None:
        (self._handle,) = _call(driver.cuDeviceGet, ordinal)
        (padded_name,) = _call(driver.cuDeviceGetName, 256, self._handle)
        name = padded_name.partition(b"\0")[0].decode(errors="replace")
        self.label = f"GPU {ordinal} ({name})"
        self.capability = self._attribute("COMPUTE_CAPABILITY_MAJOR"), self._attribute("COMPUTE_CAPABILITY_MINOR")
        self.multiprocessors = self._attribute("MULTIPROCESSOR_COUNT")

    def _attribute(self, name: str) -> int:
        attribute = getattr(driver.CUdevice_attribute, f"CU_DEVICE_ATTRIBUTE_{name}")
        return _call(driver.cuDeviceGetAttribute, attribute, self._handle)[0]

    def open(self) -> None:
        """Take the primary context, which other libraries in the process share."""
        (self._context,) = _call(driver.cuDevicePrimaryCtxRetain, self._handle)

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make this the calling thread's current device, on which all that follows in this file acts."""
        _call(driver.cuCtxPushCurrent, self._context)
        try:
            yield
        finally:
            driver.cuCtxPopCurrent()  # unchecked, lest it hide the first error


def load_kernel(name: str, ptx: str) -> driver.CUfunction:
    """Have the driver compile the PTX for the current device, and return its kernel of this name."""
    (module,) = _call(driver.cuModuleLoadData, np.frombuffer(ptx.encode() + b"\0", np.uint8))
    return _call(driver.cuModuleGetFunction, module, name.encode())[0]


def free_bytes() -> int:
    return _call(driver.cuMemGetInfo)[0]


class Buffer:
    """Device memory, or page-locked host memory, that grows on demand. No stream may be using it then."""

    def __init__(self, on_host: bool = False) -> None:
        self.address = self.size_bytes = 0
        self._allocate = driver.cuMemAllocHost if on_host else driver.cuMemAlloc
        self._free = driver.cuMemFreeHost if on_host else driver.cuMemFree

    def reserve(self, size_bytes: int) -> None:
        if size_bytes > self.size_bytes:
            self.release()
            (address,) = _call(self._allocate, size_bytes)
            self.address = int(address)
            self.size_bytes = size_bytes

    def release(self) -> None:
        address = self.address
        self.address = 0
        self.size_bytes = 0
        if address:
            _call(self._free, address)

    def host_bytes(self) -> np.ndarray:
        return np.ctypeslib.as_array((ctypes.c_uint8 * self.size_bytes).from_address(self.address))


class Stream:
    """A queue of a device's work.

    The work runs in order, and is known to be done only after `wait`.
    """

    def __init__(self) -> None:
        (self._handle,) = _call(driver.cuStreamCreate, driver.CUstream_flags.CU_STREAM_NON_BLOCKING)
        flags = driver.CUevent_flags.CU_EVENT_BLOCKING_SYNC | driver.CUevent_flags.CU_EVENT_DISABLE_TIMING
        (self._event,) = _call(driver.cuEventCreate, flags)
        self._sources: list[np.ndarray] = []  # keeps the sources of the uploads under way alive

    def upload(self, target: Buffer, source: np.ndarray) -> None:
        self._sources.append(source)
        _call(driver.cuMemcpyHtoDAsync, target.address, source.ctypes.data, source.nbytes, self._handle)

    def download(self, host_address: int, source: Buffer, size_bytes: int) -> None:
        _call(driver.cuMemcpyDtoHAsync, host_address, source.address, size_bytes, self._handle)

    def clear(self, target: Buffer, size_bytes: int) -> None:
        _call(driver.cuMemsetD8Async, target.address, 0, size_bytes, self._handle)

    def launch(self, kernel: driver.CUfunction, threads: int, parameters: Sequence[np.ndarray]) -> None:
        """Run the kernel on at least that many threads.

        The driver copies the parameters before it returns.
        """
        pointers = np.array([words.ctypes.data for words in parameters], np.uint64)
        grid = (math.ceil(threads / _THREADS_PER_GROUP), 1, 1)
        group = (_THREADS_PER_GROUP, 1, 1)
        _call(driver.cuLaunchKernel, kernel, *grid, *group, 0, self._handle, pointers.ctypes.data, 0)

    def wait(self) -> None:
        """Wait until all the queued work is done.

        The thread sleeps on an event. Waiting on the stream itself would spin, and take a core.
        """
        _call(driver.cuEventRecord, self._event, self._handle)
        _call(driver.cuEventSynchronize, self._event)
        self._sources.clear()
