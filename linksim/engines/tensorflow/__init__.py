"""The TensorFlow engine (Sionna and XLA), and its blocks for use in Sionna models."""

import importlib
import os
from typing import Any

# Both are read when TensorFlow loads. oneDNN is not used under XLA, and only prints a banner.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")

_HOMES = {
    "TensorFlowEngine": "engine",
    "LTETurboEncoder": "blocks",
    "LTETurboDecoder": "blocks",
    "LTERateMatcher": "blocks",
    "LTERateDematcher": "blocks",
    "TransformPrecoder": "blocks",
    "NTNTDL": "channel_model",
    "SCFDMAModulator": "waveform",
    "SCFDMADemodulator": "waveform",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
