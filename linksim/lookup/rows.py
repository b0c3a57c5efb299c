"""The rows of a lookup table, some of whose columns are known only at run time."""

from collections.abc import Mapping
from typing import cast

from linksim.records.curves import LutRow


def lut_row(values: Mapping[str, object]) -> LutRow:
    """Take the values as a row. A type checker cannot know the settings that name it."""
    return cast(LutRow, values)


def row_tbs(row: LutRow) -> int:
    """Return the TBS of a row in a table by C/N0, which always has one."""
    tbs = row["tbs"]
    assert tbs is not None
    return tbs


def row_duration_ms(row: LutRow) -> int:
    """Return the duration of a row in a table by C/N0, which always has one."""
    duration_ms = row["duration_ms"]
    assert duration_ms is not None
    return duration_ms
