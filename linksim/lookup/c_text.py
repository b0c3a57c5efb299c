"""Values as C source, refused where they would not fit their fields."""

import math
from collections.abc import Iterable, Mapping

from linksim.errors import InputError
from linksim.records.tables_out import readable


def initialiser(fields: Iterable[object]) -> str:
    """Write one line of an array of structs."""
    values = ", ".join(str(field) for field in fields)
    return "    {" + values + "},"


def within(name: str, value: int, bits: int) -> int:
    """Return the value, or refuse it if it does not fit an unsigned field of this many bits."""
    if not 0 <= value < 1 << bits:
        raise InputError(f"{name} = {value}: a C table holds at most {(1 << bits) - 1:,}")
    return value


def parts_per_billion(target_bler: float) -> str:
    """Write a target as an unsigned C constant.

    It is refused if rounding would move it by over 1 %.
    """
    parts = round(target_bler * 1e9)
    if not math.isclose(parts, target_bler * 1e9, rel_tol=0.01):
        raise InputError(f"target_bler = {target_bler:g}: a C table holds it in whole parts per billion")
    return f"{parts}u"


def centi_db(snr_db: float) -> int:
    """Convert to hundredths of a dB, rounded up so that the table never promises too much."""
    if abs(snr_db) > 327:
        raise InputError(f"an SNR of {snr_db:g} dB: a C table holds at most 327 dB either way")
    return math.ceil(round(snr_db * 100, 6))


def settings_text(settings: Mapping[str, object], names: Iterable[str]) -> str:
    """Write the named settings as 'key = value, ...', or as 'default' if none is stated."""
    stated = (name for name in names if settings.get(name) is not None)
    return ", ".join(f"{name} = {readable(settings[name])}" for name in stated) or "default"


def string_literal(text: str) -> str:
    """Quote text for C.

    Whatever could end the string, or start an escape or a trigraph, is written as an octal escape.
    """
    plain = set(range(32, 127)) - set(b'"\\?*')
    characters = [chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()]
    return '"' + "".join(characters) + '"'
