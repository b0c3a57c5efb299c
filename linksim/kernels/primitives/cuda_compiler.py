"""From a kernel to PTX: Numba's ordinary front end, then the NVPTX back end that llvmlite ships.

Each argument becomes one kernel parameter of 64-bit words: a word for a number, and for an array its address
followed by its shape.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from llvmlite import binding, ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from linksim.kernels.primitives.cuda_arrays import BYTE, INDEX, WIDE, DeviceArray, make_array
from linksim.kernels.primitives.cuda_memory import space_of

_TRIPLE = "nvptx64-nvidia-cuda"
_GLOBAL_MEMORY = 1  # LLVM's address space
_PTX_VERSION = "+ptx70"  # CUDA 11.0


def compile_kernel(function: Dispatcher, name: str, examples: Sequence[object], architecture: str) -> str:
    """`function` takes arguments like `examples`, and then the thread's number."""
    signature = (*map(_type_of, examples), types.int64)
    function.compile(signature)
    compiled = function.overloads[signature]
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple(_TRIPLE).create_target_machine(architecture, _PTX_VERSION, opt=3)
    module, entry = (binding.parse_assembly(text) for text in (compiled.library.get_llvm_str(), _entry(compiled, name)))
    for part in (module, entry):
        part.triple, part.data_layout = _TRIPLE, str(machine.target_data)
    module.link_in(entry)
    for item in (*module.functions, *module.global_variables):
        if not item.is_declaration and item.name != name:
            item.linkage = "internal"
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False
    options.loop_unrolling = False  # ptxas unrolls, and knows what it costs in registers
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_assembly(module)


def _type_of(value: object) -> types.Type:
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    if isinstance(value, np.ndarray):
        return DeviceArray(space_of(value), value.dtype, value.ndim)
    return types.boolean if isinstance(value, bool) else types.int64 if isinstance(value, int) else types.float32


def _words(kind: types.Type) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(map(_words, kind))
    return 1 + kind.ndim if isinstance(kind, DeviceArray) else 1


def _entry(compiled: CompileResult, name: str) -> str:
    context, kinds = compiled.target_context, compiled.signature.args
    module = ir.Module()
    parameters = [ir.ArrayType(WIDE, _words(kind)) for kind in kinds[:-1]]
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), parameters), name)
    entry.calling_convention = "ptx_kernel"
    builder = ir.IRBuilder(entry.append_basic_block())

    def register(name: str) -> ir.Value:
        return builder.call(ir.Function(module, ir.FunctionType(INDEX, []), f"llvm.nvvm.read.ptx.sreg.{name}.x"), [])

    arguments = [
        _value(context, builder, kind, iter([builder.extract_value(words, n) for n in range(words.type.count)]))
        for kind, words in zip(kinds, entry.args)
    ]
    thread = builder.add(builder.mul(register("ctaid"), register("ntid")), register("tid"))
    callee = context.declare_function(module, compiled.fndesc)
    context.call_conv.call_function(builder, callee, types.none, kinds, [*arguments, builder.zext(thread, WIDE)])
    builder.ret_void()
    return str(module)


def _value(context: BaseContext, builder: ir.IRBuilder, kind: types.Type, words: Iterator[ir.Value]) -> ir.Value:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_value(context, builder, item, words) for item in kind])
    if isinstance(kind, DeviceArray):
        pointer = builder.inttoptr(next(words), BYTE.as_pointer(_GLOBAL_MEMORY))
        shape = [builder.trunc(next(words), INDEX) for _ in range(kind.ndim)]
        return make_array(builder, builder.addrspacecast(pointer, BYTE.as_pointer()), shape)
    if kind == types.float32:
        return builder.bitcast(builder.trunc(next(words), INDEX), ir.FloatType())
    return builder.trunc(next(words), context.get_value_type(kind))
