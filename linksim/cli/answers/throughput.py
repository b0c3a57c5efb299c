"""The printed answer of `throughput`."""

from linksim.cli.answers.links import (
    CONTROL_KEYS,
    STANDARD_SCHEMES,
    control_facts,
    grant_sentence,
    rival_name,
    scenario_fact,
)
from linksim.cli.page import Page
from linksim.cli.words import decibels, gain, harq_processes, percent, rate, system_name
from linksim.config.channels.features import FEATURE_ADVICE
from linksim.records.scheduling import BaselineRate, Throughput
from linksim.records.text_table import cell

_SAID = (
    *CONTROL_KEYS,
    "scenario",
    "system",
    "direction",
    "tbs",
    "repetitions",
    "rtt_ms",
    "processes",
    "format",
    "signallable",
    "fixed_kbps",
    "variable_kbps",
    "gain_percent",
    "blocks_per_cycle",
    "snr_db",
    "margin_db",
    "bler",
    "target_bler",
    "mcs_needs",
    "best_baseline",
    "gain_over_best_baseline_percent",
)


def show_throughput(page: Page, result: Throughput) -> None:
    """Print the rates of variable and fixed delays, the link that they hold for, and the standard's own schemes."""
    page.answer(_rates_sentence(result), _standard_sentence(result), grant_sentence(result))
    page.facts(_link_facts(result))
    baselines = result["baselines"]
    if baselines:
        variable = {
            "Scheme": "variable delays",
            "Rate (kbit/s)": rate(result["variable_kbps"]),
            "HARQ proc.": str(result["processes"]),
            "Cycle (blocks)": str(result["blocks_per_cycle"]),
        }
        page.table(
            [variable, *map(_baseline_cells, baselines)],
            legend=[
                "Equal terms: variable delays' gain where both sides have that row's features.",
                "Every row sends the format above. In `goodput` each scheme chooses its own.",
            ],
        )
    page.more_values(result, _SAID)
    page.more_columns(
        [{"scheme": _name(row), **row} for row in baselines],
        "The standard's schemes:",
        ["scheme"],
        ("baseline", "needs", "processes", "blocks_per_cycle", "kbps", "equal_terms_gain_percent"),
    )
    page.more_columns(result.get("candidates", []), "Every format that meets the target:", ["tbs", "repetitions"])
    page.notes(result, said="^the chosen format needs ")


def _name(row: BaselineRate) -> str:
    return STANDARD_SCHEMES.get(row["baseline"], row["baseline"])


def _rates_sentence(result: Throughput) -> str:
    basis = "Before block errors"
    if result["equations"] == "as printed":
        basis = "By the paper's printed equations"
    return (
        f"{basis}, variable delays carry {rate(result['variable_kbps'])} kbit/s and fixed delays "
        f"{rate(result['fixed_kbps'])} kbit/s ({gain(result['gain_percent'])})."
    )


def _standard_sentence(result: Throughput) -> str:
    """Only a scheme that also retransmits is a like-for-like rival."""
    rivals = [row for row in result["baselines"] if row["equal_terms_gain_percent"] is not None]
    if not rivals:
        return ""
    best = max(rivals, key=lambda row: row["kbps"])
    name = rival_name(best["baseline"], best["processes"], result["processes"])
    return (
        f"The standard's best with HARQ feedback is {rate(best['kbps'])} kbit/s ({name}); on equal terms, "
        f"variable delays gain {gain(best['equal_terms_gain_percent'])}."
    )


def _link_facts(result: Throughput) -> dict[str, str]:
    facts = {
        **scenario_fact(result),
        "Link": f"{system_name(result['system'])} {result['direction']}, {harq_processes(result['processes'])}, "
        f"round trip {cell(result, 'rtt_ms')} ms",
        "Format": result.get("format", f"{result['tbs']} bits, repetitions: {cell(result, 'repetitions')}"),
    }
    if result.get("mcs_needs"):
        facts["Needs"] = f"{result['mcs_needs']}; {FEATURE_ADVICE}"
    if "snr_db" in result:
        facts["SNR"] = (
            f"{decibels(result['snr_db'])} dB: BLER {cell(result, 'bler')}, with {decibels(result['margin_db'])} dB "
            f"of margin to {percent(result['target_bler'])}"
        )
    return facts | control_facts(result)


def _baseline_cells(row: BaselineRate) -> dict[str, str]:
    return {
        "Scheme": _name(row),
        "Rate (kbit/s)": rate(row["kbps"]),
        "HARQ proc.": str(row["processes"]),
        "Cycle (blocks)": str(row["blocks_per_cycle"]),
        "Equal terms": gain(row["equal_terms_gain_percent"]),
        "Optional features": row["needs"],
    }
