"""How Numba compiles a kernel."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numba
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from linksim.kernels.primitives.lean_build import pipeline

Function = TypeVar("Function", bound=Callable[..., object])

# Kernels allocate nothing, so they need no reference counting.
OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_HELPER = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": pipeline(is_entry_point=False)}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return numba.njit(**_HELPER)(function)


def inline(function: Function) -> Function:
    """A kernel whose vectors stay in its caller's registers."""
    return numba.njit(forceinline=True, **_HELPER)(function)


def spliced(function: Function) -> Function:
    """A function that only calls kernels. Compiled apart, it would make LLVM optimise them all once more."""
    return numba.njit(inline="always", **OPTIONS)(function)


def by_type(kernels: Mapping[type, object]) -> Callable[[object], Dispatcher]:
    """In a kernel: a named tuple -> the kernel for its class. It is chosen while compiling."""

    def typer(_typing: Context, value: types.BaseNamedTuple) -> tuple[Signature, Callable[..., object]]:
        return types.Dispatcher(kernels[value.instance_class])(value), lambda context, *_: context.get_dummy_value()

    return intrinsic(typer)
