"""Time and peak memory of whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any

_ONE_POINT = "sweep paper -o out.h5 --set link.tbs=504 --set sweep.min_errors=1000000000"
_LARGEST = "--set link.repetitions=2048 --set link.prbs=6 --set receiver.antennas=4 --set sweep.snr_db=-32"
_USUAL = "--set link.repetitions=12 --set sweep.snr_db=-2.6"
# Not getrusage, whose peak a child inherits from its parent.
_REPORTING_MAIN = """
import atexit, linksim.cli
atexit.register(lambda: print(open("/proc/self/status").read()))
linksim.cli.main()
"""


def startup() -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as cache:
        tiny = f"{_ONE_POINT} {_USUAL} --set sweep.max_blocks=1"
        return [
            _measure("--help", "--help"),
            _measure("throughput", "throughput --tbs 504 --repetitions 12 --rtt-ms 20"),
            _measure("a first sweep of one block, compiling", tiny, NUMBA_CACHE_DIR=cache),
            _measure("the same again", tiny, NUMBA_CACHE_DIR=cache),
            _measure("a first reproduce, compiling the downlink", "reproduce", NUMBA_CACHE_DIR=cache),
            _measure("the same again", "reproduce", NUMBA_CACHE_DIR=cache),
        ]


def memory() -> list[dict[str, Any]]:
    rows = []
    for engine, usual, largest in (("cpu", 500_000, 64), ("tensorflow", 10_000, 16)):
        sweep = f"{_ONE_POINT} --engine {engine} --set sweep.max_blocks="
        rows += [_measure(f"{engine}, {n:,} blocks", f"{sweep}{n} {_USUAL}") for n in (usual, 10 * usual)]
        selective = f"{sweep}{largest} {_LARGEST} --set channel.profile=etu --set receiver.estimator=lmmse"
        rows.append(_measure(f"{engine}, 2048 repetitions, 6 PRBs, 4 antennas, ETU", selective))
    return rows


def _measure(name: str, arguments: str, **environment: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [sys.executable, "-c", _REPORTING_MAIN, *arguments.split()]
        done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, check=True)
    peak_kb = int(done.stdout.rpartition(b"VmHWM:")[2].split()[0])
    return {"command": name, "seconds": round(time.perf_counter() - started, 2), "peak_mb": peak_kb >> 10}
