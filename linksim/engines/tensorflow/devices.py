"""Finding devices, and sharing them among threads."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import tensorflow as tf

from linksim.engines.choice import no_gpu_error


def device_names(kind: str) -> list[str]:
    """The logical devices of a kind, "CPU" or "GPU"."""
    for gpu in tf.config.list_physical_devices("GPU"):
        with suppress(RuntimeError, ValueError):  # the caller's own program has already set this GPU up
            tf.config.experimental.set_memory_growth(gpu, True)
    return [device.name for device in tf.config.list_logical_devices(kind)]


class DevicePool:
    def __init__(self, device: str) -> None:
        gpus = [] if device == "cpu" else device_names("GPU")
        if device == "gpu" and not gpus:
            raise no_gpu_error()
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
