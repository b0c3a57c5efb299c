"""What a result records about the run that made it."""

import platform
import shlex
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from linksim.version import MODEL_VERSION, VERSION

_PACKAGES = (
    "numpy",
    "scipy",
    "h5py",
    "numba",
    "llvmlite",
    "tensorflow",
    "sionna-no-rt",
    "distributed",
)


def package_versions() -> dict[str, str | None]:
    """Return the versions of linksim, Python and the libraries.

    One that is not installed has None.
    """
    versions: dict[str, str | None] = {"linksim": VERSION, "python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = None
    return versions


def run_record(engine: str, seed: int, config: Mapping[str, object]) -> dict[str, object]:
    """Describe this run, for its result file."""
    program = Path(sys.argv[0])
    name = program.parent.name if program.name == "__main__.py" else program.name
    return {
        "command": shlex.join([name, *sys.argv[1:]]),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "engine": engine,
        "seed": seed,
        "model_version": MODEL_VERSION,
        "versions": package_versions(),
        "config": config,
    }
