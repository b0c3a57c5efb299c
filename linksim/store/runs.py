"""What a result file's record of its runs says about its counts: which came from sweeps, and which from searches."""

from collections.abc import Mapping
from typing import NamedTuple

from linksim.store.ledger import Ledger

_CURVE_SECTIONS = ("link", "channel", "receiver")


class RecordedRun(NamedTuple):
    """What one run asked for."""

    is_search: bool
    method: str
    grid_db: frozenset[float]  # a search has none
    listed: Mapping[str, object]  # each setting's value, or its list of values

    def lists(self, settings: Mapping[str, object]) -> bool:
        """Tell whether each of a curve's settings is among those that the run listed."""
        for name, value in settings.items():
            listed = self.listed.get(name, value)
            if value != listed and not (isinstance(listed, list) and value in listed):
                return False
        return True


def recorded_runs(ledger: Ledger) -> list[RecordedRun]:
    """Return the ledger's runs, from the first to the last."""
    runs = []
    for run in ledger.runs:
        config = run.get("config", {})
        sweep = config.get("sweep", {})
        is_search = "threshold" in config
        grid_db = frozenset() if is_search else frozenset(sweep.get("snr_db", ()))
        listed = {name: value for section in _CURVE_SECTIONS for name, value in config.get(section, {}).items()}
        runs.append(RecordedRun(is_search, sweep.get("method", "plain"), grid_db, listed))
    return runs


def grid_snrs_db(ledger: Ledger) -> set[float] | None:
    """Return the SNRs of the file's sweeps, if it also holds a search, and otherwise None.

    A point at any other SNR was then placed by the search.
    """
    runs = recorded_runs(ledger)
    if not ledger.thresholds and not any(run.is_search for run in runs):
        return None
    return {snr_db for run in runs for snr_db in run.grid_db}


def fast_swept_curves(ledger: Ledger) -> set[str]:
    """Return the keys of the curves that a sweep ran with the fast method. Other fast counts are those of searches."""
    swept = set()
    for run in recorded_runs(ledger):
        if run.method == "fast":
            on_grid = {each.curve for each in ledger.streams if each.method == "fast" and each.snr_db in run.grid_db}
            swept |= {curve for curve in on_grid if run.lists(ledger.curves[curve].settings)}
    return swept
