"""What surrounds a C table: its statement, its prefix, and a guard against other tables."""

import hashlib
import re

from linksim.errors import InputError
from linksim.lookup.c_text import string_literal
from linksim.lookup.statement import NOT_STATED, margin_text
from linksim.records.curves import Statement

DEFAULT_PREFIX = "linksim"

_PREFIX = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_STRING_OR_NAME = re.compile(r'"(?:[^"\\\n]|\\.)*"|\b(linksim|LINKSIM)(?=_)')
_LONGEST_STATEMENT = 900  # This many characters still fit a C99 string when written as escapes.

_TEMPLATE = """\
{title}
#if defined(LINKSIM_{kind}_H) && !defined(LINKSIM_{kind}_H_{digest})
#error "Another table with the same names is already included. Give each its own with: linksim lut --prefix NAME"
#endif
#ifndef LINKSIM_{kind}_H
#define LINKSIM_{kind}_H
#define LINKSIM_{kind}_H_{digest} /* this very table, which may be included twice */

/* What the table holds for. Its thresholds include the margin. Its BLERs and its durations are both of the basis. */
{statement}

#include <stdint.h>

{body}
#endif
"""


def checked_prefix(prefix: str) -> str:
    """Return the prefix without a closing underscore.

    It is refused unless it can start a C name.
    """
    if not isinstance(prefix, str) or not _PREFIX.fullmatch(prefix):
        raise InputError(f"prefix = {prefix!r}: must be a letter, then up to 31 letters, digits or underscores")
    return prefix.rstrip("_")


def c_file(kind: str, title: str, body: str, statement: Statement | None, prefix: str) -> str:
    """Write a whole header around its body.

    `kind` tells apart the tables whose other names differ, so that a program may use one of each.
    """
    stated = statement or Statement()
    texts = {name.upper(): str(stated.get(name, NOT_STATED)) for name in ("basis", "system", "channel", "conditions")}
    texts["MARGIN"] = margin_text(stated)
    lines = []
    for name, text in texts.items():
        lines.append(f"#define LINKSIM_{kind}_{name} {string_literal(_cut(text))}")
    macros = "\n".join(lines)
    digest = hashlib.sha256((macros + body).encode()).hexdigest()[:12].upper()
    text = _TEMPLATE.format(kind=kind, title=title, digest=digest, statement=macros, body=body)
    return _with_prefix(text, prefix)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_STATEMENT else text[:_LONGEST_STATEMENT] + " ..."


def _with_prefix(text: str, prefix: str) -> str:
    """Put the prefix on every name. Strings stay as they are, since they may hold a user's text."""
    replacements = {"linksim": prefix, "LINKSIM": prefix.upper()}
    return _STRING_OR_NAME.sub(lambda match: replacements.get(match[1], match[0]), text)
