"""The printed answer of `reproduce`."""

from pathlib import Path

from linksim.cli.page import Page
from linksim.records.studies import PaperSummary
from linksim.records.text_table import cell

_GAINS = ("LTE-M gain at 600 km (%)", "NB-IoT gain at 600 km (%)")


def show_reproduction(page: Page, summary: PaperSummary, report: Path) -> None:
    """Print the paper's headline gains, then each of its figures beside ours."""
    comparison = summary["comparison"]
    gains = [
        f"{cell(row, 'linksim')} % in {row['figure'].split()[0]} (the paper: {row['paper']} %)"
        for row in comparison
        if row["figure"] in _GAINS and row["linksim"] is not None
    ]
    headline = f"At 600 km, variable delays gain {' and '.join(gains)}." if gains else ""
    page.answer(headline, f"The full report is {report}")
    page.table(
        [{"Figure": row["figure"], "Paper": row["paper"], "linksim": cell(row, "linksim")} for row in comparison]
    )
    page.more_columns(
        summary["choices"],
        "Each choice of repetitions, and the next lower count, at the operating SNR:",
        ["altitude_km", "tbs"],
    )
