"""The whole paper: budget, curves, settled repetition choices, rates, and the report."""

import os
from functools import partial
from pathlib import Path
from typing import Unpack

from linksim.analysis.curves import Results
from linksim.analysis.intervals import binomial_interval
from linksim.analysis.loading import export, results_of
from linksim.arguments import whole_number
from linksim.campaign.forecast import block_cost
from linksim.campaign.goal import Goal, Job, Strategy
from linksim.campaign.grid import grid_jobs
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.config import Config, Settings, load_config
from linksim.config.identity import curve_key
from linksim.counts import Counts
from linksim.errors import InputError
from linksim.files import user_path, write_whole
from linksim.lookup.lut import lut
from linksim.options.signatures import public
from linksim.options.simulation import DEFAULT_FOLDER, DEFAULT_SEED, ReproduceOptions
from linksim.paper import figures
from linksim.paper.downlink_gains import downlink_gains, target_bler_of
from linksim.paper.figures import ALTITUDES_KM, TARGET_BLER, operating_snr_db
from linksim.paper.network_gains import gains_by_network
from linksim.paper.period_gains import gains_by_period
from linksim.paper.remaining_gains import remaining_gains
from linksim.records.containers import Table, record
from linksim.records.studies import PaperSummary
from linksim.records.tables_out import to_json
from linksim.resources import PACKAGE_DIR
from linksim.store.ledger import Ledger

_STUDIES = {"paper": "bler.h5", "paper-nb-iot": "nb-iot.h5", "paper-downlink": "downlink.h5"}
_WITH_CURVES = ("paper", "paper-nb-iot")  # the downlink runs only at its operating points
_EFFORT = ("sweep.min_errors=800", "sweep.max_blocks=25000", "sweep.bler_floor=2e-3")  # most of it near 10 %
_SETTLING_CONFIDENCE = 0.9999  # far above 95 %, because the test is repeated as blocks come in
_ENOUGH_ERRORS = 4000
_ENOUGH_BLOCKS = 40_000
_MAX_BLOCKS = 2_000_000


@public
def reproduce(folder: str | Path = DEFAULT_FOLDER, **given: Unpack[ReproduceOptions]) -> PaperSummary:
    """Simulate the paper, write its results and report into `folder`, and return the summary.

    A run resumes from the counts that the folder holds.

    >>> import linksim
    >>> summary = linksim.reproduce("reproduction")
    >>> round(summary["throughput"][0]["gain_percent"], 1)
    27.5
    """
    from linksim.paper.page import write_report
    from linksim.report.plotting import plot

    folder = user_path(folder)
    options = RunOptions.of(given)
    seed = whole_number("seed", given.get("seed", DEFAULT_SEED), 0, 2**63 - 1)
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: is a file; give a folder")
    pusch, npusch, downlink = (_simulate(name, folder / file, seed, options) for name, file in _STUDIES.items())
    chosen = figures.choices(pusch)
    rated = figures.rates(chosen)
    summary: PaperSummary = {
        "comparison": figures.comparison(chosen, rated),
        "choices": chosen,
        "throughput": rated,
        "gains_by_network": gains_by_network(chosen),
        "gains_by_period": gains_by_period(chosen),
        "remaining_gains": remaining_gains(chosen, seed),
        "downlink": downlink_gains(downlink),
        "real_nb_iot": figures.real_nb_iot_rates(figures.choices(npusch)),
        "round_trips": figures.round_trips(),
        "budgets": Table(link.as_dict() for link in figures.budgets().values()),
        "lookup_table": lut(pusch, TARGET_BLER, folder / "lut.csv"),
    }
    marks_db = {f"LEO {altitude_km} km": operating_snr_db(altitude_km) for altitude_km in ALTITUDES_KM}
    export(pusch, folder / "bler.csv")
    plot(pusch, folder / "bler.png", marks_db=marks_db)
    write_whole(folder / "summary.json", to_json(summary).encode())
    write_report(folder / "report.html", summary, pusch, npusch, marks_db)
    return record(summary)


def _simulate(name: str, output: Path, seed: int, options: RunOptions) -> Results:
    """Run a bundled study. The result holds only its own curves, whatever else the file has."""
    overrides = [f"sweep.seed={seed}"]
    if name == "paper":
        overrides += _EFFORT
    config = load_config(PACKAGE_DIR / "configs" / f"{name}.toml", overrides)
    jobs = list(grid_jobs(config)) if name in _WITH_CURVES else []
    jobs += _settling_jobs(config)
    with open_campaign(output, seed, config.as_sections(), options) as campaign:
        campaign.run(jobs)
    ledger = campaign.journal.ledger
    keys = {curve_key(settings) for settings in config.curves}
    own = {}
    for stream, counts in ledger.streams.items():
        if stream.curve in keys and stream.method == "plain":
            own[stream] = counts
    return results_of(Ledger(ledger.curves, own, runs=ledger.runs))


def _settling_jobs(config: Config) -> list[Job]:
    """A job for each format at each altitude, which settles how many repetitions it needs."""
    families: dict[Settings, list[Settings]] = {}
    for settings in config.curves:
        unrepeated = settings.model_copy(update={"repetitions": 1})
        families.setdefault(unrepeated, []).append(settings)
    jobs = []
    for family in families.values():
        expected_cost = _ENOUGH_BLOCKS * block_cost(family[2])
        for altitude_km in ALTITUDES_KM:
            snr_db = operating_snr_db(altitude_km, family[0].bandwidth_hz, family[0].physical.direction)
            jobs.append(Job(_settle(family, snr_db), expected_cost))
    return jobs


def _settle(family: list[Settings], snr_db: float) -> Strategy:
    """Raise the repetitions at the operating SNR itself, until a count surely meets the target."""
    for settings in family:
        counts = yield Goal(settings, snr_db, _MAX_BLOCKS, partial(_settledness, target_bler_of(settings)))
        if counts.bler <= target_bler_of(settings):
            return


def _settledness(target_bler: float, counts: Counts) -> float:
    """The share of a point's work that is done. It stays below 1 while the target lies within the interval."""
    low, high = binomial_interval(counts.errors, counts.blocks, _SETTLING_CONFIDENCE)
    enough = max(counts.errors / _ENOUGH_ERRORS, counts.blocks / _ENOUGH_BLOCKS)
    return min(enough, 0.9) if low <= target_bler <= high else enough
