"""What keeps TensorFlow from a GPU, in one line. It says so only in the log, which linksim keeps quiet."""

import os
import re
import subprocess
import sys
from functools import cache

from linksim.engines.cuda.survey import has_driver

_EXTRA = "install linksim with its `gpu` extra, or use the cuda engine, which needs only the driver"
_LOG_LINE = re.compile(r"^(?:[IWEF]\d{4} |\d{4}-\d\d-\d\d [\d:.]+ [IWEF] ).*?\] (.*)", re.MULTILINE)
_CAUSE = re.compile(r"dlopen|dynamic library|cuInit|Ignoring visible gpu|Could not find cuda drivers", re.IGNORECASE)


@cache
def why_no_gpu() -> str:
    """Say why TensorFlow sees no GPU.

    The log level is read once, when TensorFlow loads, so a fresh process is asked.
    """
    if not has_driver():
        return "there is no NVIDIA driver"
    program = "import tensorflow as tf; tf.config.list_logical_devices('GPU')"
    environment = os.environ | {"TF_CPP_MIN_LOG_LEVEL": "0", "TF_FORCE_GPU_ALLOW_GROWTH": "true"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, errors="replace")
    causes = [message for message in _LOG_LINE.findall(done.stderr) if _CAUSE.search(message)]
    said = f'TensorFlow says "{causes[-1].split(". ")[0]}"' if causes else "this TensorFlow finds none"
    return f"{said}; {_EXTRA}"


def describe_failure(device: str, message: str) -> str:
    """Turn the message of an operation's error into one line for the user."""
    lines = [line.strip() for line in message.splitlines() if line.strip()]
    missing = re.search(r"libdevice|ptxas|nvlink", message)
    if missing:
        return f"XLA cannot compile for {device} without CUDA's {missing[0]}; {_EXTRA}"
    return f"TensorFlow failed on {device}: {lines[-1] if lines else 'it gave no reason'}"
