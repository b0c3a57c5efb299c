"""A quicker build, in which only the entry points are optimised and turned into machine code.

Numba does both for every function, and again inside each of its callers. Python calls no kernel but the entry
points, so the rest of that work is wasted. Skipping it takes some of Numba's private parts. If those are not as
expected, the ordinary build runs, which gives the same results.
"""

import numba
from llvmlite import binding
from numba.core import codegen
from numba.core.compiler import Compiler

from linksim.kernels.primitives.choice import IS_FOR_CORES

_KNOWN_NUMBA = (0, 68)
_PRIVATE_PARTS = {
    "JITCodeLibrary": ("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "codegen"),
    "JITCPUCodegen": ("_pass_builder", "set_env"),
}


def is_available() -> bool:
    """Tell whether this Numba has the private parts that the lean build replaces."""
    for owner, names in _PRIVATE_PARTS.items():
        if not all(hasattr(getattr(codegen, owner, None), name) for name in names):
            return False
    return tuple(numba.version_info.short) == _KNOWN_NUMBA


def pipeline(is_entry_point: bool) -> type[Compiler]:
    """Return the `pipeline_class` with which to compile a kernel."""
    if not (IS_FOR_CORES and is_available()):
        return Compiler
    return _EntryCompiler if is_entry_point else _HelperCompiler


_Library: type = getattr(codegen, "JITCodeLibrary", object)


class _NoMachineCode:
    """Stands in for the code generator when Numba wants to tell a helper's machine code of its environment."""

    def set_env(self, _name: str, _environment: object) -> None:
        pass


class _HelperLibrary(_Library):  # type: ignore[valid-type,misc]
    """The code of a kernel that only other kernels call. It stays LLVM's IR, which its callers link in."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> object:
        return _NoMachineCode() if self._finalized else self._codegen


class _EntryLibrary(_Library):  # type: ignore[valid-type,misc]
    """The code of an entry point, with all its helpers. It is optimised once."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes = self._codegen._pass_builder(loop_vectorize=False, slp_vectorize=False)  # they are vectors already
        passes.getModulePassManager().run(self._final_module, passes)


class _HelperCompiler(Compiler):  # type: ignore[misc]
    library_class: type = _HelperLibrary

    def compile_extra(self, function: object) -> object:
        self.state.library = self.library_class(self.state.targetctx.codegen(), getattr(function, "__qualname__", ""))
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _EntryCompiler(_HelperCompiler):
    library_class = _EntryLibrary
