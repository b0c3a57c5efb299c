"""A result file held open for writing, by one run at a time; and merging files."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

from linksim.errors import InputError
from linksim.files import hidden_sibling, output_path, user_path
from linksim.store.hdf5 import read_ledger, write_ledger
from linksim.store.ledger import Ledger

_OTHER_FORMATS = {
    ".csv",
    ".tsv",
    ".txt",
    ".json",
    ".md",
    ".xlsx",
    ".xls",
    ".mat",
    ".npy",
    ".npz",
    ".h",
    ".toml",
    ".png",
    ".svg",
    ".pdf",
    ".html",
}

log = logging.getLogger(__name__)


def ledger_so_far(output: Path) -> Ledger:
    """Read what the output already holds. A missing or empty file gives an empty ledger."""
    path = user_path(output)
    return read_ledger(path) if os.path.isfile(path) and os.path.getsize(path) else Ledger()


@contextmanager
def locked_ledger(path: str | Path) -> Iterator[Ledger]:
    """Lock a result file for writing, and yield what it holds so far.

    The system drops the lock if the process dies.
    """
    output = output_path(path)
    with ExitStack() as stack:
        try:
            _lock(hidden_sibling(output, "lock"), stack)
        except (filelock.Timeout, BlockingIOError):
            raise InputError(f"{path}: another run is writing to it; wait, or use another file and merge") from None
        except (OSError, NotImplementedError) as error:
            raise InputError(f"{path}: cannot be locked for writing: {error}") from None
        try:
            ledger = ledger_so_far(output)
        except InputError as error:
            raise InputError(f"{error}. It was not overwritten") from None
        if output.suffix.lower() in _OTHER_FORMATS:
            log.warning(
                "%s is written as an HDF5 result file, whatever its name says; name it .h5, "
                "and make a table or a figure from it with `linksim export` or `linksim plot`",
                path,
            )
        yield ledger


def _lock(lock_path: Path, stack: ExitStack) -> None:
    """Hold the lock until the stack closes."""
    try:
        stack.enter_context(filelock.FileLock(lock_path, timeout=0))
    except PermissionError:
        if os.name != "posix" or not os.path.isfile(lock_path):
            raise
        import fcntl

        # Another user's lock file: filelock opens it for writing, which the lock itself does not
        # need.
        fcntl.flock(stack.enter_context(lock_path.open("rb")), fcntl.LOCK_EX | fcntl.LOCK_NB)


def merge_files(inputs: Iterable[str | Path], output: str | Path) -> Ledger:
    """Add result files into `output`, keeping what it holds already."""
    if isinstance(inputs, str | Path):
        inputs = [inputs]
    ledgers = [read_ledger(user_path(path)) for path in inputs]
    if not ledgers:
        raise InputError("merge needs at least one input file")
    with locked_ledger(output) as merged:
        repeated = 0
        for ledger in ledgers:
            repeated += merged.absorb(ledger)
        write_ledger(merged, Path(output))
    if repeated:
        log.warning(
            "%s blocks were in more than one file and count once; give each machine its own sweep.seed",
            f"{repeated:,}",
        )
    return merged
