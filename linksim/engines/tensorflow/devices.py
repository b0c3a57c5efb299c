"""Finding devices, and sharing them among threads."""

import logging
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import tensorflow as tf

from linksim.engines.cuda.survey import has_driver
from linksim.engines.tensorflow.diagnosis import why_no_gpu
from linksim.errors import no_gpu_error

log = logging.getLogger(__name__)


def device_names(kind: str) -> list[str]:
    """List the logical devices of a kind, "CPU" or "GPU"."""
    for gpu in tf.config.list_physical_devices("GPU"):
        with suppress(RuntimeError, ValueError):  # the caller's own program has already set this GPU up
            tf.config.experimental.set_memory_growth(gpu, True)
    return [device.name for device in tf.config.list_logical_devices(kind)]


def current_device_is_gpu() -> bool:
    """Say whether an operation made now would run on a GPU.

    Outside any `tf.device`, a graph's operations go to a GPU if there is one.
    """
    placed = tf.DeviceSpec.from_string(tf.identity(0.0).device).device_type
    return placed == "GPU" if placed else bool(tf.config.get_visible_devices("GPU"))


class DevicePool:
    """The devices that the engine may use, and how many threads are on each."""

    def __init__(self, device: str) -> None:
        gpus = [] if device == "cpu" else device_names("GPU")
        if device == "gpu" and not gpus:
            raise no_gpu_error(why_no_gpu())
        if device == "auto" and not gpus and has_driver():
            log.warning("the tensorflow engine runs on the cores, as it sees no GPU: %s", why_no_gpu())
        self.is_gpu = bool(gpus)
        self.names = gpus or device_names("CPU")
        self.uses: Counter[str] = Counter()
        self._busy: Counter[str] = Counter()
        self._lock = threading.Lock()

    @contextmanager
    def least_busy(self) -> Iterator[str]:
        """Place this thread's operations on the device with the fewest users."""
        with self._lock:
            name = min(self.names, key=lambda name: (self._busy[name], self.uses[name]))
            self._busy[name] += 1
            self.uses[name] += 1
        try:
            with tf.device(name):
                yield name
        finally:
            with self._lock:
                self._busy[name] -= 1
