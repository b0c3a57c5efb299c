"""How the paper's gain in the uplink moves with the period of the cell's search space."""

from linksim.options.scheduling import System, ThroughputOptions
from linksim.questions.throughput import throughput
from linksim.records.containers import Table
from linksim.records.studies import PaperChoice, PeriodGain

_TBS = 504
_MAX_GRANT_REPETITIONS = 8  # the largest Rmax that still has the paper's unrepeated grants
# Every period that the standard offers with that Rmax, up to 64 ms. None stands for the paper's grants at any time.
_PERIODS_MS: dict[System, tuple[int | None, ...]] = {
    "lte-m": (None, 8, 12, 16, 20, 32, 40, 64),
    "nb-iot": (None, 12, 16, 32, 64),
}


def gains_by_period(chosen: list[PaperChoice]) -> Table[PeriodGain]:
    """The gains for the 504-bit block at each altitude. NB-IoT borrows LTE-M's repetitions, as in the paper."""
    choices = [choice for choice in chosen if choice["tbs"] == _TBS]
    rows: Table[PeriodGain] = Table()
    for system, periods_ms in _PERIODS_MS.items():
        for choice in choices:
            rows.extend(_gain(system, choice, period_ms) for period_ms in periods_ms)
    return rows


def _gain(system: System, choice: PaperChoice, period_ms: int | None) -> PeriodGain:
    options: ThroughputOptions = {
        "system": system,
        "tbs": _TBS,
        "repetitions": choice["repetitions"],
        "altitude_km": choice["altitude_km"],
    }
    if period_ms is not None:
        options |= {"grant_period": period_ms, "max_grant_repetitions": _MAX_GRANT_REPETITIONS}
    rates = throughput(**options)
    with_feedback = [row for row in rates["baselines"] if row["equal_terms_gain_percent"] is not None]
    best = max(with_feedback, key=lambda row: row["kbps"])
    return {
        "system": system,
        "altitude_km": choice["altitude_km"],
        "grant_period": period_ms,
        "fixed_kbps": rates["fixed_kbps"],
        "variable_kbps": rates["variable_kbps"],
        "gain_percent": rates["gain_percent"],
        "best_gain_percent": rates["best_gain_percent"],
        "standard_kbps": best["kbps"],
        "equal_terms_gain_percent": best["equal_terms_gain_percent"],
    }
