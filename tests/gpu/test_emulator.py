"""The stand-in driver catches each mistake that a real GPU might forgive, or punish only now and then."""

import sys

import pytest

from tests.support import emulated

pytestmark = pytest.mark.slow

# Thread t takes the next place in a list, and writes t there.
PROGRAM = '''
import ctypes, numpy as np
from linksim.engines.cuda import driver, library
PTX = """.version 7.0
.target sm_60
.address_size 64
.visible .entry append(.param .u64 list)
{
    .reg .b32 %r<3>;
    .reg .b64 %rd<3>;
    ld.param.u64 %rd0, [list];
    atom.global.add.u32 %r0, [%rd0], 1;
    mul.wide.u32 %rd1, %r0, 4;
    add.s64 %rd2, %rd0, %rd1;
    mov.u32 %r1, %tid.x;
    st.global.b32 [%rd2+4], %r1;
    ret;
}
"""
driver.device_count()
first, second = driver.Device(0), driver.Device(1)
first.open(), second.open()
def launch(offset=0): stream.launch(kernel, 64, [np.array([memory.address + offset])])
def download(): stream.download(host.address, memory, 260)
def words(): return host.host_bytes().view(np.uint32).tolist()
def raw_launch(grid, group):
    library.call("cuLaunchKernel", kernel, *grid, *group, 0, stream._handle, (ctypes.c_char_p * 1)(bytes(8)), None)
(entered := first.current()).__enter__()
kernel, stream, memory, host = driver.load_kernel("append", PTX), driver.Stream(), driver.Buffer(), driver.Buffer(True)
memory.reserve(260), host.reserve(260)
'''
MISTAKES = {
    "stream.clear(memory, 260); launch(2); stream.wait()": "misaligned access",
    "stream.clear(memory, 260); launch(4); stream.wait()": "access outside this device's allocations",
    "ctypes.string_at(memory.address, 4)": "the host used a device pointer",
    "download(); words()": "the host used a result before its stream was synchronised",
    "launch(); driver.Stream().download(host.address, memory, 4)": "before another stream that uses it",
    "launch(); memory.release()": "freeing memory that a stream has yet to use",
    "with second.current(): launch()": "a stream of another context",
    "with second.current(): stream = driver.Stream(); launch()": "a kernel of another context",
    "with second.current(): stream, kernel = driver.Stream(), driver.load_kernel('append', PTX); launch(); "
    "stream.wait()": "access outside this device's allocations",
    "entered.__exit__(None, None, None); launch()": "this thread has no current context",
    "raw_launch((1, 1, 1), (1025, 1, 1))": "past the limit of threads in a block",
    "raw_launch((1, 65536, 1), (1, 1, 1))": "past the limit of the grid",
    "driver.load_kernel('append', PTX.replace('mov.u32 %r1, %tid.x', 'add.f32 %r1, %r0, %r0'))": "cannot run this PTX",
}


@pytest.mark.parametrize(("mistake", "message"), MISTAKES.items())
def test_mistakes_are_trapped(mistake, message):
    done = emulated(sys.executable, "-c", PROGRAM + mistake)
    assert message in done.stderr
    assert done.returncode != 0


def test_fresh_memory_is_junk_and_threads_are_shuffled():
    steps = "download(); stream.wait(); print(words()); stream.clear(memory, 260); launch(); download(); stream.wait()"
    done = emulated(sys.executable, "-c", f"{PROGRAM}{steps}; print(words())")
    junk, (count, *order) = map(eval, done.stdout.splitlines())
    assert len(set(junk)) == len(junk)
    assert count == 64
    assert order != sorted(order) == list(range(64))
