"""A result file held open for writing, by one run at a time; and merging files."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from linksim.errors import InputError
from linksim.files import output_path
from linksim.store.hdf5 import read_ledger, write_ledger
from linksim.store.ledger import Ledger

log = logging.getLogger(__name__)


def ledger_so_far(output: Path) -> Ledger:
    """Empty if the output is missing or has no bytes."""
    return read_ledger(output) if output.is_file() and output.stat().st_size else Ledger()


@contextmanager
def locked_ledger(path: str | Path) -> Iterator[Ledger]:
    """What the file holds so far. The system drops the lock if the process dies."""
    output = output_path(path)
    target = output.resolve()
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"{path}: another run is writing to it; wait, or use another file and merge") from None
    except (OSError, NotImplementedError) as error:
        raise InputError(f"{path}: cannot be locked for writing: {error}") from None
    try:
        try:
            ledger = ledger_so_far(output)
        except InputError as error:
            raise InputError(f"{error}. It was not overwritten") from None
        yield ledger
    finally:
        lock.release()


def merge_files(inputs: Iterable[str | Path], output: str | Path) -> Ledger:
    """Add result files into `output`, keeping what it holds already."""
    ledgers = [read_ledger(Path(path)) for path in inputs]
    if not ledgers:
        raise InputError("merge needs at least one input file")
    with locked_ledger(output) as merged:
        repeated = sum(map(merged.absorb, ledgers))
        write_ledger(merged, Path(output))
    if repeated:
        log.warning(
            "%s blocks were in more than one file and count once; give each machine its own sweep.seed", f"{repeated:,}"
        )
    return merged
