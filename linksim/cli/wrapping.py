"""The terminal's width, and text broken into lines that fit it."""

import os
import re
import sys
from contextlib import suppress

_USUAL_WIDTH = 80
# A number stays on one line with its unit, and with the sign that makes it a bound.
_BREAKS = re.compile(r"(?<![<>]=)(?<! )( +)(?! |(?:%|dB|dB-Hz|kbit/s|kB|ms|km|mJ|kHz|s|h|min)(?:[ ,.;:)]|$))")


def terminal_width() -> int:
    """The width is COLUMNS if that is set, else that of the terminal, and else 80."""
    with suppress(KeyError, ValueError):
        columns = int(os.environ["COLUMNS"])
        if columns > 0:
            return columns
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            columns = os.get_terminal_size(stream.fileno()).columns
            if columns > 0:
                return columns
    return _USUAL_WIDTH


def width_of(text: str) -> int:
    """Count the columns that the text takes. Some characters take two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """Break the text at spaces, and indent all lines but the first. A word longer than a line stays whole."""
    if width_of(text) <= width:
        return [text]
    first, *rest = _BREAKS.split(text)
    lines = [first]
    for spaces, word in zip(rest[::2], rest[1::2]):
        joined = lines[-1] + spaces + word
        if width_of(joined) <= width:
            lines[-1] = joined
        else:
            lines.append(indent + word)
    return lines
