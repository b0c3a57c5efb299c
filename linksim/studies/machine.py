"""What this machine offers the engines."""

import platform

from linksim.campaign.provenance import package_versions
from linksim.config.reader import bundled_configs
from linksim.engines.choice import available_cores
from linksim.engines.cuda.survey import survey
from linksim.kernels.simd_width import VECTOR_BITS
from linksim.records.containers import record
from linksim.records.studies import Machine
from linksim.store.hdf5 import FORMAT_VERSION
from linksim.version import MODEL_VERSION


def info() -> Machine:
    """Describe this machine's devices, the versions and the bundled studies.

    Each GPU is checked against the cores first.

    >>> import linksim
    >>> linksim.info()["cores"] >= 1
    True
    """
    found = survey()
    checks = [f"{gpu.label} passed: it gives the cpu engine's bits" for gpu in found.usable]
    checks += found.problems
    if found.no_device:
        checks.append(found.no_device)
    if found.driver and not checks:
        checks.append("the variable CUDA_VISIBLE_DEVICES hides every GPU")
    machine: Machine = {
        "default_engine": "cuda" if found.usable else "cpu",
        "processor": platform.machine(),
        "cores": available_cores(),
        "simd_bits": VECTOR_BITS,
        "cuda_driver": found.driver,
        "gpus": list(found.labels),
        "gpu_check": checks,
        "model_version": MODEL_VERSION,
        "format_version": FORMAT_VERSION,
        "bundled_configs": list(bundled_configs()),
        "versions": package_versions(),
    }
    return record(machine)
