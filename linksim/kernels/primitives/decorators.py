"""How Numba compiles a kernel."""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Kernels allocate nothing, so they need no reference counting.
OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, **OPTIONS)(function)


def inline(function: Function) -> Function:
    """A kernel whose vectors stay in its caller's registers."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)(function)


def spliced(function: Function) -> Function:
    """A function that only calls kernels. Compiled apart, it would make LLVM optimise them all once more."""
    return numba.njit(inline="always", **OPTIONS)(function)
