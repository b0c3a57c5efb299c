"""What each column of a BLER table from elsewhere holds, judged by its heading."""

import re

from linksim.text import key_name

_SPELLINGS = {
    "snr_db": r"(snr|sinr|cnr|es_?n[0o])(_?(in_)?db)?",
    "bler": r"(bler|fer|per|(block|frame|packet)_?error_?(rate|ratio))",
    "repetitions": r"((n|num|no|number)_?(of_)?)?(reps?|repetitions?)|r",
    "tbs": r"(tbs|tb_?size|transport_?block_?size)(_?bits)?",
    "blocks": r"((n|num|total)_?)?(blocks|frames|trials|packets)",
    "errors": r"((n|num)_?)?((block|frame|packet)_?)?errors",
}
_REPETITION_WORD = r"(?:n_?)?(?:reps?|repetitions?)|r|n|x"
_WIDE = re.compile(
    r"(?:(?:bler|fer|per)_?)?(?:tbs_?(?P<tbs>\d+)_?(?:bits_)?|(?P<bits>\d+)_?bits?_)?"
    rf"(?:(?:{_REPETITION_WORD})_?)?(?P<repetitions>\d+)(?:_?(?:{_REPETITION_WORD}))?(?:_(?:bler|fer|per))?"
)
_DECIMAL = re.compile(r"\d+(?:[.,]\d+)?e[+-]?\d+|\d+[.,]0{1,2}\b", re.IGNORECASE)  # 8.0 and 8E+00 are 8
_PERCENT = re.compile(r"%|(?<![a-z])(in.)?(percent|pct)(?![a-z])", re.IGNORECASE)

# Columns that describe a result, and so never tell one curve from another.
RESULT_COLUMNS = {
    *("ber", "bit_errors", "undetected_errors", "effective_errors", "throughput", "throughput_fraction"),
    *("transmissions", "engines", "seeds", "seed", "engine", "time", "seconds", "date", "note", "notes"),
    *("comment", "comments", "signallable", "not_signallable_because", "ebn0", "ebn0_db", "eb_n0", "eb_n0_db"),
}


def column_name(heading: str) -> str:
    name = key_name(_PERCENT.sub("", heading))
    return next((known for known, pattern in _SPELLINGS.items() if re.fullmatch(pattern, name)), name)


def is_percent(heading: str) -> bool:
    return bool(_PERCENT.search(heading))


def wide_settings(heading: str) -> dict[str, int] | None:
    """The settings of a column such as '8', 'R=8', '8 reps' or 'tbs504_rep8'."""
    match = _WIDE.fullmatch(
        column_name(_DECIMAL.sub(lambda number: f"{float(number[0].replace(',', '.')):g}", heading))
    )
    if not match:
        return None
    tbs = match["tbs"] or match["bits"]
    return ({"tbs": int(tbs)} if tbs else {}) | {"repetitions": int(match["repetitions"])}


def is_header(cells: list[str]) -> bool:
    names = [column_name(cell) for cell in cells]
    has_values = "bler" in names or {"errors", "blocks"} <= set(names) or any(map(wide_settings, cells))
    return "snr_db" in names and has_values
