"""The calls to the driver agree with NVIDIA's header, and every failure is a `GpuError`."""

import ctypes
import re
import sys
from importlib import metadata

import pytest

from linksim.engines.cuda import library
from tests.support import emulated

FUNCTIONS = library.PROMPT_FUNCTIONS | library.BLOCKING_FUNCTIONS
VALUE_TYPES = {
    "int": ctypes.c_int,
    "unsigned int": ctypes.c_uint,
    "unsigned char": ctypes.c_ubyte,
    "float": ctypes.c_float,
    "size_t": ctypes.c_size_t,
    "CUresult": ctypes.c_int,
    "CUdevice": ctypes.c_int,
    "CUdevice_attribute": ctypes.c_int,
    "CUdeviceptr": ctypes.c_uint64,
    "char*": ctypes.c_char_p,
} | dict.fromkeys(["void*", "CUcontext", "CUmodule", "CUfunction", "CUstream", "CUevent"], ctypes.c_void_p)


@pytest.fixture(scope="module")
def header():
    try:
        files = metadata.files("nvidia-cuda-runtime")
    except metadata.PackageNotFoundError:
        pytest.skip("cuda.h is not installed")
    return next(path for path in files if path.name == "cuda.h").read_text()


def ctypes_type(c_type):
    if c_type in VALUE_TYPES:
        return VALUE_TYPES[c_type]
    assert c_type.endswith("*")
    return ctypes.POINTER(ctypes_type(c_type[:-1]))


@pytest.mark.parametrize("symbol", FUNCTIONS)
def test_symbols_and_argument_types_are_the_headers(header, symbol):
    name = symbol.removesuffix("_v2")
    renamed = re.search(rf"#define {name}\s+(?:__CUDA_API_PT\w+\()?(\w+)", header)
    if name != "cuEventElapsedTime":  # driver 525 lacks the header's version, whose arguments are the same
        assert symbol == (renamed[1] if renamed else name)
    parameters = re.search(rf"CUresult CUDAAPI {name}\s*\((.*?)\);", header, re.DOTALL)[1]
    c_types = [re.sub(r"const |\w+$", "", parameter.strip()).strip() for parameter in parameters.split(",")]
    expected = [ctypes_type(c_type.replace(" *", "*")) for c_type in c_types]
    if name == "cuLaunchKernel":  # its void** points to strings of bytes
        expected[-2] = ctypes.POINTER(ctypes.c_char_p)
    assert list(FUNCTIONS[symbol]) == expected


def test_constants_are_the_headers(header):
    constants = {name: value for name, value in vars(library).items() if name.startswith("CU_")}
    for name, value in (constants | dict(library.Status.__members__)).items():
        assert value == int(re.search(rf"^\s*{name}\s*=\s*(\w+)", header, re.MULTILINE)[1], 0), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("status", "message"),
    [
        (803, "cuInit gave CUDA_ERROR_SYSTEM_DRIVER_MISMATCH (status 803: from the emulated driver)"),
        (12345, "cuInit gave an unknown error (status 12345)"),
    ],
)
def test_any_status_is_a_problem_with_its_number(status, message):
    program = "from linksim.engines.cuda.survey import survey; print(*survey().problems)"
    done = emulated("--init-status", str(status), sys.executable, "-c", program)
    assert re.sub(r"/\S+/libcuda\.so[.\d]*", "PATH", done.stdout) == (
        f"the NVIDIA driver cannot be used: {message}; its library is PATH; "
        "check that `nvidia-smi` works, and reboot after an update\n"
    )


STREAM_PROGRAM = """
import ctypes, numpy as np
from linksim.engines.cuda import driver, library
driver.device_count()
device = driver.Device(1)
assert device.ordinal == 1
device.open()
with device.current():
    stream, memory, host = driver.Stream(), driver.Buffer(), driver.Buffer(on_host=True)
    memory.reserve(4), host.reserve(4)
    stream.start_clock()
    stream.clear(memory, 4)
    stream.upload(memory, np.array([7, 8], np.uint8), offset=1)
    stream.download(host.address, memory, 4)
    assert stream.wait() > 0
    assert stream.wait() == 0
    assert host.host_bytes().tolist() == [0, 7, 8, 0]
assert library.function("cuLaunchKernel")._flags_ & ctypes._FUNCFLAG_PYTHONAPI
assert not library.function("cuEventSynchronize")._flags_ & ctypes._FUNCFLAG_PYTHONAPI
"""


@pytest.mark.slow
def test_a_stream_copies_at_an_offset_and_times_its_work():
    done = emulated(sys.executable, "-c", STREAM_PROGRAM)
    assert done.returncode == 0, done.stderr
