"""Where compiled kernels are kept, under a name that cannot go stale."""

import hashlib
import os
from importlib import metadata
from pathlib import Path

from linksim.resources import PACKAGE_DIR

TARGET_VARIABLE = "LINKSIM_KERNEL_TARGET"  # "cuda" in the process that builds PTX
# Kernels use their tuples and constants.
_SHARED_TYPES = ("plan/code.py", "plan/fading.py", "plan/traffic.py", "plan/elements/instants.py", "engines/base.py")


def cache_dir(engine: str) -> Path:
    """Named after the compiler's version and every source that the engine's kernels draw on."""
    digest = hashlib.sha256(f"{metadata.version('numba')} {metadata.version('llvmlite')}".encode())
    for package in ("kernels", f"engines/{engine}"):
        for source in sorted((PACKAGE_DIR / package).rglob("*.py")):
            digest.update(source.read_bytes())
    for name in _SHARED_TYPES:
        digest.update((PACKAGE_DIR / name).read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root, "linksim", f"{engine}-{digest.hexdigest()[:16]}")
