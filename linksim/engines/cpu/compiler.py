"""Kernels that Python calls, and their cache on disk."""

from collections.abc import Callable
from contextlib import suppress

import numba
import numpy as np
from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature

from linksim.kernels.cache import cache_dir
from linksim.kernels.primitives.cpu_target import LANES
from linksim.kernels.primitives.decorators import OPTIONS, Function
from linksim.kernels.primitives.lean_build import pipeline

ALL_LANES = (1 << LANES) - 1

_CACHE_DIR = cache_dir("cpu") / f"{LANES}-lanes"
_COMPILED: dict[object, dict[object, Callable[..., None]]] = {}  # by the first arguments, and then by the others


class _ForgivingCache(FunctionCache):
    """A damaged cache counts as empty, and one that cannot be written is done without."""

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Signature, result: CompileResult) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result in linksim's cache."""
    dispatcher = numba.njit(pipeline_class=pipeline(is_entry_point=True), **OPTIONS)(function)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE_DIR)
    try:
        cache = _ForgivingCache(function)
        # Where it cannot write there, Numba turns to folders whose names would not show a change of source.
        if cache.cache_path.startswith(str(_CACHE_DIR)):
            dispatcher._cache = cache
    except RuntimeError:  # it can write nowhere
        pass
    finally:
        numba.config.CACHE_DIR = previous
    return dispatcher


class Bound:
    """An entry point with its first arguments.

    Numba takes longer to find the types of so many arrays than a small batch takes to run. So the compiled function
    is looked up by a plain description of the arguments, which fixes their types.
    """

    def __init__(self, entry: Dispatcher, *first: object) -> None:
        self._entry = entry
        self._first = first
        self._compiled = _COMPILED.setdefault((entry, _described(first)), {})

    def __call__(self, *others: object) -> None:
        description = _described(others)
        if description not in self._compiled:
            self._compiled[description] = self._entry.compile(tuple(map(numba.typeof, (*self._first, *others))))
        self._compiled[description](*self._first, *others)


def _described(value: object) -> object:
    if isinstance(value, tuple):
        return type(value), *map(_described, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return type(value)
