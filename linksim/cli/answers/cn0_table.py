"""The printed answers of `lut` that come from a table by C/N0."""

from collections.abc import Sequence

from linksim.analysis.crossing import REACHED
from linksim.analysis.labels import prose
from linksim.cli.answers.curves import curve_name
from linksim.cli.answers.links import grant_marks, grant_sentence
from linksim.cli.page import Page
from linksim.cli.words import counted, decibels, rate, target_text
from linksim.lookup.cn0_table import FORMAT_COLUMNS
from linksim.records.curves import LutRow, Statement
from linksim.records.text_table import cell

_MOST_ROWS = 8
_SAID = (
    *Statement.__annotations__,
    "target_bler",
    "cn0_dbhz",
    "status",
    "mcs",
    "prbs",
    "ce_mode",
    "tones",
    "spacing_khz",
    "resource_units",
    "duration_ms",
    "kbps",
    "margin_db",
    "scenario",
    "scenario_margin_db",
    "signallable",
    "mcs_needs",
)


def rate_of(row: LutRow) -> float:
    """Give the rate while the block lasts, for ranking. A size or a duration that is not stated counts as 1."""
    tbs, duration_ms = row.get("tbs"), row.get("duration_ms")
    if tbs is None:
        tbs = 1
    if duration_ms is None:
        duration_ms = 1
    return tbs / duration_ms


def show_ladder(page: Page, rows: Sequence[LutRow], choice: str) -> None:
    """Print the range of a whole table of one target, and a few of its rows. `choice` is what a scenario chooses."""
    fastest = [row for row in rows if row["is_fastest"]] or list(rows)
    first, last = fastest[0], max(fastest, key=rate_of)
    target = target_text(first["target_bler"], first.get("basis"))
    page.answer(
        choice,
        f"For {target} the table holds {counted(len(rows), 'format')}, from "
        f"{rate(first['kbps'])} kbit/s at a C/N0 of {decibels(first['use_from_cn0_dbhz'])} dB-Hz to "
        f"{rate(last['kbps'])} kbit/s at {decibels(last['use_from_cn0_dbhz'])} dB-Hz.",
    )
    if page.verbose or len(rows) <= _MOST_ROWS:
        _show_formats(page, rows, "")
    else:
        title = "Some of the fastest formats (--verbose lists all, and -o saves them):"
        _show_formats(page, _spread(fastest), title)


def show_formats_at(page: Page, rows: Sequence[LutRow]) -> None:
    """Print the formats that a saved table of one target gives at one C/N0."""
    level = f"At a C/N0 of {rows[0]['cn0_dbhz']:g} dB-Hz"
    target = target_text(rows[0]["target_bler"], rows[0].get("basis"))
    if rows[0]["status"] != REACHED:
        lacking = cell(rows[0], "margin_db").removeprefix("-")
        return page.answer(f"{level}, no format reaches {target}. The nearest needs {lacking} dB more.")
    best = max(rows, key=lambda row: (row["is_fastest"], rate_of(row)))
    kind = "fastest format" if best["is_fastest"] else "shortest format that holds the block"
    page.answer(
        f"{level}, the {kind} for {target} is {curve_name(best, FORMAT_COLUMNS)}. It lasts {best['duration_ms']:,} ms "
        f"({rate(best['kbps'])} kbit/s), with {cell(best, 'margin_db')} dB of margin.",
        grant_sentence(best),
    )
    if page.verbose or len(rows) <= _MOST_ROWS:
        _show_formats(page, rows, "")
    else:
        title = f"The shortest format for {_MOST_ROWS} of {len(rows)} block sizes (--verbose lists all):"
        _show_formats(page, _spread(rows), title)


def _spread(rows: Sequence[LutRow]) -> Sequence[LutRow]:
    """Pick a few rows at even steps, with the first and the last."""
    if len(rows) <= _MOST_ROWS:
        return rows
    return [rows[round(step * (len(rows) - 1) / (_MOST_ROWS - 1))] for step in range(_MOST_ROWS)]


def _show_formats(page: Page, rows: Sequence[LutRow], title: str) -> None:
    marks = grant_marks(rows)
    cells = [
        {
            "From C/N0 (dB-Hz)": decibels(row["use_from_cn0_dbhz"]),
            "Bits": cell(row, "tbs"),
            "MCS": cell(row, "mcs"),
            "Allocation": _allocation(row),
            "Reps": cell(row, "repetitions"),
            "Lasts (ms)": cell(row, "duration_ms"),
            "Rate (kbit/s)": rate(row["kbps"]),
            "Margin (dB)": cell(row, "margin_db" if "margin_db" in row else "scenario_margin_db"),
            "Grant": mark,
        }
        for row, mark in zip(rows, marks.cells)
    ]
    legend = marks.legend
    if rows[0].get("cir_db") is not None and any(row["Margin (dB)"] not in ("", "-") for row in cells):
        legend = [*legend, "Margins are in SNR, which the interference makes rise more slowly than the C/N0."]
    page.table(cells, title, keys=2, legend=legend)
    page.more_columns(rows, "In detail:", ["use_from_cn0_dbhz", "tbs", "repetitions"], _SAID)


def _allocation(row: LutRow) -> str:
    parts = []
    if row.get("tones") is not None:
        if row.get("spacing_khz") is None:
            parts.append(prose(row, ["tones"]))
        else:
            parts.append(f"{row['tones']} x {cell(row, 'spacing_khz')} kHz")
    if row.get("downlink_subframes") is not None:
        parts.append(prose(row, ["downlink_subframes"]))
    for key, pattern in (("resource_units", "{} RU"), ("prbs", "{} PRB"), ("ce_mode", "mode {}")):
        if row.get(key) is not None:
            parts.append(pattern.format(cell(row, key)))
    return ", ".join(parts)
