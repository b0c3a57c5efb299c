"""Which engine runs, on which devices."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING

from linksim.errors import InputError, require_choice, require_range

if TYPE_CHECKING:
    from linksim.engines.base import Engine

ENGINES = ("cpu", "tensorflow")
DEVICES = ("auto", "cpu", "gpu")


@dataclass(frozen=True)
class EngineChoice:
    name: str
    device: str = "auto"  # for tensorflow: every GPU if there is one, else the CPU
    memory_gb: float | None = None  # for tensorflow: the budget of one device's batches


def choose_engine(
    engine: str = "auto", device: str = "auto", memory_gb: float | None = None, *, remote: bool = False
) -> EngineChoice:
    """Resolve "auto" on this machine. With `remote`, the workers check their own devices."""
    require_choice("engine", engine, ("auto", *ENGINES))
    require_choice("device", device, DEVICES)
    if memory_gb is not None:
        require_range("memory_gb", memory_gb, low=0.01)
    if engine == "cpu" and device == "gpu":
        raise InputError("the cpu engine cannot use a GPU; choose the tensorflow engine")
    if device == "gpu" and not remote and not gpu_names():
        raise no_gpu_error()
    if engine == "auto":
        engine = "tensorflow" if device == "gpu" or (device == "auto" and gpu_names()) else "cpu"
    return EngineChoice(engine, device, memory_gb)


@cache
def open_engine(choice: EngineChoice) -> "Engine":
    """One engine per process and choice; threads share it."""
    if choice.name == "cpu":
        from linksim.engines.cpu import CpuEngine

        return CpuEngine()
    from linksim.engines.tensorflow import TensorFlowEngine

    return TensorFlowEngine(choice.device, choice.memory_gb)


def default_workers(choice: EngineChoice) -> int:
    """One per GPU, or one per core."""
    uses_gpus = choice.name == "tensorflow" and choice.device != "cpu"
    return (len(gpu_names()) if uses_gpus else 0) or available_cores()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def gpu_names() -> list[str]:
    """The GPUs that TensorFlow sees. It is not imported on a machine with no NVIDIA driver."""
    if not (Path("/proc/driver/nvidia").exists() or Path("/dev/dxg").exists() or which("nvidia-smi")):
        return []
    from linksim.engines.tensorflow.devices import device_names

    return device_names("GPU")


def no_gpu_error() -> InputError:
    return InputError(
        "a GPU was asked for, but none is visible; check the NVIDIA driver, CUDA_VISIBLE_DEVICES and the "
        "`gpu` extra, or run with device cpu"
    )
