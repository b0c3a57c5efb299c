"""Results as a MATLAB file."""

import io
import json
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.io import savemat

from linksim.analysis.curves import Results
from linksim.records.tables_out import Rows, columns_of
from linksim.text import encodable

_LONGEST_STEM = 56  # of MATLAB's 63 characters, leaving room for a number
_LARGEST_EXACT = 2**53


def to_mat(results: Results) -> bytes:
    """Return the bytes of a .mat file with the variables `points` and `curves`.

    `points` is a struct with a column vector for each column of `export`.

    `curves` is a struct array: each curve has its settings and facts, and a vector for each value
    of its points.
    """
    curves = results.curves
    described = [curve.all_stated() for curve in curves]
    points = []
    for curve in curves:
        points.append([point.as_row() for point in curve.points])
    point_names = columns_of([row for rows in points for row in rows])
    fields = _identifiers([*point_names, *columns_of(described)])
    structs = np.empty((len(curves), 1), [(field, object) for field in fields.values()])
    for number, (keys, rows) in enumerate(zip(described, points)):
        for name, field in fields.items():
            if name in point_names:
                structs[field][number, 0] = _column([row.get(name) for row in rows])
            else:
                structs[field][number, 0] = _value(keys.get(name))
    file = io.BytesIO()
    savemat(
        file,
        {"points": _columns(results.rows()), "curves": structs},
        long_field_names=True,
        do_compression=True,
    )
    return file.getvalue()


def _columns(rows: Rows) -> dict[str, np.ndarray]:
    columns = {}
    for name, field in _identifiers(columns_of(rows)).items():
        columns[field] = _column([row.get(name) for row in rows])
    return columns


def _column(values: Sequence[object]) -> np.ndarray:
    """Make a column of shape (N, 1). It is logical, or double, or else a cell array of text."""
    converted = [_value(value) for value in values]
    if not any(isinstance(value, str) for value in converted):
        return np.array(converted).reshape(-1, 1)
    return np.array(["" if value is None else _text(value) for value in values], object).reshape(
        -1,
        1,
    )


def _value(value: object) -> float | bool | str:
    """Convert one value for MATLAB. A missing one becomes NaN.

    Whole numbers become doubles, since MATLAB would round any arithmetic on integers.
    """
    if value is None:
        return math.nan
    if isinstance(value, bool | float):
        return value
    if isinstance(value, int) and abs(value) <= _LARGEST_EXACT:
        return float(value)
    return _text(value)


def _text(value: object) -> str:
    return encodable(value) if isinstance(value, str) else json.dumps(value)


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """Give each name a distinct field name that MATLAB accepts.

    That is a letter, followed by ASCII letters, digits and underscores.
    """
    fields: dict[str, str] = {}
    for name in dict.fromkeys(names):
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)[:_LONGEST_STEM]
        if not stem[:1].isalpha():
            stem = f"x{stem}"
        field = stem
        number = 2
        while field in fields.values():
            field = f"{stem}_{number}"
            number += 1
        fields[name] = field
    return fields
