"""Which of this machine's GPUs can be trusted. Each is checked once in a process."""

import ctypes
import sys
import threading
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from linksim.errors import RunError

if TYPE_CHECKING:
    from linksim.engines.cuda.gpu import Gpu

QUEUES_PER_GPU = 8  # points in flight: the hardware queues that a driver opens by default
OLDEST_DRIVER = (12, 0)  # that cuda-bindings 12 works with

_lock = threading.Lock()


@dataclass(frozen=True)
class Survey:
    driver: str | None = None  # the CUDA version that it supports
    usable: tuple["Gpu", ...] = ()
    problems: tuple[str, ...] = ()  # one line for each GPU that is not, or one for the driver
    labels: tuple[str, ...] = ()  # of all GPUs


def survey() -> Survey:
    with _lock:
        return _survey()


def has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


@cache
def _survey() -> Survey:
    if not has_driver():
        return Survey()
    supported = None
    try:
        from linksim.engines.cuda import driver

        version = driver.version()
        supported = _dotted(version)
        if version < OLDEST_DRIVER:
            needed = f"linksim needs {_dotted(OLDEST_DRIVER)} (driver 525) or later"
            return Survey(supported, problems=(f"the NVIDIA driver is too old: it has CUDA {supported}, and {needed}",))
        checked = [_check(ordinal) for ordinal in range(driver.device_count())]
    except (ImportError, RuntimeError) as error:  # the bindings raise RuntimeError where the driver lacks a function
        return Survey(supported, problems=(f"the NVIDIA driver cannot be used: {' '.join(str(error).split())}",))
    usable = tuple(gpu for _, gpu, _ in checked if gpu)
    problems = tuple(problem for *_, problem in checked if problem)
    return Survey(supported, usable, problems, tuple(label for label, *_ in checked))


def _check(ordinal: int) -> tuple[str, "Gpu | None", str]:
    """Its label, and the GPU or what is wrong with it."""
    from linksim.engines.cuda import driver, programs
    from linksim.engines.cuda.arguments import SPREAD
    from linksim.engines.cuda.engine import first_difference
    from linksim.engines.cuda.gpu import Gpu

    label = f"GPU {ordinal}"
    try:
        device = driver.Device(ordinal)
        label = device.label
        if device.capability < programs.OLDEST_CAPABILITY:
            needed = f"linksim needs {_dotted(programs.OLDEST_CAPABILITY)} or later"
            return label, None, f"{label} has compute capability {_dotted(device.capability)}, and {needed}"
        gpu = Gpu(device, programs.load_programs())
        difference = first_difference(gpu, SPREAD)
    except RunError as error:
        difference = str(error).removeprefix(f"{label}: ")
    return (label, None, f"{label} failed its check: {difference}") if difference else (label, gpu, "")


def _dotted(version: tuple[int, int]) -> str:
    return "{}.{}".format(*version)
