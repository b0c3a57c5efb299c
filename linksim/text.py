"""Text as people and spreadsheets save it: the one place that decodes input files."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from linksim.errors import InputError
from linksim.files import user_path

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
ZIP_SIGNATURE = b"PK\x03\x04"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a")
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """Read a whole file, and refuse one that is larger than the limit."""
    try:
        with user_path(path).open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path}: is larger than the limit of {limit_bytes >> 20} MB")
    return data


def has_signature(path: Path, signature: bytes) -> bool:
    """Tell whether the file starts with these bytes.

    The answer is False for a pipe, which cannot be read twice. It is also False for a file that
    cannot be read, whose reader will say why.
    """
    with suppress(OSError):
        if user_path(path).is_file():
            with user_path(path).open("rb") as file:
                return file.read(len(signature)) == signature
    return False


def read_text(path: Path, limit_bytes: int) -> str:
    """Read a file as text with plain minus signs, spaces and line ends."""
    data = read_bytes(path, limit_bytes)
    if data.startswith(ZIP_SIGNATURE):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as plain text")
    try:
        return decoded(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def decoded(data: bytes) -> str:
    """Decode a file's bytes as text with plain minus signs, spaces and line ends."""
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError("is damaged, or is not a text file in UTF-8, UTF-16 or Windows-1252")
    return plain(text).replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """Replace typographic dashes and spaces by ASCII ones, and drop invisible marks."""
    return text.translate(_TYPOGRAPHY)


def encodable(text: str) -> str:
    """Replace the lone surrogates that JSON escapes and undecodable arguments can bring."""
    return text.encode(errors="replace").decode()


def folded(text: str) -> str:
    """Return a form that is equal for spellings that differ only in case or Unicode form."""
    return unicodedata.normalize("NFKC", text).casefold()


def key_name(text: str) -> str:
    """Spell text as a key, so that 'SNR (dB)' becomes 'snr_db'."""
    return re.sub(r"[\W_]+", "_", folded(str(text))).strip("_")


def choice_name(text: str) -> str:
    """Spell text as a choice, so that 'NTN_TDL_A' becomes 'ntn-tdl-a'."""
    return re.sub(r"[\s_]+", "-", folded(plain(str(text)).strip()))


def parse_fraction(text: str) -> float:
    """Read '0.1' or '10%' as 0.1. Text that is no number raises ValueError."""
    number = plain(text).strip()
    return from_percent(float(number[:-1])) if number.endswith("%") else float(number)


def from_percent(percent: float) -> float:
    """Turn a percentage into a fraction, rounded so that 1.1 % is the same number as 0.011."""
    return float(f"{percent / 100:.15g}")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    if head.count(0) > len(head) // 3:  # UTF-16 with no mark: every other byte of ASCII is zero
        is_little_endian = head[1::2].count(0) > head[::2].count(0)
        return data.decode("utf-16-le" if is_little_endian else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if not data.decode("utf-8", "ignore").isascii():
            raise  # It is UTF-8 with damage in it.
        # Keys and numbers are ASCII, so only labels depend on the code page.
        return data.decode("cp1252")
