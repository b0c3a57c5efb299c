"""What all figures share."""

import io
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure

from linksim.text import encodable

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#666666",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, "#000000", "#8C6D31")
MARKERS = "osD^<>PXh"

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_PARAMETERS = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e2e2e2",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "linksim",
}


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Apply the style while drawing, and leave the caller's own settings alone."""
    return matplotlib.rc_context(_PARAMETERS)(draw)  # type: ignore[arg-type]


def literal(text: str) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    return encodable(text).replace("$", r"\$")


@styled
def render(figure: Figure, kind: str) -> bytes:
    """As "png", "svg" or "pdf", with no date, so that equal figures make equal files."""
    buffer = io.BytesIO()
    metadata = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {"Software": None}}
    figure.savefig(buffer, format=kind, metadata=metadata[kind])
    return buffer.getvalue()
