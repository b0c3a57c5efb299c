"""Writing files so that a reader, or a crash, never meets half of one."""

import os
from contextlib import suppress
from pathlib import Path

from linksim.errors import InputError, RunError


def output_path(path: str | Path, suffixes: tuple[str, ...] = (), inputs: tuple[object, ...] = ()) -> Path:
    """Check an output's name before any work is done, and make its folder."""
    output = Path(path)
    if suffixes and output.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}")
    if output.exists() and not output.is_file():
        raise InputError(f"{path}: is a folder or a device; give the name of a file")
    if any(isinstance(source, str | Path) and Path(source).resolve() == output.resolve() for source in inputs):
        raise InputError(f"{path}: is also the input; choose another output")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: its folder cannot be made: {error.strerror}") from None
    return output


def write_whole(path: Path, data: bytes) -> None:
    """Replace the file in one step. If that fails, the old one stays as it was."""
    target = path.resolve()
    partial = target.with_name(f".{target.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise RunError(f"{path}: cannot be written: {error.strerror}; what it held before is intact") from None
