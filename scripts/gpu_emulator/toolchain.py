"""Compiling C with the `ziglang` package, into a cache named after the emulator's sources."""

import hashlib
import os
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).parent
_FLAGS = ("-shared", "-fPIC", "-O1", "-g0", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off")


def compile_library(sources: list[Path], library: Path, *flags: str) -> None:
    """Processes that race each put a whole file in place."""
    partial = library.with_name(f"{library.name}.{os.getpid()}.so")
    command = [sys.executable, "-m", "ziglang", "cc", *_FLAGS, f"-I{HERE / 'driver'}", *flags, *sources, "-o", partial]
    subprocess.run(command, check=True, stdout=sys.stderr)
    partial.replace(library)


def built_driver(modelled: bool = False) -> Path:
    """It is compiled against NVIDIA's own cuda.h, which checks each signature and constant."""
    if modelled:
        parts = [HERE / "driver/devices.c", *HERE.glob("driver/*.h"), *HERE.glob("modelled/*")]
    else:
        parts = list(HERE.glob("driver/*"))
    sources = sorted([*HERE.glob("*.py"), *parts])
    digest = hashlib.sha256(platform.node().encode() + b"".join(map(Path.read_bytes, sources))).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    library = cache / "linksim" / f"emulator-{digest}" / "libcuda.so.1"
    if not library.exists():
        print("emulate-gpu: compiling the stand-in driver, once", file=sys.stderr)
        library.parent.mkdir(parents=True, exist_ok=True)
        header = next(path for path in metadata.files("nvidia-cuda-runtime") if path.name == "cuda.h").locate()
        flags = f"-I{header.parent}", "-D_GNU_SOURCE", "-Wall", "-Werror", "-Wl,-soname,libcuda.so.1"
        compile_library([path for path in sources if path.suffix == ".c"], library, *flags)
    return library
