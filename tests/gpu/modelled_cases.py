"""What `test_modelled.py` runs under the modelled driver.

A slow host can only lengthen a modelled time, so each upper bound adds the time that the host took to queue the work.
"""

import ctypes
import os
import subprocess
import sys
import threading
import time

import numpy as np
from pytest import approx, raises

from linksim.engines.cuda import driver, library
from linksim.engines.errors import GpuError

OVERHEAD_S = 5e-6
ROUNDING_S = 1e-6

model = ctypes.CDLL(library.NAME)
model.emulated_gpu_expect.argtypes = ctypes.c_double, ctypes.c_double
model.emulated_gpu_busy_seconds.restype = ctypes.c_double
expect = model.emulated_gpu_expect
busy_seconds = model.emulated_gpu_busy_seconds


def launch(stream, name="decode", threads=64):
    stream.launch(driver.load_kernel(name, "no PTX"), threads, [np.zeros(4)])


def check_sets(costs, ends):
    """Queue three launches for each cost, on streams of their own, and check when each set ends."""
    streams = [driver.Stream() for _ in costs]
    started = time.monotonic()
    for stream in streams:
        stream.start_clock()
    for stream, cost in zip(streams, costs):
        expect(*cost)
        for _ in range(3):
            launch(stream)
        library.call("cuEventRecord", stream._end, stream._handle)  # `wait` would record it only after the others
    queuing_s = time.monotonic() - started
    for stream, end in zip(streams, ends):
        milliseconds = ctypes.c_float()
        library.call("cuEventSynchronize", stream._end)
        library.call("cuEventElapsedTime", ctypes.byref(milliseconds), stream._start, stream._end)
        assert -ROUNDING_S <= milliseconds.value / 1000 - end - 3 * OVERHEAD_S <= queuing_s + ROUNDING_S


def child(case, visible):
    command = [sys.executable, "-m", __spec__.name, case]
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": visible}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def sizes_and_memory():
    device = driver.Device(7)
    assert (driver.device_count(), device.multiprocessors, device.capability) == (8, 108, (8, 0))
    buffers = [driver.Buffer() for _ in range(4096)]
    for buffer in buffers:
        buffer.reserve(10 << 20)
    assert driver.free_bytes() == 0
    with raises(GpuError, match="CUDA_ERROR_OUT_OF_MEMORY"):
        driver.Buffer().reserve(1)
    stream = driver.Stream()
    host = driver.Buffer(on_host=True)
    host.reserve(8)
    host.host_bytes()[:] = 1
    stream.upload(buffers[0], np.ones(8, np.uint8), offset=8)
    stream.download(host.address, buffers[0], 6)
    stream.wait()
    assert host.host_bytes().tolist() == [0, 0, 0, 0, 0, 0, 1, 1]
    for buffer in buffers:
        buffer.release()
    assert driver.free_bytes() == 40 << 30
    buffers[0].reserve(40 << 30)


def streams_overlap_their_latencies():
    check_sets([(0.01, 0.2)] * 3, ends=[0.2] * 3)
    assert busy_seconds(0) == approx(0.03)


def streams_share_the_capacity():
    check_sets([(0.1, 0.01)] * 3, ends=[0.1, 0.2, 0.3])
    assert [busy_seconds(0), busy_seconds(1), busy_seconds(8)] == approx([0.3, 0, -1])
    started = time.monotonic()
    expect(1000, 0)
    launch(driver.Stream())
    assert busy_seconds(0) <= 0.3 + time.monotonic() - started + ROUNDING_S


def launches_are_estimated_without_an_expectation():
    stream = driver.Stream()
    expect(0, 0)
    launch(stream)
    stream.wait()  # ends the expectation
    stream.start_clock()
    for name in ["start", "receive_flat", *["decode"] * 4]:
        launch(stream, name, threads=6400)
    assert stream.wait() >= 7.3e-3
    assert busy_seconds(0) == approx(6400 / 10e6)


def an_expectation_is_its_threads_alone():
    thread = threading.Thread(target=expect, args=(0.5, 0.5))
    thread.start()
    thread.join()
    stream = driver.Stream()
    launch(stream, "unknown")
    stream.wait()
    assert busy_seconds(0) == 0


def queue_a_long_set():
    print(time.monotonic(), flush=True)
    expect(0.01, 1.5)
    launch(driver.Stream())


def processes_take_turns():
    with child("queue_a_long_set", visible="5,0") as other:
        others_start = float(other.stdout.read())
    device = driver.Device(5)
    device.open()
    with device.current():
        stream = driver.Stream()
        expect(0.02, 0.1)
        launch(stream)
        stream.wait()
    assert time.monotonic() >= others_start + 1.6
    assert [busy_seconds(0), busy_seconds(5)] == approx([0, 0.03])


def take_the_lock_again_and_again():
    print(flush=True)
    while True:
        busy_seconds(0)


def a_killed_process_blocks_no_other():
    with child("take_the_lock_again_and_again", visible="0") as other:
        other.stdout.readline()
        time.sleep(0.05)
        other.kill()
    check_sets([(0.01, 0.02)], ends=[0.02])


if __name__ == "__main__":
    driver.device_count()
    first = driver.Device(0)
    first.open()
    with first.current():
        globals()[sys.argv[1]]()
