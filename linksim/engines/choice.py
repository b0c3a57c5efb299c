"""Which engine runs, on which devices."""

import logging
import os
import threading
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from linksim.engines.cuda.survey import QUEUES_PER_GPU, has_driver, survey
from linksim.errors import InputError, no_gpu_error, require_choice, require_range

if TYPE_CHECKING:
    from linksim.engines.base import Engine

ENGINES = ("cpu", "tensorflow")  # those that run on every machine
ENGINE_NAMES = ("auto", "cpu", "cuda", "tensorflow")
DEVICES = ("auto", "cpu", "gpu")

log = logging.getLogger(__name__)
_opening = threading.Lock()


@dataclass(frozen=True)
class EngineChoice:
    name: str  # "auto" only for a cluster, whose workers choose between cpu and cuda
    device: str = "auto"  # "gpu" rules the cores out, and "cpu" the GPUs
    memory_gb: float | None = None  # the budget of one device's batches
    gpu: int | None = None  # for cuda: only this one of the usable GPUs


def choose_engine(
    engine: str = "auto", device: str = "auto", memory_gb: float | None = None, *, remote: bool = False
) -> EngineChoice:
    """Resolve "auto" on this machine. With `remote`, the workers check their own devices."""
    require_choice("engine", engine, ENGINE_NAMES)
    require_choice("device", device, DEVICES)
    if memory_gb is not None:
        require_range("memory_gb", memory_gb, low=0.01)
    if (engine, device) == ("cpu", "gpu"):
        raise InputError("the cpu engine cannot use a GPU; choose the cuda engine, or leave the engine out")
    if (engine, device) == ("cuda", "cpu"):
        raise InputError("the cuda engine needs a GPU; choose the cpu engine, which gives the same counts")
    if (engine, device) == ("auto", "cpu"):
        engine = "cpu"
    elif remote or engine == "cpu":
        pass
    elif engine == "auto":
        engine = _best_engine(needs_gpu=device == "gpu")
    elif engine == "cuda":
        require_gpus()
    elif device == "gpu" and not gpu_names():
        raise no_gpu_error(_why_tensorflow_has_no_gpu())
    return EngineChoice(engine, device, memory_gb)


def _best_engine(needs_gpu: bool) -> str:
    found = survey()
    engine = "cuda" if found.usable else "tensorflow" if needs_gpu and found.problems and gpu_names() else "cpu"
    if needs_gpu and engine == "cpu":
        require_gpus()
    for problem in found.problems:
        others = {"cuda": "without it", "cpu": "with the cores", "tensorflow": "with the tensorflow engine"}[engine]
        log.warning("%s; going on %s", problem, others)
    return engine


def require_gpus() -> None:
    """There must be a GPU, and every one must pass its check."""
    found = survey()
    if found.problems:
        raise InputError(f"{found.problems[0]}; without --engine and --device, the cores give the same counts")
    if not found.usable:
        raise no_gpu_error(
            "the driver shows none; check CUDA_VISIBLE_DEVICES" if found.driver else "there is no NVIDIA driver"
        )


def open_engine(choice: EngineChoice) -> "Engine":
    """One engine per process and choice; threads share it."""
    with _opening:
        return _open_engine(choose_engine("auto", choice.device, choice.memory_gb) if choice.name == "auto" else choice)


@cache
def _open_engine(choice: EngineChoice) -> "Engine":
    if choice.name == "cpu":
        from linksim.engines.cpu import CpuEngine

        return CpuEngine()
    if choice.name == "cuda":
        if not (gpus := survey().usable):
            require_gpus()
        from linksim.engines.cuda.engine import CudaEngine

        return CudaEngine(gpus if choice.gpu is None else [gpus[choice.gpu]], QUEUES_PER_GPU, choice.memory_gb)
    from linksim.engines.tensorflow import TensorFlowEngine

    return TensorFlowEngine(choice.device, choice.memory_gb)


def default_workers(choice: EngineChoice) -> int:
    """One per core, or for tensorflow one per GPU."""
    uses_gpus = choice.name == "tensorflow" and choice.device != "cpu"
    return (len(gpu_names()) if uses_gpus else 0) or available_cores()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def gpu_names() -> list[str]:
    """The GPUs that TensorFlow sees. It is not imported on a machine with no NVIDIA driver."""
    if not has_driver():
        return []
    from linksim.engines.tensorflow.devices import device_names

    return device_names("GPU")


def _why_tensorflow_has_no_gpu() -> str:
    from linksim.engines.tensorflow.diagnosis import why_no_gpu

    return why_no_gpu()
