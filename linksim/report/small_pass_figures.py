"""A pass in two figures that are small enough to be read on a telephone."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from linksim.records.scheduling import SatellitePass
from linksim.report.style import BLUE, GREEN, ORANGE, NotebookFigure, styled

_SIZE_INCHES = (4.6, 3.9)
_LONGEST_IN_MINUTES_S = 3 * 3600


@styled
def pass_goodput_figure(result: SatellitePass, plain: SatellitePass | None) -> Figure:
    """Draw the goodput along the pass. `plain` is the same pass with none of the standard's optional features."""
    figure = NotebookFigure(figsize=_SIZE_INCHES)
    axes = figure.subplots()
    times = _time_axis(axes, result)
    if plain is not None:
        plain_kbps = [step["fixed_goodput_kbps"] for step in plain["steps"]]
        axes.step(times, plain_kbps, where="mid", color=GREEN, linewidth=2, label="Standard, no optional feature")
    if plain != result:
        fixed_kbps = [step["fixed_goodput_kbps"] for step in result["steps"]]
        axes.step(times, fixed_kbps, where="mid", color=ORANGE, label="Fixed delays, as the scenario states them")
    variable_kbps = [step["variable_goodput_kbps"] for step in result["steps"]]
    axes.step(times, variable_kbps, "--", where="mid", color=BLUE, label="Variable delays (not in the standard)")
    axes.set_ylabel("Goodput (kbit/s)")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", fontsize=9)
    return figure


@styled
def pass_geometry_figure(result: SatellitePass) -> Figure:
    """Draw the elevation, the SNR and the round trip along the pass."""
    figure = NotebookFigure(figsize=_SIZE_INCHES)
    panels = figure.subplots(3, sharex=True)
    times = _time_axis(panels[-1], result)
    steps = result["steps"]
    lines = {
        "Elevation\n(degrees)": [step["elevation_deg"] for step in steps],
        "SNR in one\nPRB (dB)": [step["prb_snr_db"] for step in steps],
        "Round trip\n(ms)": [step["rtt_ms"] for step in steps],
    }
    for axes, (name, values) in zip(panels, lines.items()):
        axes.plot(times, values, color="black", linewidth=1.2)
        axes.set_ylabel(name)
    figure.align_ylabels()
    return figure


def _time_axis(axes: Axes, result: SatellitePass) -> list[float]:
    """Name the axis in a unit that suits the pass, and return the time of each step in that unit."""
    unit, unit_s = ("min", 60) if result["duration_s"] < _LONGEST_IN_MINUTES_S else ("h", 3600)
    axes.set_xlabel(f"Time from the highest point ({unit})")
    return [step["time_s"] / unit_s for step in result["steps"]]
