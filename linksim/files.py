"""Paths as users give them, and safe writing of files.

Neither a reader nor a crash ever meets half of a file.
"""

import hashlib
import os
import stat
import time
from contextlib import suppress
from pathlib import Path

from linksim.errors import InputError, RunError

BUSY_PATIENCE_S = 5.0
_LONGEST_STEM_BYTES = 200  # leaves room for a prefix and an ending within the usual 255


class FileBusy(RunError):
    """The new file could not take the old one's place.

    That happens on Windows while a reader has the old one open.
    """


def user_path(path: str | Path) -> Path:
    """Return the path that a user means, with `~` as the home folder."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{path!r}: is not the name of a file")
    return Path(os.path.expanduser(path))


def require_other_file(output: str | Path, inputs: tuple[object, ...]) -> None:
    """Refuse an output that is also an input. An input may be a list, or no path at all."""
    listed: list[object] = []
    for given in inputs:
        if isinstance(given, list | tuple):
            listed += given
        else:
            listed.append(given)
    sources = [os.path.realpath(user_path(source)) for source in listed if isinstance(source, str | Path)]
    if os.path.realpath(user_path(output)) in sources:
        raise InputError(f"{output}: is also the input; choose another output")


def output_path(
    path: str | Path,
    suffixes: tuple[str, ...] = (),
    inputs: tuple[object, ...] = (),
) -> Path:
    """Check an output's name before any work is done, and make its folder."""
    output = user_path(path)
    if suffixes and output.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}")
    require_other_file(path, inputs)
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: its folder cannot be made: {error.strerror}") from None
    try:
        mode = output.stat().st_mode
    except FileNotFoundError:
        return output
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if not stat.S_ISREG(mode):
        raise InputError(f"{path}: is a folder or a device; give the name of a file")
    # Replacing a file asks only its folder's permission, so its own is checked here.
    if not mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) or not os.access(output, os.W_OK):
        raise InputError(f"{path}: is read-only; make it writable, or choose another output")
    return output


def hidden_sibling(path: str | Path, ending: str) -> Path:
    """Return the hidden file that goes with this one, whichever link names it."""
    target = Path(os.path.realpath(user_path(path)))
    name = os.fsencode(target.name)
    stem = target.name if len(name) <= _LONGEST_STEM_BYTES else hashlib.sha256(name).hexdigest()
    return target.parent / f".{stem}.{ending}"


def write_whole(path: Path, data: bytes, patience_s: float = BUSY_PATIENCE_S) -> None:
    """Replace the file in one step. If that fails, the old one stays as it was."""
    target = Path(os.path.realpath(user_path(path)))
    partial = hidden_sibling(path, "partial")
    kind = RunError  # the error to raise if the next step fails
    try:
        partial.unlink(missing_ok=True)  # one left by a killed run may be another user's
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            partial.chmod(target.stat().st_mode)
        kind = FileBusy
        _replace(partial, target, patience_s)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise kind(f"{path}: cannot be written: {error.strerror or error}; what it held before is intact") from None


def _replace(partial: Path, target: Path, patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    while True:
        try:
            partial.replace(target)
            return
        except OSError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)
