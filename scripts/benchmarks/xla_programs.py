"""Kernel launches and memory of one batch, read from the compiled XLA programs."""

import re
from functools import cache
from typing import Any

import linksim
from linksim.engines import Trial
from linksim.plan import make_plan

_KERNEL = re.compile(r" (fusion|copy|dot|custom-call|reduce|reduce-window|gather|scatter)\(")
_ELEMENT_BYTES = {"pred": 1, "f32": 4, "s32": 4, "u32": 4, "s64": 8, "u64": 8, "c64": 8}


def inspect_programs(batch: int = 1024) -> list[dict[str, Any]]:
    """With the GPU's unrolling, on whichever device TensorFlow uses here."""
    import tensorflow as tf

    from linksim.engines.tensorflow import decoder, memory, programs, tables
    from linksim.engines.tensorflow.random import Stream

    plan = make_plan(linksim.make_settings())
    code, (table,) = decoder.make_code_tables(plan.code), tables.make_tables(plan)
    conditions = tables.make_conditions(plan, 1.0, Trial(plan, 0, (0, 0), batch).tilt())
    stream = Stream(tf.zeros([2], tf.uint32), tf.zeros([batch], tf.int64), tf.zeros([], tf.uint32))
    words = tf.zeros([plan.code.coded_bits, batch])
    calls = {
        "start_blocks": (code, stream),
        "add_transmission": (tables.structure_of(plan), table, conditions, stream, words, words, None),
        "decode_and_compare": (code, words, words, plan.code.iterations, decoder.GPU_UNROLL),
    }
    rows = []
    for name, arguments in calls.items():
        text = getattr(programs, name).experimental_get_compiler_ir(*arguments)(stage="optimized_hlo")
        launches, written = _totals(text)
        rows.append(
            {
                "program": name,
                "launches_per_batch": launches,
                "kilobytes_written_per_block": round(written / batch / 1e3),
            }
        )
    return [*rows, {"program": "working memory", "kilobytes_held_per_block": round(memory.bytes_per_block(plan) / 1e3)}]


def _totals(program: str) -> tuple[int, int]:
    bodies = dict(re.findall(r"^(?:ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", program, re.DOTALL | re.MULTILINE))

    @cache
    def totals(name: str) -> tuple[int, int]:
        launches = written = 0
        for line in bodies[name].splitlines():
            if " while(" in line:
                trips = int(re.search(r'known_trip_count":\{"n":"(\d+)', line)[1])  # absent if the host is asked
                inner = totals(re.search(r"body=%([\w.\-]+)", line)[1])
                launches, written = launches + trips * inner[0], written + trips * inner[1]
            elif _KERNEL.search(line):
                launches, written = launches + 1, written + _bytes_written(line)
        return launches, written

    return totals(re.search(r"^ENTRY %(\S+)", program, re.MULTILINE)[1])


def _bytes_written(line: str) -> int:
    kind, shape = re.search(r"= \(?(\w+)\[([\d,]*)\]", line).groups()
    size = _ELEMENT_BYTES.get(kind, 4)
    extents = shape.split(",") if shape else []
    if "dynamic-update-slice" in line.split("=")[0]:
        extents = extents[1:]  # it writes one slice, in place
    for extent in extents:
        size *= int(extent)
    return size
