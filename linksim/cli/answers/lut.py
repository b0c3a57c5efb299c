"""The printed answer of `lut`, whose rows have several shapes."""

from collections.abc import Sequence

from linksim.analysis.crossing import REACHED
from linksim.cli.answers.cn0_table import rate_of, show_formats_at, show_ladder
from linksim.cli.answers.curves import (
    curve_name,
    interval_text,
    required_snr_text,
    requirements_sentence,
    settings_before,
    show_curves,
)
from linksim.cli.answers.links import grant_sentence
from linksim.cli.messages import MESSAGES
from linksim.cli.page import Page
from linksim.cli.words import counted, decibels, spelt_out, system_name, target_text
from linksim.lookup.cn0_table import FORMAT_COLUMNS
from linksim.lookup.snr_table import NO_DATA
from linksim.lookup.statement import NOT_STATED, margin_text
from linksim.records.curves import LutRow
from linksim.records.text_table import cell

_MOST_WARNINGS = 2
_REQUIREMENT_DETAILS = ("use_below_snr_db", "duration_ms", "bandwidth_hz", "required_cn0_dbhz")


def show_lut(page: Page, rows: Sequence[LutRow], cn0_dbhz: float | None = None) -> None:
    """Print the answer for each target, then what the table holds for. `cn0_dbhz` is the C/N0 asked about."""
    if not rows:
        return page.answer("The table has no rows.")
    if "lowest_loss_db" in rows[0]:
        return _show_files(page, rows)
    for target in dict.fromkeys(row["target_bler"] for row in rows):
        own = [row for row in rows if row["target_bler"] == target]
        choice = _scenario_sentences(own)
        if "cn0_dbhz" in own[0]:
            show_formats_at(page, own)
        elif "use_from_cn0_dbhz" in own[0]:
            show_ladder(page, own, choice)
        elif "snr_db" in own[0]:
            _show_answers(page, own, cn0_dbhz)
        else:
            _show_requirements(page, own, choice)
    _show_statement(page, rows)
    _show_advice(page, rows)


def _show_requirements(page: Page, rows: Sequence[LutRow], choice: str) -> None:
    names = settings_before(rows, "target_bler")
    page.answer(choice or requirements_sentence(rows, names))
    figures = [
        {
            "SNR needed (dB)": required_snr_text(row),
            "95 % interval (dB)": interval_text(row),
            "Use from (dB)": cell(row, "use_from_snr_db"),
            "Scenario margin (dB)": cell(row, "scenario_margin_db"),
        }
        for row in rows
    ]
    show_curves(page, rows, names, figures)
    details = [{"curve": curve_name(row, names)} | {key: row.get(key) for key in _REQUIREMENT_DETAILS} for row in rows]
    page.more_columns(details, "In detail:", ["curve"])


def _show_answers(page: Page, rows: Sequence[LutRow], cn0_dbhz: float | None) -> None:
    names = settings_before(rows, "target_bler")
    level = f"an SNR of {rows[0]['snr_db']:g} dB" if cn0_dbhz is None else f"a C/N0 of {cn0_dbhz:g} dB-Hz"
    page.answer(f"At {level},", _answers_text(rows, names))
    figures = []
    for row in rows:
        own = {
            "Lasts (ms)": cell(row, "duration_ms"),
            "Margin (dB)": cell(row, "margin_db"),
            "BLER": cell(row, "bler") if row["status"] == REACHED else row["status"],
        }
        if len({each["snr_db"] for each in rows}) > 1 or page.verbose:
            own["SNR (dB)"] = decibels(row["snr_db"])
        figures.append(own)
    show_curves(page, rows, names, figures)


def _answers_text(rows: Sequence[LutRow], names: Sequence[str]) -> str:
    target = target_text(rows[0]["target_bler"], rows[0].get("basis"))
    reached = [row for row in rows if row["status"] == REACHED]
    if not reached:
        if any(row["status"] == NO_DATA for row in rows):
            return f"the curves cannot tell whether any format reaches {target}."
        return f"no format reaches {target}.{_shortfall(rows)}"
    if len({row.get("channel") for row in rows}) > 1:
        return f"{len(reached)} of {len(rows)} cases reach {target}, with the repetitions below."
    best = max(reached, key=rate_of)
    return (
        f"the fastest format that reaches {target} is {curve_name(best, names)}, with "
        f"{cell(best, 'margin_db')} dB of margin. {grant_sentence(best)}"
    )


def _shortfall(rows: Sequence[LutRow]) -> str:
    margins_db = [row["margin_db"] for row in rows if row["margin_db"] is not None]
    return f" The nearest needs {decibels(-max(margins_db))} dB more." if margins_db else ""


def _scenario_sentences(rows: Sequence[LutRow]) -> str:
    """Name the format that the scenario would choose, for each physical channel."""
    judged = [row for row in rows if row.get("scenario_margin_db") is not None]
    channels = list(dict.fromkeys(row.get("channel") for row in judged))
    sentences = []
    for channel in channels:
        subject = "The scenario" if len(channels) == 1 else f"On the {str(channel).upper()}, the scenario"
        sentences.append(f"{subject} {_scenario_choice([row for row in judged if row.get('channel') == channel])}")
    return " ".join(sentences)


def _scenario_choice(rows: Sequence[LutRow]) -> str:
    """The choice is the fastest format that closes, and if possible one that a grant can ask for."""
    target = target_text(rows[0]["target_bler"], rows[0].get("basis"))
    margins_db = [row["scenario_margin_db"] for row in rows if row["scenario_margin_db"] is not None]
    closing = [row for row, margin_db in zip(rows, margins_db) if margin_db >= 0]
    if not closing:
        return f"reaches {target} with no format: the nearest needs {decibels(-max(margins_db))} dB more."
    best = max(closing, key=lambda row: (row.get("signallable") is not False, rate_of(row)))
    names = FORMAT_COLUMNS if "use_from_cn0_dbhz" in best else settings_before(rows, "target_bler")
    return (
        f"would choose {curve_name(best, names)}, with {cell(best, 'scenario_margin_db')} dB of margin at {target}. "
        f"{grant_sentence(best)}"
    )


def _show_statement(page: Page, rows: Sequence[LutRow]) -> None:
    def stated(key: str) -> list[str]:
        values = dict.fromkeys(row.get(key) for row in rows)
        return [str(value) for value in values if value not in (None, NOT_STATED)]

    conditions = [spelt_out(text) for text in stated("conditions")]
    if len(conditions) > 1 and not page.verbose:
        conditions = [f"{len(conditions)} sets, which differ between the curves; --verbose lists them"]
    link = [system_name(", ".join(stated("system"))), ", ".join(stated("channel")).upper()]
    page.facts(
        {
            "Holds for": ": ".join(part for part in link if part) or "a system and a channel that are not stated",
            "Conditions": " | ".join(conditions),
            "Basis": " | ".join(stated("basis")) or NOT_STATED,
            "Added margin": margin_text(rows[0]),
        }
    )
    MESSAGES.forget("the basis of BLERs and durations is")


def _show_advice(page: Page, rows: Sequence[LutRow]) -> None:
    advice = list(dict.fromkeys(str(row["note"]) for row in rows if row.get("note")))
    if len(advice) > _MOST_WARNINGS + 1 and not page.verbose:
        advice = [*advice[:_MOST_WARNINGS], f"--verbose lists {len(advice) - _MOST_WARNINGS} more like these"]
    if not any("scenario_margin_db" in row for row in rows):
        page.warnings(advice)
    elif page.verbose:
        # A scenario has a warning of its own for the curves that end too soon to judge its link.
        page.assumptions(advice)


def _show_files(page: Page, rows: Sequence[LutRow]) -> None:
    target = target_text(rows[0]["target_bler"], rows[0].get("basis"))
    page.answer(f"Wrote {counted(len(rows), 'table')} for LENA-NB, for {target}.")
    page.text(
        *(
            f"{row['file']}: {counted(row['rows'], 'row')}, for path losses from {row['lowest_loss_db']} to "
            f"{row['highest_loss_db']} dB."
            for row in rows
        )
    )
