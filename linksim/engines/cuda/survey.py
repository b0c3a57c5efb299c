"""Which of this machine's GPUs can be trusted. Each is checked once in a process."""

import ctypes
import os
import platform
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from linksim.engines.cuda import library
from linksim.engines.cuda.limits import QUEUES_PER_GPU as QUEUES_PER_GPU
from linksim.engines.errors import GpuError
from linksim.errors import RunError

if TYPE_CHECKING:
    from linksim.engines.cuda.driver import Device
    from linksim.engines.cuda.gpu import Gpu
    from linksim.engines.cuda.programs import Programs

OLDEST_DRIVER = (12, 0)  # that of driver 525
_WSL_FOLDER = "/usr/lib/wsl/lib"

_lock = threading.Lock()


@dataclass(frozen=True)
class Survey:
    """What was found of this machine's driver and GPUs."""

    driver: str | None = None  # the CUDA version that it supports
    usable: tuple["Gpu", ...] = ()
    problems: tuple[str, ...] = ()  # one line for each GPU that is not usable, or one for the driver
    labels: tuple[str, ...] = ()  # of all GPUs
    no_device: str = ""  # what to try, if the driver shows no GPU though the user has not hidden them


@dataclass
class _Candidate:
    """One GPU on its way through the checks. It is usable if it ends them with no problem."""

    label: str
    device: "Device | None" = None
    gpu: "Gpu | None" = None
    problem: str = ""

    def fail(self, reason: str) -> None:
        self.gpu = None
        self.problem = f"{self.label} failed its check: {reason.removeprefix(f'{self.label}: ')}"


def survey() -> Survey:
    """Find and check the GPUs. Later calls give the same answer at once."""
    with _lock:
        return _survey()


def has_driver() -> bool:
    try:
        ctypes.CDLL(library.NAME)
    except OSError:
        return False
    return True


@cache
def _survey() -> Survey:
    if not has_driver():
        return Survey()
    from linksim.engines.cuda import driver

    supported = None
    try:
        version = driver.version()
        supported = _dotted(version)
        if version < OLDEST_DRIVER:
            needed = f"linksim needs {_dotted(OLDEST_DRIVER)} (driver 525) or later"
            return Survey(supported, problems=(f"the NVIDIA driver is too old: it has CUDA {supported}, and {needed}",))
        count = driver.device_count()
    except GpuError as error:
        advice = f"its library is {library.loaded_path()}; check that `nvidia-smi` works, and reboot after an update"
        return Survey(supported, problems=(f"the NVIDIA driver cannot be used: {error}; {advice}",))
    if count == 0:
        return Survey(supported, no_device=_explain_no_device(library.loaded_path()))
    candidates = [_find(ordinal) for ordinal in range(count)]
    _check([candidate for candidate in candidates if not candidate.problem])
    return Survey(
        supported,
        usable=tuple(candidate.gpu for candidate in candidates if candidate.gpu is not None),
        problems=tuple(candidate.problem for candidate in candidates if candidate.problem),
        labels=tuple(candidate.label for candidate in candidates),
    )


def _explain_no_device(path: str) -> str:
    """Say what to try when the library at this path shows no GPU. The text is empty if they are hidden on purpose."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    if visible is not None and not _names_a_gpu(visible):
        return ""
    advice = "check that `nvidia-smi` lists one"
    if visible is not None:
        advice += f", and that CUDA_VISIBLE_DEVICES={visible} names it"
    if sys.platform == "linux" and not path.startswith("/usr/lib/wsl/"):
        remedy = f"put {_WSL_FOLDER} first in LD_LIBRARY_PATH, or remove the Linux driver's packages"
        if "microsoft" in platform.release().lower():
            advice = f"it hides WSL2's own library, so {remedy}, and {advice}"
        else:
            advice += f". If you use WSL2, {remedy}"
    return f"the NVIDIA driver's library {path} shows no GPU: {advice}"


def _names_a_gpu(visible_devices: str) -> bool:
    """The driver reads the list up to its first entry that is no index or UUID, so "" and "-1" hide every GPU."""
    first = visible_devices.partition(",")[0].strip()
    return first.isdecimal() or first.startswith(("GPU-", "MIG-"))


def _find(ordinal: int) -> _Candidate:
    from linksim.engines.cuda.driver import Device
    from linksim.engines.cuda.programs import OLDEST_CAPABILITY

    candidate = _Candidate(f"GPU {ordinal}")
    try:
        device = Device(ordinal)
    except GpuError as error:
        candidate.fail(str(error))
        return candidate
    if device.capability < OLDEST_CAPABILITY:
        needed = f"linksim needs {_dotted(OLDEST_CAPABILITY)} or later"
        problem = f"{device.label} has compute capability {_dotted(device.capability)}, and {needed}"
        return _Candidate(device.label, problem=problem)
    return _Candidate(device.label, device)


def _check(candidates: list[_Candidate]) -> None:
    """Open the GPUs and compare them with the cores, side by side. What they share is done only once."""
    from linksim.engines.cuda.programs import load_programs

    if not candidates:
        return
    try:
        programs = load_programs()
    except RunError as error:
        for candidate in candidates:
            candidate.fail(str(error))
        return
    with ThreadPoolExecutor(len(candidates), "linksim-survey") as pool:
        list(pool.map(lambda candidate: _open(candidate, programs), candidates))
        opened = [candidate for candidate in candidates if not candidate.problem]
        if opened:
            _compare(opened[0])  # alone, since it also builds the plans and the cores' results that the others reuse
            list(pool.map(_compare, opened[1:]))


def _open(candidate: _Candidate, programs: "Programs") -> None:
    from linksim.engines.cuda.gpu import Gpu

    assert candidate.device is not None
    try:
        candidate.gpu = Gpu(candidate.device, programs)
    except RunError as error:
        candidate.fail(str(error))


def _compare(candidate: _Candidate) -> None:
    from linksim.engines.cuda.arguments import SPREAD
    from linksim.engines.cuda.engine import first_difference

    assert candidate.gpu is not None
    try:
        difference = first_difference(candidate.gpu, SPREAD)
    except RunError as error:
        difference = str(error)
    if difference:
        candidate.fail(difference)


def _dotted(version: tuple[int, int]) -> str:
    return "{}.{}".format(*version)
