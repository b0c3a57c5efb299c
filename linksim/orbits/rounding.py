"""What elements may have lost in a spreadsheet, which saves only the digits that it shows."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation

# With fewer decimals, rounding may move a low orbit's pass by about a second, or by that for each
# day from the epoch.
_FEWEST_DECIMALS = {
    "MEAN_MOTION": 4,
    "ECCENTRICITY": 4,
    "INCLINATION": 2,
    "RA_OF_ASC_NODE": 2,
    "ARG_OF_PERICENTER": 2,
    "MEAN_ANOMALY": 2,
    "BSTAR": 5,
}


def rounding_doubts(rows: Sequence[Mapping[str, str]]) -> list[str]:
    """Warn of the columns that look rounded.

    One value may be short by chance, so each is judged by its longest.
    """
    doubts = []
    if all(re.search(r" \d+:\d\d:\d\d(?![.,]\d)", row.get("EPOCH", "")) for row in rows):
        doubts.append("its epochs are in whole seconds, as a spreadsheet leaves them, so passes may be off by 1 s")
    coarse = []
    for key, fewest in _FEWEST_DECIMALS.items():
        if _is_coarse([row.get(key, "") for row in rows], fewest):
            coarse.append(key)
    if coarse:
        doubts.append(
            f"it has few decimals in {', '.join(coarse)}; if a spreadsheet rounded them, "
            "passes may be off by minutes, so use the file as it was downloaded"
        )
    return doubts


def _is_coarse(texts: list[str], fewest: int) -> bool:
    """Tell whether no text has the fewest decimals that are needed.

    A column of plain zeros is taken as meant, as for a circular orbit or one without drag.
    """
    return any(text != "0" for text in texts) and max(map(_decimals, texts)) < fewest


def _decimals(text: str) -> int:
    try:
        exponent = Decimal(text.replace(",", ".")).as_tuple().exponent
    except InvalidOperation:
        return 0
    return -exponent if isinstance(exponent, int) else 0
