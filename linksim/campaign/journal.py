"""A campaign's ledger, saved to its file every few seconds."""

import logging
import os
import time
from pathlib import Path
from typing import Any

from linksim.config import Settings
from linksim.config.identity import curve_key, facts_of
from linksim.counts import Counts
from linksim.errors import RunError
from linksim.files import BUSY_PATIENCE_S, FileBusy
from linksim.store.hdf5 import write_ledger
from linksim.store.ledger import CurveRecord, Ledger, StreamId, Threshold
from linksim.version import MODEL_VERSION

_SAVE_INTERVAL_S = (1.5, 5.0)  # shortest and longest
_SAVE_SHARE = 0.01  # of the time, between those
_BRIEF_PATIENCE_S = 0.2  # with a busy file, while workers wait

log = logging.getLogger(__name__)


class Journal:
    def __init__(self, ledger: Ledger, path: Path | None, run: dict[str, Any]) -> None:
        self.ledger, self._path = ledger, path
        self._unrecorded_run: dict[str, Any] | None = run
        self._keys: dict[Settings, str] = {}
        self._is_changed = path is not None and not ledger.curves  # so that a bad path shows at once
        self._save_at = 0.0
        self._has_warned = False
        if ledger.runs and _scenario_of(run) not in (None, _scenario_of(ledger.runs[-1])):
            self._record_run()  # even if it adds no counts, the file must remember the scenario as it is now

    def key_of(self, settings: Settings) -> str:
        if (key := self._keys.get(settings)) is None:
            key = self._keys[settings] = curve_key(settings)
            record = CurveRecord(MODEL_VERSION, settings.model_dump(mode="json"), facts_of(settings))
            self.ledger.curves.setdefault(key, record)
        return key

    def record(self, stream: StreamId, counts: Counts) -> None:
        self.ledger.streams[stream] = counts
        self._record_run()

    def _record_run(self) -> None:
        self._is_changed = True
        if self._unrecorded_run:
            self.ledger.runs.append(self._unrecorded_run)
            self._unrecorded_run = None

    def record_threshold(self, threshold: Threshold) -> None:
        self.ledger.add_threshold(threshold)
        self._is_changed = True

    def save_if_due(self) -> None:
        """While the file is busy the run goes on, and the next save tries again."""
        if time.monotonic() < self._save_at:
            return
        try:
            self._write(_BRIEF_PATIENCE_S)
        except FileBusy as error:
            if not self._has_warned:
                log.warning("%s; the run goes on, and will try again", error)
            self._has_warned = True

    def save(self) -> None:
        """If the file stays busy, the counts go to a new one beside it."""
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
                write_ledger(self.ledger, self._path, patience_s)
                self._is_changed = False
        finally:
            shortest, longest = _SAVE_INTERVAL_S
            interval_s = min(max((time.monotonic() - started) / _SAVE_SHARE, shortest), longest)
            self._save_at = time.monotonic() + interval_s


def _scenario_of(run: dict[str, Any]) -> object:
    return run.get("config", {}).get("scenario")
