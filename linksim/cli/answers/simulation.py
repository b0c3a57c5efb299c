"""The printed answers of `sweep`, `threshold` and `merge`."""

from collections.abc import Sequence
from pathlib import Path

from linksim.analysis.curves import naming_settings
from linksim.cli.answers.curves import (
    interval_text,
    required_snr_text,
    requirements_sentence,
    settings_before,
    show_curves,
)
from linksim.cli.page import Page
from linksim.cli.words import counted, decibels, duration
from linksim.config import Settings
from linksim.records.curves import CurveRow
from linksim.records.studies import SweepEstimate, ThresholdRow
from linksim.records.text_table import cell


def show_result_file(page: Page, rows: Sequence[CurveRow], path: Path) -> None:
    """Print what a result file now holds, with a row for each curve."""
    points, blocks = sum(row["points"] for row in rows), sum(row["blocks"] for row in rows)
    page.answer(
        f"{path} holds {counted(len(rows), 'curve')}, with {counted(points, 'point')} from "
        f"{counted(blocks, 'simulated block')}."
    )
    figures = []
    for row in rows:
        own = {
            "Points": str(row["points"]),
            "Blocks": f"{row['blocks']:,}",
            "Highest SNR (dB)": decibels(row["last_snr_db"]),
            "BLER there": _last_bler_text(row),
        }
        if page.verbose:
            own["Errors there"] = cell(row, "last_errors")
        figures.append(own)
    show_curves(page, rows, settings_before(rows, "points"), figures)


def _last_bler_text(row: CurveRow) -> str:
    if row["last_bler"] != 0 or row["last_errors"] is None:
        return cell(row, "last_bler")
    if row["last_errors"]:  # the fast method met errors, but they weigh next to nothing
        return "too low to tell"
    return "no errors"


def show_estimate(page: Page, estimate: SweepEstimate) -> None:
    """Print how long a sweep would take, and its curves."""
    curves, snr_db = estimate["curves"], estimate["snr_db"]
    page.answer(
        f"The sweep would take about {duration(estimate['estimated_seconds'])} on "
        f"{counted(estimate['workers'], estimate['engine'] + ' worker')} here, and "
        f"{duration(estimate['at_most_seconds'])} if every point took its most blocks.",
        f"It has {counted(estimate['points'], 'point')}: {counted(len(curves), 'curve')} at "
        f"{counted(len(snr_db), 'SNR')} from {snr_db[0]:g} to {snr_db[-1]:g} dB. Nothing was written.",
    )
    if "fast_seconds" in estimate:
        page.answer(f"With --fast it would take about {duration(estimate['fast_seconds'])}.")
    names = naming_settings({name: row.get(name) for name in Settings.model_fields} for row in curves)
    figures = []
    for row in curves:
        own = {"Blocks expected": f"{row['expected_blocks']:,}"}
        if page.verbose:
            own |= {"Lasts (ms)": cell(row, "duration_ms"), "Bandwidth (Hz)": cell(row, "bandwidth_hz")}
            own |= {"MCS": cell(row, "mcs"), "Why no grant": cell(row, "not_signallable_because")}
        figures.append(own)
    show_curves(page, curves, [name for name in names if name != "repetitions"], figures)


def show_thresholds(page: Page, rows: Sequence[ThresholdRow]) -> None:
    """Print the SNR that each curve needs."""
    names = settings_before(rows, "target_bler")
    page.answer(requirements_sentence(rows, names))
    figures = [
        {
            "SNR needed (dB)": required_snr_text(row),
            "95 % interval (dB)": interval_text(row),
            "Blocks": f"{row['blocks']:,}",
        }
        for row in rows
    ]
    show_curves(page, rows, names, figures)
