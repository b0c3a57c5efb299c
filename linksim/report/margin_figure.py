"""How much less SNR linksim needs than 3GPP allows."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from linksim.records.studies import ValidationRow
from linksim.report.style import BLUE, GREEN, ORANGE, RED, NotebookFigure, styled


@styled
def margin_figure(groups: Mapping[str, Sequence[ValidationRow]], largest_usual_db: float) -> Figure:
    """Draw a lane for each group, and in it a point for each requirement."""
    figure = NotebookFigure(figsize=(8.5, 0.45 * len(groups) + 1.5))
    panel = figure.subplots()
    panel.axvspan(
        0,
        largest_usual_db,
        color=GREEN,
        alpha=0.1,
        linewidth=0,
        label=f"0 to {largest_usual_db:g} dB",
    )
    panel.axvline(0, color=RED, linewidth=1, label="3GPP's limit")
    names = []
    for lane, (name, rows) in enumerate(groups.items()):
        margins_db = np.array([row["margin_db"] for row in rows if row["margin_db"] is not None])
        # The points are spread over the lane, so that equal margins do not hide each other.
        offsets = np.linspace(-0.3, 0.3, len(margins_db) + 2)[1:-1]
        colours = np.select([margins_db < 0, margins_db > largest_usual_db], [RED, ORANGE], BLUE)
        panel.scatter(margins_db, lane + offsets, 16, colours.tolist())
        unreached = len(rows) - len(margins_db)
        names.append(f"{name}\n({unreached} never reached)" if unreached else name)
    panel.set_yticks(range(len(groups)), names)
    panel.set(
        ylim=(len(groups) - 0.5, -0.5),
        xlabel="3GPP's limit less the SNR that linksim needs (dB)",
    )
    figure.legend(loc="outside lower right", ncols=2, fontsize=9)
    return figure
