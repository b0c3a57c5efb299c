"""Which of this machine's GPUs can be trusted. Each is checked once in a process."""

import ctypes
import sys
import threading
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from linksim.engines.cuda.limits import QUEUES_PER_GPU as QUEUES_PER_GPU
from linksim.engines.errors import GpuError
from linksim.errors import RunError

if TYPE_CHECKING:
    from linksim.engines.cuda.gpu import Gpu

OLDEST_DRIVER = (12, 0)  # that of driver 525

_lock = threading.Lock()


@dataclass(frozen=True)
class Survey:
    """What was found of this machine's driver and GPUs."""

    driver: str | None = None  # the CUDA version that it supports
    usable: tuple["Gpu", ...] = ()
    problems: tuple[str, ...] = ()  # one line for each GPU that is not usable, or one for the driver
    labels: tuple[str, ...] = ()  # of all GPUs


def survey() -> Survey:
    """Find and check the GPUs. Later calls give the same answer at once."""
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
    except GpuError as error:
        return Survey(supported, problems=(f"the NVIDIA driver cannot be used: {' '.join(str(error).split())}",))
    labels = []
    usable = []
    problems = []
    for label, gpu, problem in checked:
        labels.append(label)
        if gpu is None:
            problems.append(problem)
        else:
            usable.append(gpu)
    return Survey(supported, tuple(usable), tuple(problems), tuple(labels))


def _check(ordinal: int) -> tuple[str, "Gpu | None", str]:
    """Check one GPU. Return its label, and either the GPU or what is wrong with it."""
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
    if difference:
        return label, None, f"{label} failed its check: {difference}"
    return label, gpu, ""


def _dotted(version: tuple[int, int]) -> str:
    return "{}.{}".format(*version)
