"""The paper's report, as one HTML file that needs no others."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from linksim.analysis.curves import Results
from linksim.options.scheduling import OperatingPoint
from linksim.questions.schedule import schedule
from linksim.records.studies import PaperRates, PaperSummary
from linksim.report.bler_figure import bler_figure
from linksim.report.harq_figures import power_figure, rate_figure, timing_figure
from linksim.report.web_page import write_page

_SYSTEMS = {"lte-m": "LTE-M", "nb-iot": "NB-IoT"}
_PAPER_EFFICIENCIES_MOPS_PER_MW = (144, 970)


def write_report(
    path: Path, summary: PaperSummary, pusch: Results, npusch: Results, marks_db: Mapping[str, float]
) -> None:
    leo600 = summary["throughput"][0]
    uplink: OperatingPoint = {"repetitions": leo600["repetitions"], "rtt_ms": leo600["rtt_ms"]}
    downlink: OperatingPoint = {"direction": "downlink", "repetitions": 4, "rtt_ms": leo600["rtt_ms"]}
    schedules = {
        "collision": schedule(delays="fixed", **downlink | {"blocks": 2}),
        "downlink": schedule(**downlink | {"blocks": 4}),
        "bundled": schedule(**downlink | {"blocks": 4, "grant": "mtbg", "ack_bundle": 2}),
        "fixed": schedule(delays="fixed", **uplink),
        "uplink": schedule(**uplink),
    }
    write_page(
        path,
        "paper/page.html.jinja",
        **summary,
        systems=_SYSTEMS | {"nb-iot-3gpp": "3GPP NB-IoT"},
        run=pusch.runs[-1],
        blocks=sum(point.blocks or 0 for curve in (*pusch.curves, *npusch.curves) for point in curve.points),
        bler_figures={tbs: bler_figure(pusch.where(tbs=tbs).curves, marks_db=marks_db) for tbs in (144, 504)},
        npusch_figure=bler_figure(npusch.curves),
        rate_figures={name: _rates(summary["throughput"], system) for system, name in _SYSTEMS.items()},
        power_figure=power_figure(_PAPER_EFFICIENCIES_MOPS_PER_MW),
        timing_figures={name: timing_figure(checked) for name, checked in schedules.items()},
    )


def _rates(rows: list[PaperRates], system: str) -> Figure:
    named = {
        f"LEO {row['altitude_km']} km\n{row['repetitions']} repetitions": row for row in rows if row["system"] == system
    }
    return rate_figure(f"{_SYSTEMS[system]}, 504 bits", named)
