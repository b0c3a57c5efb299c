"""What all figures share."""

import io
import textwrap
from collections.abc import Callable
from typing import Literal, ParamSpec, TypeVar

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

LineStyle = Literal["", "-", "--", ":", "-."] | tuple[float, tuple[float, ...]]
LINES: tuple[LineStyle, ...] = ("-", (0, (4, 1.5)), ":", "-.", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)))
_MOST_TEXT_LINES = 3
_NOTEBOOK_DPI = 100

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


def wrapped(text: str, width: int) -> str:
    """`literal`, in a few lines. A longer text loses its middle, since names often differ only at their ends."""
    lines = textwrap.wrap(text, width)
    if len(lines) > _MOST_TEXT_LINES:
        lines = [*lines[: _MOST_TEXT_LINES - 1], "... " + " ".join(lines[-2:])[4 - width :]]
    return literal("\n".join(lines))


class NotebookFigure(Figure):
    """A figure that a notebook shows at once, without pyplot."""

    @styled
    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI, metadata={"Software": None})
        return buffer.getvalue()


@styled
def render(figure: Figure, kind: str) -> bytes:
    """As "png", "svg" or "pdf", with no date, so that equal figures make equal files."""
    buffer = io.BytesIO()
    metadata = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {"Software": None}}
    figure.savefig(buffer, format=kind, metadata=metadata[kind])
    return buffer.getvalue()
