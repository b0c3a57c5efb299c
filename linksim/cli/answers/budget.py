"""The printed answer of `budget`."""

from collections.abc import Sequence

from linksim.cli.answers.links import scenario_fact
from linksim.cli.page import Page
from linksim.cli.words import decibels, listed, percent
from linksim.records.scheduling import BudgetItems, RoundTrip
from linksim.records.text_table import cell

_LOSSES = {
    "free_space_loss_db": "Free-space loss",
    "atmospheric_db": "Atmospheric loss",
    "shadow_db": "Shadow margin",
    "scintillation_db": "Scintillation loss",
    "polarisation_db": "Polarisation loss",
    "beam_edge_db": "Beam-edge loss",
}
_SAID = (
    *_LOSSES,
    "scenario",
    "satellite",
    "direction",
    "altitude_km",
    "elevation_deg",
    "slant_range_km",
    "eirp_dbm",
    "g_over_t_db_per_k",
    "cn0_dbhz",
    "bandwidth_hz",
    "snr_db",
    "rtt_ms",
    "environment",
    "availability",
    "power_class",
    "power_reduction_db",
    "cnr_db",
    "cir_db",
    "interference_db",
)


def show_budget(page: Page, budget: BudgetItems) -> None:
    """Print the SNR and the round trip, then the items that add up to them."""
    page.answer(
        f"The {budget['direction']} has an SNR of {decibels(budget['snr_db'])} dB in "
        f"{budget['bandwidth_hz'] / 1000:g} kHz (C/N0 {decibels(budget['cn0_dbhz'])} dB-Hz), "
        f"and the round trip takes {cell(budget, 'rtt_ms')} ms."
    )
    facts = {
        **scenario_fact(budget),
        "Satellite": listed(budget["satellite"], f"{budget['altitude_km']:,.0f} km high"),
        "Path": f"{budget['slant_range_km']:,.0f} km, at {budget['elevation_deg']:g} degrees of elevation",
        "Transmitter EIRP": f"{decibels(budget['eirp_dbm'])} dBm",
        "Receiver G/T": f"{decibels(budget['g_over_t_db_per_k'])} dB/K",
    }
    for key, label in _LOSSES.items():
        facts[label] = f"{cell(budget, key)} dB"
    if "environment" in budget:
        facts["Shadow margin"] += f", for {percent(budget['availability'])} of {budget['environment']} terminals"
    if "power_class" in budget:
        facts["Power reduction"] = f"{cell(budget, 'power_reduction_db')} dB, for QPSK in class {budget['power_class']}"
    if "cir_db" in budget:
        facts["Interference"] = (
            f"{decibels(budget['interference_db'])} dB: a C/I of {decibels(budget['cir_db'])} dB, beside a C/N of "
            f"{decibels(budget['cnr_db'])} dB"
        )
    page.facts(facts)
    page.more_values(budget, _SAID)
    page.notes(budget)


def show_round_trips(page: Page, rows: Sequence[RoundTrip]) -> None:
    """Print the range of round trips, then that of each orbit and payload."""
    shortest_ms = min(row["min_rtt_ms"] for row in rows)
    longest_ms = max(row["max_rtt_ms"] for row in rows)
    page.answer(f"The round trip takes from {shortest_ms:.2f} to {longest_ms:.2f} ms.")
    page.table(
        [
            {
                "Altitude (km)": cell(row, "altitude_km"),
                "Payload": row["payload"],
                "Shortest (ms)": cell(row, "min_rtt_ms"),
                "Longest (ms)": cell(row, "max_rtt_ms"),
            }
            for row in rows
        ]
    )
