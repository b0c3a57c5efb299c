"""How kernels are compiled: the host's vector width, and a cache that cannot go stale."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from linksim.engines.simd_width import VECTOR_BITS
from linksim.resources import PACKAGE_DIR

LANES = VECTOR_BITS // 16  # blocks side by side: one register of the decoder's 16-bit metrics


def _cache_dir() -> str:
    """Numba checks only a kernel's own file, so name the cache after every source that kernels draw on."""
    sources = sorted([*Path(__file__).parent.glob("*.py"), *(PACKAGE_DIR / "plan").glob("*.py")])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(numba.config.CACHE_DIR or user_cache, "linksim", f"{digest}-{VECTOR_BITS}")


_CACHE_DIR = _cache_dir()
# Kernels allocate nothing, so they need no reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A kernel whose vectors stay in its caller's registers."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def spliced(function: Callable[..., Any]) -> Any:
    """A function that only calls kernels. Compiled apart, it would make LLVM optimise them all once more."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def entry_point(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It is cached on disk, if the cache can be written."""
    try:
        os.makedirs(_CACHE_DIR, exist_ok=True)
    except OSError:
        return numba.njit(**_OPTIONS)(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_DIR
    try:
        return numba.njit(cache=os.access(_CACHE_DIR, os.W_OK), **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
