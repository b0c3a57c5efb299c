"""Values that the command line writes as text: fractions, lists and pairs. An `Option` names its form."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from linksim.errors import InputError
from linksim.text import key_name, parse_fraction, plain


class Form(NamedTuple):
    parse: Callable[[str, list[str]], object]  # from the option's name, and each text that it was given
    repeats: bool = False


def fraction(name: str, text: str) -> float:
    try:
        return parse_fraction(text)
    except ValueError:
        raise InputError(f"{name} = {text!r}: must be a number such as 0.1 or 10%") from None


def fractions(name: str, texts: list[str]) -> list[float]:
    """From an option that is repeated, or holds a list with commas."""
    return [fraction(name, part) for text in texts for part in text.split(",")]


def files(texts: list[str]) -> list[Path]:
    """From an option that is repeated, or lists with commas files that exist."""
    paths = []
    for text in texts:
        is_list = not os.path.exists(text) and all(map(os.path.exists, text.split(",")))
        paths += text.split(",") if is_list else [text]
    return list(map(Path, paths))


def _counts(name: str, texts: list[str]) -> list[int]:
    try:
        return [int(part) for part in plain(texts[0]).split(",")]
    except ValueError:
        raise InputError(f"{name} = {texts[0]!r}: must be a whole number, or several with commas") from None


def _pairs(flag: str, texts: list[str], example: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write {example}")
        pairs.setdefault(key_name(name.rpartition(".")[2]), []).append(value.strip())
    return pairs


def _selection(name: str, texts: list[str]) -> dict[str, str | list[str]]:
    pairs = _pairs("--where", texts, "KEY=VALUE, for example estimator=lmmse")
    return {key: values if len(set(values)) > 1 else values[0] for key, values in pairs.items()}


def _marks(name: str, texts: list[str]) -> dict[str, float]:
    marks = {}
    for text in texts:
        caption, _, snr_db = text.rpartition("=")
        try:
            marks[caption or f"{snr_db} dB"] = float(plain(snr_db))
        except ValueError:
            raise InputError(f"--mark {text}: write NAME=DB, for example LEO=-0.2") from None
    return marks


_TEXT, _TEXTS = Form(lambda _, texts: texts[0]), Form(lambda _, texts: texts, repeats=True)
_PATH = Form(lambda _, texts: Path(texts[0]))

# By what `--help` shows in place of the value.
FORMS = {
    "ADDRESS": _TEXT,
    "CONFIG": _TEXT,
    "FILE": _PATH,
    "FILE...": Form(lambda _, texts: files(texts), repeats=True),
    "FILE_OR_NAME": _TEXT,
    "FOLDER": _PATH,
    "FRACTION": Form(lambda name, texts: fraction(name, texts[0])),
    "FRACTION,...": Form(fractions),
    "FRACTION...": Form(fractions, repeats=True),
    "HEADING": _TEXTS,
    "KEY": _TEXT,
    "KEY,...": Form(lambda _, texts: ",".join(texts).split(","), repeats=True),
    "KEY=VALUE": Form(_selection, repeats=True),
    "N[,N...]": Form(_counts),
    "NAME": _TEXTS,
    "NAME=DB": Form(_marks, repeats=True),
    "ROLE=HEADING": Form(lambda _, texts: _pairs("--column", texts, "ROLE=HEADING, for example snr_db=x"), True),
    "RULE|N": _TEXT,
    "SECTION.KEY=VALUE": _TEXTS,
    "TIME": _TEXT,
}
