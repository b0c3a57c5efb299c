"""Telling a lookup table that linksim wrote from a BLER table."""

from contextlib import suppress
from pathlib import Path

from linksim.errors import InputError
from linksim.files import user_path
from linksim.text import decoded, key_name

# A lookup table has one of these two columns, and all of the others.
BY_CN0 = "use_from_cn0_dbhz"
BY_SNR = "use_from_snr_db"
ALWAYS_THERE = ("target_bler", "tbs", "repetitions", "duration_ms", "required_snr_db")

_HEAD_BYTES = 1 << 16


def is_saved_table(source: object) -> bool:
    """Tell whether this names a text file that starts with the columns of a lookup table."""
    if not isinstance(source, str | Path):
        return False
    with suppress(OSError, InputError):
        if user_path(source).is_file():
            with user_path(source).open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if len(head) == _HEAD_BYTES:
                # Cut it between whole characters, in UTF-8 and UTF-16 alike.
                head = head[: head.rfind(b"\n") // 4 * 4]
            words = key_name(decoded(head))
            return all(name in words for name in ALWAYS_THERE) and (BY_CN0 in words or BY_SNR in words)
    return False
