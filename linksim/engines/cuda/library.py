"""NVIDIA's driver library through ctypes: the functions and constants of cuda.h that linksim uses.

Every symbol here is in driver 525. This module can be imported on a machine with no driver.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_float, c_int, c_size_t, c_ubyte, c_uint, c_uint64, c_void_p
from enum import IntEnum
from functools import cache

from linksim.engines.errors import GpuError

NAME = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"

CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT = 16
CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR = 75
CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR = 76
CU_STREAM_NON_BLOCKING = 1
CU_EVENT_DEFAULT = 0
CU_EVENT_BLOCKING_SYNC = 1


class Status(IntEnum):
    """The failures that linksim acts on or explains. The driver names the others."""

    CUDA_ERROR_OUT_OF_MEMORY = 2
    CUDA_ERROR_STUB_LIBRARY = 34
    CUDA_ERROR_NO_DEVICE = 100
    CUDA_ERROR_LAUNCH_TIMEOUT = 702


_HINTS: dict[int, str] = {
    Status.CUDA_ERROR_STUB_LIBRARY: "take the CUDA toolkit's stubs folder off the library path",
    Status.CUDA_ERROR_LAUNCH_TIMEOUT: "a GPU that drives a display stops long kernels",
}

# These return at once, so they keep the GIL. Among busy threads, getting it back would take milliseconds.
PROMPT_FUNCTIONS: dict[str, tuple[type, ...]] = {
    "cuGetErrorName": (c_int, POINTER(c_char_p)),
    "cuGetErrorString": (c_int, POINTER(c_char_p)),
    "cuCtxPushCurrent_v2": (c_void_p,),
    "cuCtxPopCurrent_v2": (POINTER(c_void_p),),
    "cuMemcpyHtoDAsync_v2": (c_uint64, c_void_p, c_size_t, c_void_p),
    "cuMemcpyDtoHAsync_v2": (c_void_p, c_uint64, c_size_t, c_void_p),
    "cuMemsetD8Async": (c_uint64, c_ubyte, c_size_t, c_void_p),
    "cuLaunchKernel": (c_void_p, *[c_uint] * 7, c_void_p, POINTER(c_char_p), POINTER(c_void_p)),
    "cuEventRecord": (c_void_p, c_void_p),
    "cuEventElapsedTime": (POINTER(c_float), c_void_p, c_void_p),  # its _v2 came only with CUDA 12.8
}

# These can block, so they release the GIL.
BLOCKING_FUNCTIONS: dict[str, tuple[type, ...]] = {
    "cuDriverGetVersion": (POINTER(c_int),),
    "cuInit": (c_uint,),
    "cuDeviceGetCount": (POINTER(c_int),),
    "cuDeviceGet": (POINTER(c_int), c_int),
    "cuDeviceGetName": (c_char_p, c_int, c_int),
    "cuDeviceGetAttribute": (POINTER(c_int), c_int, c_int),
    "cuDevicePrimaryCtxRetain": (POINTER(c_void_p), c_int),
    "cuModuleLoadData": (POINTER(c_void_p), c_void_p),
    "cuModuleGetFunction": (POINTER(c_void_p), c_void_p, c_char_p),
    "cuMemGetInfo_v2": (POINTER(c_size_t), POINTER(c_size_t)),
    "cuMemAlloc_v2": (POINTER(c_uint64), c_size_t),
    "cuMemFree_v2": (c_uint64,),
    "cuMemAllocHost_v2": (POINTER(c_void_p), c_size_t),
    "cuMemFreeHost": (c_void_p,),
    "cuStreamCreate": (POINTER(c_void_p), c_uint),
    "cuEventCreate": (POINTER(c_void_p), c_uint),
    "cuEventSynchronize": (c_void_p,),
}


@cache
def function(symbol: str) -> Callable[..., int]:
    """Return one of the driver's functions, which gives a status."""
    if symbol in PROMPT_FUNCTIONS:
        loader: type[ctypes.CDLL] = ctypes.PyDLL
        argument_types = PROMPT_FUNCTIONS[symbol]
    else:
        loader = ctypes.CDLL
        argument_types = BLOCKING_FUNCTIONS[symbol]
    try:
        found = loader(NAME)[symbol]
    except (OSError, AttributeError) as error:
        raise GpuError(f"{symbol} cannot be loaded from {NAME}: {error}") from None
    found.argtypes = argument_types
    found.restype = c_int
    return found


def call(symbol: str, *arguments: object) -> None:
    """Call one of the driver's functions, and raise a `GpuError` if it fails."""
    status = function(symbol)(*arguments)
    if status:
        raise _error(symbol.removesuffix("_v2"), status)


def _error(function_name: str, status: int) -> GpuError:
    try:
        name = Status(status).name
    except ValueError:
        name = _text("cuGetErrorName", status)
    description = _text("cuGetErrorString", status)
    detail = f"status {status}: {description}" if description else f"status {status}"
    message = f"{function_name} gave {name or 'an unknown error'} ({detail})"
    if status in _HINTS:
        message += f"; {_HINTS[status]}"
    return GpuError(message, name)


def _text(symbol: str, status: int) -> str:
    """Ask the driver for a status's name or description. The text is empty if the driver has none."""
    text = c_char_p()
    if function(symbol)(status, ctypes.byref(text)) or text.value is None:
        return ""
    return text.value.decode(errors="replace")


class _SymbolInfo(ctypes.Structure):
    """The Dl_info of dlfcn.h."""

    _fields_ = (("path", c_char_p), ("base", c_void_p), ("symbol", c_char_p), ("address", c_void_p))


def loaded_path() -> str:
    """Return the path of the file that the system chose for the driver's library."""
    library = ctypes.CDLL(NAME)
    if sys.platform == "win32":
        path = ctypes.create_unicode_buffer(32768)
        if ctypes.WinDLL("kernel32").GetModuleFileNameW(c_void_p(library._handle), path, len(path)):
            return path.value
    else:
        info = _SymbolInfo()
        if ctypes.CDLL(None).dladdr(library.cuInit, ctypes.byref(info)):
            return os.fsdecode(info.path)
    return NAME
