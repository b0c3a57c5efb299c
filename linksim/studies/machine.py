"""What this machine offers the engines."""

import platform
from typing import Any

from linksim.campaign.provenance import package_versions
from linksim.config.reader import bundled_configs
from linksim.engines.choice import available_cores, choose_engine, gpu_names
from linksim.engines.simd_width import VECTOR_BITS
from linksim.store.hdf5 import FORMAT_VERSION
from linksim.version import MODEL_VERSION


def info() -> dict[str, Any]:
    return {
        "default_engine": choose_engine().name,
        "processor": platform.machine(),
        "cores": available_cores(),
        "simd_bits": VECTOR_BITS,
        "gpus": gpu_names(),
        "model_version": MODEL_VERSION,
        "format_version": FORMAT_VERSION,
        "bundled_configs": list(bundled_configs()),
        "versions": package_versions(),
    }
