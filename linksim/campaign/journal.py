"""A campaign's ledger, saved to its file every few seconds."""

import logging
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from linksim.config import Settings
from linksim.config.identity import curve_key, facts_of
from linksim.counts import Counts
from linksim.errors import RunError
from linksim.files import BUSY_PATIENCE_S, FileBusy
from linksim.store.hdf5 import JsonCache, write_ledger
from linksim.store.ledger import CurveRecord, Ledger, StreamId, Threshold
from linksim.version import MODEL_VERSION

_SHORTEST_INTERVAL_S = 1.5
_LONGEST_INTERVAL_S = 20.0
_SAVE_SHARE = 0.005  # between those intervals, saving takes this share of the time
_BRIEF_PATIENCE_S = 0.2  # how long to wait for a busy file while workers wait too

log = logging.getLogger(__name__)


class Journal:
    """A journal records counts in a ledger, and saves that to its file if it has one."""

    def __init__(self, ledger: Ledger, path: Path | None, run: dict[str, object]) -> None:
        self.ledger = ledger
        self._path = path
        self._unrecorded_run: dict[str, object] | None = run
        self._keys: dict[Settings, str] = {}
        self._json = JsonCache()
        self._placed: set[str] = set()  # the curves whose order is final
        self._is_changed = path is not None and not ledger.curves  # so that a bad path shows at once
        self._save_at = 0.0
        self._has_warned = False
        scenario = _scenario_of(run)
        if ledger.runs and scenario is not None and scenario != _scenario_of(ledger.runs[-1]):
            self._record_run()  # even if it adds no counts, the file must remember the scenario as it is now

    def key_of(self, settings: Settings) -> str:
        """The key of this curve. A curve that is new to the ledger is entered in it."""
        if settings not in self._keys:
            key = curve_key(settings)
            record = CurveRecord(MODEL_VERSION, settings.model_dump(mode="json"), facts_of(settings))
            self.ledger.curves.setdefault(key, record)
            self._keys[settings] = key
        return self._keys[settings]

    def knows(self, settings: Settings) -> bool:
        """Tell whether this run has met the curve."""
        return settings in self._keys

    def adopt(self, settings: Settings, key: str, record: CurveRecord) -> None:
        """Enter a curve whose key and record another process has worked out."""
        self.ledger.curves.setdefault(key, record)
        self._keys[settings] = key

    def keep_order(self) -> None:
        """Let the curves so far stay where they are."""
        self._placed = set(self.ledger.curves)

    def place_curves(self, order: Iterable[Settings]) -> None:
        """Put these curves last, in this order, except those that have their place already."""
        curves = self.ledger.curves
        for key in map(self.key_of, order):
            if key not in self._placed:
                curves[key] = curves.pop(key)
                self._placed.add(key)
                self._is_changed = True

    def record(self, stream: StreamId, counts: Counts) -> None:
        """Replace a stream's counts with these, which include them."""
        self.ledger.streams[stream] = counts
        self._record_run()

    def _record_run(self) -> None:
        self._is_changed = True
        if self._unrecorded_run:
            self.ledger.runs.append(self._unrecorded_run)
            self._unrecorded_run = None

    def record_threshold(self, threshold: Threshold) -> None:
        self.ledger.add_threshold(threshold, is_newest=True)
        self._is_changed = True

    @property
    def is_save_due(self) -> bool:
        return time.monotonic() >= self._save_at

    def save_if_due(self) -> None:
        """Save if it is time to. While the file is busy the run goes on, and the next save tries again."""
        if not self.is_save_due:
            return
        try:
            self._write(_BRIEF_PATIENCE_S)
        except FileBusy as error:
            if not self._has_warned:
                log.warning("%s; the run goes on, and will try again", error)
            self._has_warned = True

    def save(self) -> None:
        """Save now. If the file stays busy, the counts go to a new one beside it."""
        try:
            self._write(BUSY_PATIENCE_S)
        except FileBusy as error:
            if not (self._path and self.ledger.streams):
                raise
            spare = self._path.with_name(f"{self._path.stem[:50]}.unsaved-{os.getpid()}.h5")
            write_ledger(self.ledger, spare)
            raise RunError(f"{error}. All counts are in {spare}; add them with `linksim merge`") from None

    def _write(self, patience_s: float) -> None:
        started = time.monotonic()
        try:
            if self._path and self._is_changed:
                write_ledger(self.ledger, self._path, patience_s, self._json)
                self._is_changed = False
        finally:
            interval_s = (time.monotonic() - started) / _SAVE_SHARE
            interval_s = min(max(interval_s, _SHORTEST_INTERVAL_S), _LONGEST_INTERVAL_S)
            self._save_at = time.monotonic() + interval_s


def _scenario_of(run: dict[str, object]) -> object:
    config = run.get("config")
    return config.get("scenario") if isinstance(config, Mapping) else None
