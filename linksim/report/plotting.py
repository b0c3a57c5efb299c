"""Figures as files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack

from matplotlib.figure import Figure

from linksim.analysis.loading import Source, selection_in, table_options_in
from linksim.errors import InputError, require_choice, require_probability, require_range
from linksim.files import output_path, write_whole
from linksim.options.curves import FigureContent, FigureLayout, PlotOptions
from linksim.options.declaration import declarations, only, with_defaults
from linksim.options.signatures import selects_curves
from linksim.questions.schedule import CheckedSchedule
from linksim.records.coverage import Coverage
from linksim.records.scheduling import SatellitePass
from linksim.report.bler_figure import bler_figure, throughput_figure
from linksim.report.coverage_figure import coverage_figure
from linksim.report.harq_figures import timing_figure
from linksim.report.overlay import overlaid
from linksim.report.pass_figure import pass_figure
from linksim.report.required_snr_figure import required_snr_figure
from linksim.report.style import render
from linksim.report.transmissions import after_transmissions
from linksim.text import choice_name

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


@selects_curves
def plot(source: Source | Sequence[Source], output: str | Path | None = None, **given: Unpack[PlotOptions]) -> Figure:
    """BLER, required SNR or throughput, with intervals. Several sources are overlaid.

    `output` is a .png, .svg or .pdf file. Settings select curves, as in `load`.
    """
    sources = list(source) if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    content = with_defaults(FigureContent, only(FigureContent, given))
    target_bler, marks_db, quantity = content["target_bler"], content["marks_db"], _quantity(content)
    require_probability("target_bler", target_bler)
    for name, snr_db in (marks_db or {}).items():
        require_range(f"marks_db[{name!r}]", snr_db)

    def draw() -> Figure:
        curves = overlaid(sources, given.get("file_names"), selection_in(given, PlotOptions), table_options_in(given))
        layout = only(FigureLayout, given)
        notes: list[str] = []
        if content["after_transmission"] is not None:
            curves, notes = after_transmissions(curves, content["after_transmission"])
        if quantity == "required-snr":
            return required_snr_figure(curves, content["against"] or "repetitions", target_bler, layout, notes)
        if quantity == "throughput":
            return throughput_figure(curves, marks_db, layout)
        return bler_figure(curves, target_bler, marks_db, layout=layout, notes=notes)

    return _saved(output, draw, inputs=tuple(sources))


def plot_schedule(schedule: CheckedSchedule, output: str | Path | None = None) -> Figure:
    """The timing diagram of what `schedule` returned."""
    return _saved(output, lambda: timing_figure(schedule))


def plot_pass(result: SatellitePass, output: str | Path | None = None) -> Figure:
    """The geometry, the goodput and the formats along what `satellite_pass` returned."""
    return _saved(output, lambda: pass_figure(result))


def plot_coverage(result: Coverage, output: str | Path | None = None) -> Figure:
    """The passes that `coverage` returned, and with curves the kilobytes of each pass and each day."""
    return _saved(output, lambda: coverage_figure(result))


def _quantity(content: FigureContent) -> str:
    """What to draw, having refused the options that it would ignore."""
    quantity = choice_name(content["quantity"] or ("required-snr" if content["against"] else "bler"))
    require_choice("quantity", quantity, declarations(FigureContent)["quantity"].choices)
    unusable = {"bler": ["against"], "required-snr": ["marks_db"], "throughput": ["against", "after_transmission"]}
    for name in unusable[quantity]:
        if content.get(name) is not None:
            raise InputError(f"{name} does not apply to a plot of {quantity}; leave one of them out")
    return quantity


def _saved(output: str | Path | None, draw: Callable[[], Figure], inputs: tuple[Source, ...] = ()) -> Figure:
    path = output and output_path(output, FIGURE_SUFFIXES, inputs)
    figure = draw()
    if path:
        write_whole(path, render(figure, path.suffix.lower()[1:]))
    return figure
