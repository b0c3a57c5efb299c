"""A campaign's ledger, saved to its file every few seconds."""

import time
from pathlib import Path
from typing import Any

from linksim.config import Settings
from linksim.config.identity import curve_key, facts_of
from linksim.counts import Counts
from linksim.store.hdf5 import write_ledger
from linksim.store.ledger import CurveRecord, Ledger, StreamId, Threshold
from linksim.version import MODEL_VERSION

_SAVE_INTERVAL_S = (1.5, 5.0)  # shortest and longest
_SAVE_SHARE = 0.01  # of the time, between those


class Journal:
    def __init__(self, ledger: Ledger, path: Path | None, run: dict[str, Any]) -> None:
        self.ledger, self._path = ledger, path
        self._unrecorded_run: dict[str, Any] | None = run
        self._keys: dict[Settings, str] = {}
        self._is_changed = path is not None and not ledger.curves  # so that a bad path shows at once
        self._save_at = 0.0

    def key_of(self, settings: Settings) -> str:
        if (key := self._keys.get(settings)) is None:
            key = self._keys[settings] = curve_key(settings)
            record = CurveRecord(MODEL_VERSION, settings.model_dump(mode="json"), facts_of(settings))
            self.ledger.curves.setdefault(key, record)
        return key

    def record(self, stream: StreamId, counts: Counts) -> None:
        self.ledger.streams[stream] = counts
        self._is_changed = True
        if self._unrecorded_run:
            self.ledger.runs.append(self._unrecorded_run)
            self._unrecorded_run = None

    def record_threshold(self, threshold: Threshold) -> None:
        self.ledger.add_threshold(threshold)
        self._is_changed = True

    def save_if_due(self) -> None:
        if time.monotonic() >= self._save_at:
            self.save()

    def save(self) -> None:
        started = time.monotonic()
        if self._path and self._is_changed:
            self._is_changed = False
            write_ledger(self.ledger, self._path)
        shortest, longest = _SAVE_INTERVAL_S
        self._save_at = time.monotonic() + min(max((time.monotonic() - started) / _SAVE_SHARE, shortest), longest)
