"""What `validate --report` writes: every row, a summary, and a figure."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from linksim.files import output_path, user_path, write_whole
from linksim.options.simulation import ValidateOptions
from linksim.records.studies import ValidationRow
from linksim.records.tables_out import to_csv, to_markdown
from linksim.version import VERSION


class ReportPaths(NamedTuple):
    page: Path
    table: Path
    figure: Path


def report_paths(folder: str | Path) -> ReportPaths:
    """Return the paths of the report's files. They are checked here, before any work is done."""
    folder = user_path(folder)
    return ReportPaths(
        page=output_path(folder / "report.md"),
        table=output_path(folder / "rows.csv"),
        figure=output_path(folder / "margins.png"),
    )


def write_report(
    paths: ReportPaths, rows: Sequence[ValidationRow], options: ValidateOptions, largest_usual_db: float
) -> None:
    """Write the page, the table of all rows, and the figure of their margins."""
    from linksim.report.margin_figure import margin_figure
    from linksim.report.style import render

    groups: dict[str, list[ValidationRow]] = {}
    for row in rows:
        groups.setdefault(_group(row), []).append(row)
    asked: dict[str, object] = {"linksim": VERSION}
    for name in ("seed", "precision_db", "match", "overrides"):
        if options.get(name) not in ("", []):
            asked[name] = options.get(name)
    parts = [
        "# 3GPP's requirements\n",
        "Written by `linksim validate --report`. The margin is 3GPP's limit less the SNR that linksim needs.\n",
        to_markdown([asked]),
        "## Summary\n",
        to_markdown([_summary(name, members) for name, members in groups.items()]),
        f"![The margin of each requirement]({paths.figure.name})\n",
        "## All rows\n",
        to_markdown(rows),
    ]
    write_whole(paths.page, "\n".join(parts).encode())
    write_whole(paths.table, to_csv(rows).encode())
    write_whole(paths.figure, render(margin_figure(groups, largest_usual_db), "png"))


def _group(row: ValidationRow) -> str:
    modes = [f"CE {part}" for part in row["case"].split(", ") if part.startswith("mode ")]
    return ", ".join([row["source"], row["channel"].upper(), *modes])


def _summary(name: str, rows: Sequence[ValidationRow]) -> dict[str, object]:
    margins_db = [row["margin_db"] for row in rows if row["margin_db"] is not None]
    return {
        "requirements": name,
        "rows": len(rows),
        "met": sum(margin_db >= 0 for margin_db in margins_db),
        "least_margin_db": round(min(margins_db), 1) if margins_db else None,
        "median_margin_db": round(statistics.median(margins_db), 1) if margins_db else None,
        "largest_margin_db": round(max(margins_db), 1) if margins_db else None,
    }
