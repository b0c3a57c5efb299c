"""What all figures share."""

import io
import textwrap
from collections.abc import Callable
from typing import Literal, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure

from linksim.text import encodable

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
GREY = "#666666"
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
    """Escape a user's text, so that Matplotlib does not read it as mathematics."""
    return encodable(text).replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """Wrap a user's text into a few lines, and escape it as `literal` does.

    A longer text loses its middle, since names often differ only at their ends.
    """
    lines = textwrap.wrap(text, width)
    if len(lines) > _MOST_TEXT_LINES:
        ending = " ".join(lines[-2:])[-(width - len("... ")) :]
        lines = [*lines[: _MOST_TEXT_LINES - 1], f"... {ending}"]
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
    """Return the figure as a file of the kind "png", "svg" or "pdf".

    The file has no date, so that equal figures make equal files.
    """
    buffer = io.BytesIO()
    metadata = {
        "svg": {"Date": None, "Creator": None},
        "pdf": {"CreationDate": None},
        "png": {"Software": None},
    }
    figure.savefig(buffer, format=kind, metadata=metadata[kind])
    return buffer.getvalue()
