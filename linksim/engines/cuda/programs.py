"""The kernels' PTX, built once and cached. The driver compiles it for each GPU, and keeps its own cache of that."""

import json
import logging
import os
import subprocess
import sys
import zlib
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import filelock

from linksim.engines.cuda.arguments import SPREAD
from linksim.errors import RunError
from linksim.files import write_whole
from linksim.kernels.cache import TARGET_VARIABLE, cache_dir
from linksim.resources import PACKAGE_DIR

OLDEST_CAPABILITY = (6, 0)
_WAIT_FOR_OTHERS_S = 300  # the workers of a cluster may share a cache

log = logging.getLogger(__name__)


class Programs(NamedTuple):
    ptx: dict[str, str]  # by kernel
    signatures: list[str]  # of their arguments but the last, which is four integers


@cache
def load_programs(family: str = SPREAD) -> Programs:
    """Return a family's PTX from the cache, and build it first if it is not there."""
    path = cache_dir("cuda") / f"{family}.json.zlib"  # zlib for its checksum
    programs = _read(path)
    if programs is not None:
        return programs
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # go on without a cache, or without waiting
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(path.with_name("lock"), timeout=_WAIT_FOR_OTHERS_S))
        programs = _read(path)  # another process may have built it meanwhile
        if programs is not None:
            return programs
        text = _build(family)
        with suppress(RunError, OSError):
            write_whole(path, zlib.compress(text))
        return Programs(*json.loads(text))


def _read(path: Path) -> Programs | None:
    try:
        return Programs(*json.loads(zlib.decompress(path.read_bytes())))
    except (OSError, zlib.error):
        return None


def _build(family: str) -> bytes:
    log.info("compiling the GPU kernels, once")
    environment = os.environ | {
        TARGET_VARIABLE: "cuda",
        "NUMBA_OPT": "0",  # or Numba would optimise them for this processor first
        "NUMBA_LOOP_VECTORIZE": "0",
        "PYTHONPATH": os.pathsep.join([*filter(None, sys.path), str(PACKAGE_DIR.parent)]),
    }
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.build", family], env=environment, capture_output=True
    )
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        reason = last_line or f"exit status {done.returncode}"
        raise RunError(f"the GPU kernels did not compile: {reason}")
    return done.stdout.splitlines()[-1]
