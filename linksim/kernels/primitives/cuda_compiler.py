"""From a kernel to PTX: Numba's ordinary front end, then the NVPTX back end that llvmlite ships.

An argument is a run of 64-bit words: a word for a number, and for an array its address followed by its shape.

One launch serves many *parts*, each with its own arguments, and a group of threads belongs to one part. So only the
last argument is a kernel parameter. The one before it is the address of a directory in device memory. That starts
with the first group of each of MOST_PARTS parts, as 32-bit numbers, and goes on with the words of each part in turn.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from llvmlite import binding, ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from linksim.kernels.primitives.cuda_arrays import BYTE, INDEX, WIDE, DeviceArray, make_array
from linksim.kernels.primitives.cuda_memory import MOST_PARTS, space_of

_TRIPLE = "nvptx64-nvidia-cuda"
_GLOBAL_MEMORY = 1  # LLVM's address space
_PTX_VERSION = "+ptx70"  # CUDA 11.0


def compile_kernel(function: Dispatcher, name: str, examples: Sequence[object], architecture: str) -> str:
    """`function` takes arguments like `examples`, and then the thread's number within its part."""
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
    *own_kinds, common_kind, _ = kinds
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [WIDE, ir.ArrayType(WIDE, _words(common_kind))]), name)
    entry.calling_convention = "ptx_kernel"
    builder = ir.IRBuilder(entry.append_basic_block())
    directory, common = entry.args

    def register(name: str) -> ir.Value:
        return builder.call(ir.Function(module, ir.FunctionType(INDEX, []), f"llvm.nvvm.read.ptx.sreg.{name}.x"), [])

    def read(kind: ir.IntType, number: ir.Value) -> ir.Value:
        """Read entry `number` of the directory, taken as an array of this kind."""
        pointer = builder.gep(builder.inttoptr(directory, kind.as_pointer(_GLOBAL_MEMORY)), [number], inbounds=True)
        value = builder.load(pointer, align=kind.width // 8)
        value.set_metadata("invariant.load", module.add_metadata([]))
        return value

    group, part = register("ctaid"), INDEX(0)
    for bit in reversed(range(MOST_PARTS.bit_length() - 1)):  # a binary search
        later = builder.add(part, INDEX(1 << bit))
        part = builder.select(builder.icmp_signed("<=", read(INDEX, later), group), later, part)
    thread = builder.add(builder.mul(builder.sub(group, read(INDEX, part)), register("ntid")), register("tid"))
    part_words = sum(map(_words, own_kinds))
    first_word = builder.add(builder.mul(builder.zext(part, WIDE), WIDE(part_words)), WIDE(MOST_PARTS // 2))
    words = iter([read(WIDE, builder.add(first_word, WIDE(number))) for number in range(part_words)])
    arguments = [_value(context, builder, kind, words) for kind in own_kinds]
    common_words = iter([builder.extract_value(common, number) for number in range(common.type.count)])
    arguments.append(_value(context, builder, common_kind, common_words))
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
