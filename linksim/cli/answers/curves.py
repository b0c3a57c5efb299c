"""Tables with a row for each curve, and what several answers say of a required SNR."""

from collections.abc import Mapping, Sequence

from linksim.analysis.crossing import BELOW_RANGE, REACHED, UPPER_BOUND
from linksim.analysis.labels import prose
from linksim.cli.answers.links import grant_marks
from linksim.cli.layout import Cells
from linksim.cli.page import Page
from linksim.cli.words import counted, heading, spelt_out, target_text
from linksim.records.tables_out import Rows
from linksim.records.text_table import cell

_NAMING_WIDTH = 20  # the most that the settings may take as columns of their own


def settings_before(rows: Rows, key: str) -> list[str]:
    """List the settings that name the curves, which stand before `key` in each row. Repetitions are left out."""
    names: dict[str, None] = {}
    for row in rows:
        keys = list(row)
        names |= dict.fromkeys(keys[: keys.index(key)])
    return [name for name in names if name != "repetitions"]


def curve_name(row: Mapping[str, object], names: Sequence[str]) -> str:
    """Name a row's curve by these settings and its repetitions."""
    if row.get("tones") is None:
        names = [name for name in names if name != "spacing_khz"]  # only the NPUSCH has a choice of spacing
    return spelt_out(prose(row, [*names, "repetitions"])) or "the only curve"


def show_curves(page: Page, rows: Rows, names: Sequence[str], figures: Sequence[Cells], title: str = "") -> None:
    """Print each row's settings and repetitions, its `figures`, and whether a grant can ask for it.

    Settings that are too long for columns become the titles of sections, or else one column of words.
    """
    marks = grant_marks(rows)
    if any(row.get("status") == BELOW_RANGE for row in rows):
        marks.legend.append(f"{BELOW_RANGE}: the curve's lowest SNR already meets the target.")
    cells = [
        {"Reps": cell(row, "repetitions"), **own, "Grant": mark} for row, own, mark in zip(rows, figures, marks.cells)
    ]
    labels = [spelt_out(prose(row, names)) for row in rows]
    changes = 1 + sum(label != previous for previous, label in zip(labels, labels[1:]))
    if _columns_width(rows, names) <= _NAMING_WIDTH:
        named = [{heading(name): cell(row, name) for name in names} | own for row, own in zip(rows, cells)]
        page.table(named, title, len(names) + 1, legend=marks.legend)
    elif 2 * changes <= len(rows):
        page.table(cells, title, sections=labels, legend=marks.legend)
    else:
        page.table([{"Curve": label} | own for label, own in zip(labels, cells)], title, 2, legend=marks.legend)


def _columns_width(rows: Rows, names: Sequence[str]) -> int:
    return sum(max(map(len, [*heading(name).split(), *(cell(row, name) for row in rows)])) + 2 for name in names)


def required_snr_text(row: Mapping[str, object]) -> str:
    """Give the SNR that a curve needs, as a bound if it is one, or else say why there is none."""
    if row["required_snr_db"] is None:
        return str(row["status"])
    if row["status"] == UPPER_BOUND:
        return f"<= {cell(row, 'required_snr_db')}"
    if row["status"] != REACHED:
        return f"{cell(row, 'required_snr_db')} ({row['status']})"
    return cell(row, "required_snr_db")


def interval_text(row: Mapping[str, object]) -> str:
    """Give the 95 % interval of a required SNR, of which either end may be unknown."""
    low, high = cell(row, "required_snr_low_db"), cell(row, "required_snr_high_db")
    if row.get("required_snr_low_db") is None:
        return "-" if row.get("required_snr_high_db") is None else f"{high} or less"
    return f"{low} or more" if row.get("required_snr_high_db") is None else f"{low} to {high}"


def _requirement_phrase(row: Mapping[str, object], names: Sequence[str]) -> str:
    if row["status"] in (REACHED, UPPER_BOUND):
        return f"{required_snr_text(row)} dB ({curve_name(row, names)})"
    return f"about {cell(row, 'required_snr_db')} dB ({curve_name(row, names)})"


def requirements_sentence(rows: Rows, names: Sequence[str]) -> str:
    """Say from what SNRs these curves, which share a target, reach it."""
    bases = {str(row.get("basis")) for row in rows}
    target = target_text(float(str(rows[0]["target_bler"])), bases.pop() if len(bases) == 1 else None)
    known = [row for row in rows if row["required_snr_db"] is not None]
    known.sort(key=lambda row: float(str(row["required_snr_db"])))
    if not known:
        return f"No curve crosses {target} at the SNRs that it covers."
    lowest, highest = (_requirement_phrase(row, names) for row in (known[0], known[-1]))
    text = f"For {target}, the SNR needed is {lowest}."
    if len(known) > 1:
        text = f"For {target}, the SNR needed runs from {lowest} to {highest}."
    if len(known) < len(rows):
        text += f" It is not known for {len(rows) - len(known)} of the {counted(len(rows), 'curve')}."
    return text
