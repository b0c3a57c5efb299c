"""The unit in which a table gives its BLERs: percent, per mille, or a power of ten."""

import re

# The units that a user can give, and by how many places each moves the decimal point.
UNIT_PLACES = {"fraction": 0, "percent": 2, "per-mille": 3, "ppm": 6}

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWER = r"(?:10\s*(?:\^|\*\*)\s*(?:[-+]?\d{1,2}|[({][-+]?\d{1,2}[)}])|10-\d|10⁻?[¹²³⁴⁵⁶⁷⁸⁹]|1(?:\.0+)?e[-+]?\d{1,2})"
PERCENT = re.compile(r"%|(?<![a-z])(in.)?(percent|pct)(?![a-z])", re.IGNORECASE)
SCALE = re.compile(
    rf"(?P<mille>‰|(?<![a-z])(in.)?per.?mill?e?(?![a-z]))|(?P<ppm>(?<![a-z])(in.)?ppm(?![a-z]))"
    rf"|(?:[x\u00d7*\u00b7]\s*|(?<=[(\[]))(?P<power>{_POWER})(?![\d.])",
    re.IGNORECASE,
)
_ABOVE_A_TABLE = re.compile(
    rf"(?<![a-z])(bler|fer|error.rate)s?\s*[(\[]?\s*(in\s+)?(?P<unit>{PERCENT.pattern}|{SCALE.pattern})",
    re.IGNORECASE,
)


def decimal_places(heading: str) -> int:
    """Return the number of places by which the heading moves the decimal point: 2 for percent.

    People write both "x 1e-3" and "x 1e3" over values that are in thousandths.
    """
    percent_places = UNIT_PLACES["percent"] if PERCENT.search(heading) else 0
    scale = SCALE.search(heading)
    if not scale:
        return percent_places
    if scale["mille"]:
        return UNIT_PLACES["per-mille"]
    if scale["ppm"]:
        return UNIT_PLACES["ppm"]
    exponent = re.sub(r"^(10|1(\.0+)?e)", "", scale["power"].lower())
    digits = re.sub(r"\D", "", exponent.translate(_SUPERSCRIPTS))
    return int(digits) + percent_places


def scaled(value: float, places: int) -> float:
    """Move the decimal point to the left, and round so that 1.1 % is the same number as 0.011."""
    return float(f"{value / 10**places:.15g}") if places else value


def unit_above(cells: list[str]) -> str:
    """Return the BLER's unit as the cells over a header state it, such as '(%)' for 'BLER (%)'.

    The result is empty if they state none.
    """
    for cell in cells:
        found = _ABOVE_A_TABLE.search(cell[:300])
        if found:
            return f"({found['unit']})"
    return ""
