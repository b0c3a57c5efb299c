"""A satellite pass: its geometry, its goodput, and the format in use at each moment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from linksim.analysis.labels import prose
from linksim.records.scheduling import PassStep, SatellitePass
from linksim.report.style import BLUE, GREEN, GREY, ORANGE, RED, NotebookFigure, styled, wrapped

_PANEL_INCHES = 1.9
_FORMAT_INCHES = 0.42


@styled
def pass_figure(result: SatellitePass) -> Figure:
    """Draw eight panels along a pass, over a timeline of the formats in use."""
    steps = result["steps"]

    def column(name: str, scale: float = 1) -> np.ndarray:
        return scale * np.array([row.get(name) for row in steps], float)

    time_s = column("time_s")
    half_step_s = result["duration_s"] / len(time_s) / 2
    edges_s = np.append(time_s - half_step_s, time_s[-1] + half_step_s)
    variable = [_variable_format(row) for row in steps]
    fixed = [row.get("fixed_format") for row in steps]
    formats = []  # in the order of their use, from the highest point outwards
    for step in np.argsort(np.abs(time_s), kind="stable"):
        for text in (variable[step], fixed[step]):
            if text and text not in formats:
                formats.append(text)

    heights = [4 * _PANEL_INCHES + 0.6, _FORMAT_INCHES * max(1, len(formats)) + 0.9]
    figure = NotebookFigure(figsize=(10, sum(heights)))
    above, below = figure.subfigures(2, 1, height_ratios=heights, squeeze=False).ravel()
    axes = above.subplots(4, 2, sharex=True).ravel()
    timeline = below.subplots()
    panels = [
        ("Elevation (degrees)", column("elevation_deg")),
        ("Round trip (ms)", column("rtt_ms")),
        ("Doppler shift (kHz)", column("doppler_hz", 1e-3)),
        ("Doppler rate (ppm/s)", column("doppler_rate_ppm_per_s")),
        # A result saved by an earlier release has the SNR of one PRB as its `snr_db`.
        ("SNR in one PRB (dB)", column("prb_snr_db" if "prb_snr_db" in steps[0] else "snr_db")),
    ]
    for panel, (name, values) in zip(axes, panels):
        panel.plot(time_s, values, color=BLUE)
        panel.set_ylabel(name)
    axes[5].step(time_s, column("tbs"), where="mid", color=BLUE)
    axes[5].set(ylabel="Best TBS (bits)", ylim=(0, 1.15 * np.nanmax([1, *column("tbs")])))
    for panel, name, colour, text in (
        (axes[6], "repetitions", BLUE, "repetitions"),
        (axes[6], "blocks_per_cycle", GREEN, "blocks per cycle"),
        (
            axes[7],
            "variable_goodput_kbps",
            BLUE,
            f"variable delays: {result['variable_kilobytes']:.0f} kB",
        ),
        (
            axes[7],
            "fixed_goodput_kbps",
            ORANGE,
            f"fixed delays: {result['fixed_kilobytes']:.0f} kB",
        ),
    ):
        linestyle = "--" if colour == GREEN else "-"
        panel.step(time_s, column(name), where="mid", color=colour, label=text, linestyle=linestyle)
    for panel, name in ((axes[6], "Count"), (axes[7], "Goodput (kbit/s)")):
        panel.set(
            xlabel="Time from the highest point (s)",
            ylabel=name,
            ylim=(0, 1.35 * panel.get_ylim()[1]),
        )
        panel.legend(fontsize=9, loc="upper center", ncols=2)
    axes[6].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _draw_formats(timeline, formats, variable, fixed, edges_s)
    timeline.set_xlim(axes[0].get_xlim())
    for name, colour in (("outage", RED), ("no_data", GREY)):
        for start_s, length_s in _stretches([bool(row.get(name)) for row in steps], edges_s):
            for panel in (*axes[4:], timeline):
                panel.axvspan(start_s, start_s + length_s, color=colour, alpha=0.13, linewidth=0)
    figure.suptitle(_title(result))
    return figure


def _variable_format(row: PassStep) -> str | None:
    """Return a step's format with variable delays, in words.

    A result saved by the first release has no such words, so its TBS and repetitions stand in.
    """
    return row.get("variable_format") or prose(row, ("tbs", "repetitions")) or None


def _draw_formats(
    panel: Axes,
    formats: list[str],
    variable: list[str | None],
    fixed: list[str | None],
    edges_s: np.ndarray,
) -> None:
    """Draw a lane for each format, with a bar wherever either kind of delay uses it."""
    for lane, text in enumerate(formats):
        for chosen, colour, top in ((variable, BLUE, lane - 0.32), (fixed, ORANGE, lane + 0.02)):
            is_used = [each == text for each in chosen]
            panel.broken_barh(_stretches(is_used, edges_s), (top, 0.3), color=colour)
    panel.set_yticks(range(len(formats)), [wrapped(text, 60) for text in formats], fontsize=9)
    panel.set(ylim=(max(1, len(formats)) - 0.5, -0.5), xlabel="Time from the highest point (s)")
    panel.set_title(
        "Format chosen with variable delays (blue) and fixed delays (orange)",
        fontsize=10,
    )


def _stretches(is_on: list[bool], edges_s: np.ndarray) -> list[tuple[float, float]]:
    """Return the start and the length of each run of steps that are on."""
    changes = np.flatnonzero(np.diff(is_on, prepend=0, append=0)).reshape(-1, 2)
    return [(edges_s[first], edges_s[last] - edges_s[first]) for first, last in changes]


def _title(result: SatellitePass) -> str:
    outage = f"{result['outage_s']:.0f} s of outage (shaded red)" if result["outage_s"] else "no outage"
    if result.get("no_data_s"):
        outage += f", {result['no_data_s']:.0f} s beyond the curves (grey)"
    return (
        f"A pass at {result['altitude_km']:g} km up to {result['max_elevation_deg']:g} degrees: "
        f"{result['duration_s']:.0f} s, {outage}"
    )
