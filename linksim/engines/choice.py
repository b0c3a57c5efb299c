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
    """An engine, and the devices that it may use."""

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
        return EngineChoice("cpu", device, memory_gb)
    if remote:
        return EngineChoice(engine, device, memory_gb)
    if engine == "auto":
        engine = _best_engine(needs_gpu=device == "gpu")
    elif engine == "cuda":
        require_gpus()
    elif engine == "tensorflow" and device == "gpu" and not gpu_names():
        raise no_gpu_error(_why_tensorflow_has_no_gpu())
    return EngineChoice(engine, device, memory_gb)


def _best_engine(needs_gpu: bool) -> str:
    found = survey()
    if found.usable:
        engine = "cuda"
        going_on = "without it"
    elif needs_gpu and found.problems and gpu_names():
        engine = "tensorflow"
        going_on = "with the tensorflow engine"
    else:
        engine = "cpu"
        going_on = "with the cores"
    if needs_gpu and engine == "cpu":
        require_gpus()
    for problem in found.problems:
        log.warning("%s; going on %s", problem, going_on)
    if found.no_device:
        _warn_once(f"{found.no_device}; going on {going_on}")
    return engine


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)


def require_gpus() -> None:
    """Raise an `InputError` unless there is a GPU and every GPU passes its check."""
    found = survey()
    if found.problems:
        raise InputError(f"{found.problems[0]}; `--engine cpu` runs on the cores, which give the same counts")
    if found.no_device:
        raise no_gpu_error(found.no_device)
    if not found.usable:
        raise no_gpu_error("CUDA_VISIBLE_DEVICES hides them all" if found.driver else "there is no NVIDIA driver")


def open_engine(choice: EngineChoice) -> "Engine":
    """Return the engine of this choice.

    A process has one for each choice, which its threads share.
    """
    with _opening:
        if choice.name == "auto":
            choice = choose_engine("auto", choice.device, choice.memory_gb)
        return _open_engine(choice)


@cache
def _open_engine(choice: EngineChoice) -> "Engine":
    if choice.name == "cpu":
        from linksim.engines.cpu import CpuEngine

        return CpuEngine()
    if choice.name == "cuda":
        gpus = survey().usable
        if not gpus:
            require_gpus()
        from linksim.engines.cuda.engine import CudaEngine

        if choice.gpu is not None:
            gpus = (gpus[choice.gpu],)
        return CudaEngine(gpus, QUEUES_PER_GPU, choice.memory_gb)
    from linksim.engines.tensorflow import TensorFlowEngine

    return TensorFlowEngine(choice.device, choice.memory_gb)


def default_workers(choice: EngineChoice) -> int:
    """Return the usual number of workers: one for each core, or for tensorflow one for each GPU."""
    if choice.name == "tensorflow" and choice.device != "cpu":
        gpus = gpu_names()
        if gpus:
            return len(gpus)
    return available_cores()


def available_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    cores = os.cpu_count()
    return 1 if cores is None else cores


def gpu_names() -> list[str]:
    """List the GPUs that TensorFlow sees. It is not imported on a machine with no NVIDIA driver."""
    if not has_driver():
        return []
    from linksim.engines.tensorflow.devices import device_names

    return device_names("GPU")


def _why_tensorflow_has_no_gpu() -> str:
    from linksim.engines.tensorflow.diagnosis import why_no_gpu

    return why_no_gpu()
