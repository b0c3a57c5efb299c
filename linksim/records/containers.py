"""A list of rows and a dict of values that print as short tables, and convert to pandas."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar, cast

from linksim.errors import InputError, MissingPackage, did_you_mean
from linksim.records.tables_out import columns_of
from linksim.records.text_table import NOTE_KEYS, tables_in
from linksim.records.views import record_html, record_text, rows_html, rows_text

if TYPE_CHECKING:
    from pandas import DataFrame

Row = TypeVar("Row", bound=Mapping[str, object])

_UTC_TEXT = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+Z)?")


class Printer(Protocol):
    """IPython's."""

    def text(self, text: str, /) -> None: ...


class PrintsShort:
    """IPython shows it as `print` does, while `repr` keeps everything."""

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))


class Table(PrintsShort, list[Row]):
    """A list of dicts."""

    def to_pandas(self) -> "DataFrame":
        try:
            import pandas
        except ImportError:
            raise MissingPackage("to_pandas needs pandas: pip install pandas") from None
        return pandas.DataFrame([dict(row) for row in self], columns=columns_of(self))

    def __str__(self) -> str:
        return rows_text(self)

    def _repr_html_(self) -> str:
        return rows_html(self)


class Record(PrintsShort, dict[str, object]):
    """A dict of values, of which some may be tables."""

    def to_pandas(self, table: str | None = None) -> "DataFrame":
        """Give the named table, such as "formats" or "passes", with its times as timestamps in UTC.

        With no name, give the values that are in no table, as one row.
        """
        tables = tables_in(self)
        if table is None:
            return Table([{name: value for name, value in self.items() if name not in tables}]).to_pandas()
        tables |= {name: [] for name, value in self.items() if value == [] and name not in NOTE_KEYS}
        if table not in tables:
            advice = did_you_mean(str(table), tables) if tables else "it has none, so leave the name out"
            raise InputError(f"table = {table!r}: this result has no such table; {advice}")
        return _with_timestamps(Table(tables[table]).to_pandas())

    def __str__(self) -> str:
        return record_text(self)

    def _repr_html_(self) -> str:
        return record_html(self)


class Shown(PrintsShort, ABC):
    """A result that is no dict, and shows as the one that it gives."""

    @abstractmethod
    def as_dict(self) -> Mapping[str, object]: ...

    def to_pandas(self, table: str | None = None) -> "DataFrame":
        return Record(self.as_dict()).to_pandas(table)

    def __str__(self) -> str:
        return record_text(self.as_dict())

    def _repr_html_(self) -> str:
        return record_html(self.as_dict())


def record(values: Row) -> Row:
    """A `Record` that keeps its keys' types for a type checker, which lets no typed dict have methods."""
    return cast(Row, Record(values))


class _Convertible(Protocol):
    def to_pandas(self) -> "DataFrame": ...


def to_pandas(
    result: _Convertible | Mapping[str, object] | Sequence[Mapping[str, object]], table: str | None = None
) -> "DataFrame":
    """A result as a DataFrame, as its own `to_pandas()` gives it; also a slice of one, or one read from JSON.

    `table` names a table within the result, such as the "formats" of `design` or the "passes" of `coverage`. Its
    times come as timestamps in UTC.

    >>> import linksim
    >>> rates = linksim.throughput(tbs=504, repetitions=12, rtt_ms=20)
    >>> linksim.to_pandas(rates)["variable_kbps"].round(1).tolist()
    [37.8]
    """
    if table is not None:
        values = result.as_dict() if isinstance(result, Shown) else result
        if not isinstance(values, Mapping):
            raise InputError(f"table = {table!r}: a {type(result).__name__} holds no tables, so leave the name out")
        return Record(values).to_pandas(table)
    if hasattr(result, "to_pandas"):
        return result.to_pandas()
    if isinstance(result, Mapping):
        return Record(result).to_pandas()
    if isinstance(result, Sequence) and all(isinstance(row, Mapping) for row in result):
        return Table(result).to_pandas()
    raise InputError(f"to_pandas takes a result of linksim, or a list of its rows, not this {type(result).__name__}")


def _with_timestamps(frame: "DataFrame") -> "DataFrame":
    """Results keep their times as text, so that they are JSON. A user's own column of that name may hold anything."""
    import pandas

    for name in frame.columns:
        is_time = name == "date" or name.endswith("_utc")
        if is_time and all(_UTC_TEXT.fullmatch(str(text)) for text in frame[name]):
            frame[name] = pandas.to_datetime(frame[name], utc=True)
    return frame
