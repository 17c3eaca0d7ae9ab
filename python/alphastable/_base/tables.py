"""The one place that reads the columns and tables of pandas, Polars and Arrow.

narwhals is imported only when one of them arrives with something other than plain numbers.
"""

import datetime
import sys
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from alphastable._base.types import AnyArray

_LIBRARIES = {"pandas", "polars", "pyarrow", "narwhals", "modin", "cudf", "dask", "_duckdb"}
TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


@lru_cache
def _is_foreign(kind: type) -> bool:
    return any(base.__module__.partition(".")[0] in _LIBRARIES for base in kind.__mro__)


def is_foreign(value: Any) -> bool:
    """Whether `value` belongs to a library of tables."""
    kind: type = type(value)
    return kind is not np.ndarray and _is_foreign(kind)


def _is(value: Any, library: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def _is_pandas(value: Any) -> bool:
    return _is(value, "pandas", "Series") or _is(value, "pandas", "DataFrame")


def _wrapped(value: Any) -> Any:
    """`value` as narwhals sees it; unchanged if it does not."""
    import narwhals as nw

    if _is(value, "pyarrow", "Array"):
        value = sys.modules["pyarrow"].chunked_array([value])
    return nw.from_native(value, pass_through=True, allow_series=True)


class Table:
    """A dataframe: its labels, which may repeat and need not be text, and its native columns."""

    def __init__(self, frame: Any, labels: Sequence[Any]) -> None:
        self._frame = frame
        self.labels = labels

    @cached_property
    def columns(self) -> list[Any]:
        frame = self._frame
        if _is_pandas(frame):
            return [column for _, column in frame.items()]
        if _is(frame, "narwhals", "DataFrame") or _is(frame, "narwhals", "LazyFrame"):
            return [column.to_native() for column in _collected(frame).iter_columns()]
        return list(frame.columns)

    def plain(self) -> AnyArray | None:
        """The whole as a view, if pandas already holds it as NumPy's numbers."""
        if _is_pandas(self._frame) and all(map(_is_plain, set(self._frame.dtypes))):
            return np.asarray(self._frame)
        return None

    def without_times(self) -> tuple["Table", list[Any]]:
        """The table without its columns of dates and times, and their labels."""
        if self.plain() is not None:
            return self, []
        times = list(map(is_time, self.columns))
        rest = Table(None, [x for x, time in zip(self.labels, times, strict=True) if not time])
        rest.columns = [x for x, time in zip(self.columns, times, strict=True) if not time]
        return rest, [x for x, time in zip(self.labels, times, strict=True) if time]


def _collected(frame: Any) -> Any:
    return frame.collect() if _is(frame, "narwhals", "LazyFrame") else frame


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "fiu"


def table(value: Any) -> Table | None:
    """`value` as a table, if it is one."""
    if not is_foreign(value) or _is(value, "pandas", "Series"):
        return value if isinstance(value, Table) else None
    # narwhals turns down repeated names, which these two libraries allow.
    if _is(value, "pandas", "DataFrame"):
        return Table(value, value.columns)
    if _is(value, "pyarrow", "Table") or _is(value, "pyarrow", "RecordBatch"):
        return Table(value, value.column_names)
    frame = _wrapped(value)
    if _is(frame, "narwhals", "DataFrame") or _is(frame, "narwhals", "LazyFrame"):
        return Table(frame, frame.collect_schema().names())
    return None


def is_time(column: Any) -> bool:
    """Whether a column holds dates, times or durations, which are never data."""
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return dtype.kind in "mM"
    series = _wrapped(column)
    if not _is(series, "narwhals", "Series") or series.dtype.is_numeric():
        return False
    if series.dtype.is_temporal():
        return True
    # Objects, categories and periods show what they are only by their values.
    first = series.drop_nulls().head(1).to_list()
    return any(isinstance(item, TIMES) or _is(item, "pandas", "Period") for item in first)


def values(name: str, column: Any) -> Any:
    """A column in a form that NumPy reads rightly, with NaN or None for a null."""
    if _is_plain(getattr(column, "dtype", None)):
        return column
    if is_time(column):
        raise TypeError(f"{name} must be real and numeric, got dates or times")
    series = _wrapped(column)
    if not _is(series, "narwhals", "Series") or series.dtype.is_nested():
        return column
    import narwhals as nw

    if series.dtype == nw.String and series.null_count() < len(series):
        raise TypeError(f"{name} must be real and numeric, got text")
    if series.dtype in (nw.Int128, nw.UInt128):
        series = series.cast(nw.Float64)
    if series.dtype.is_float() or series.dtype.is_integer() or series.dtype == nw.Boolean:
        return series.to_numpy()
    # Python rounds a decimal correctly, and a category gives its value and not its code.
    return np.fromiter(series.to_list(), object, len(series))


def row_labels(value: Any) -> Any:
    """The pandas index of a series or a table; None for what has no labels on its rows."""
    if not is_foreign(value):
        return None
    if _is(value, "narwhals", "Series") or _is(value, "narwhals", "DataFrame"):
        value = value.to_native()
    return value.index if _is_pandas(value) else None


def label(value: Any) -> Any:
    """The name of a series, or of a table's only column; else None."""
    if (whole := table(value)) is not None:
        return whole.labels[0] if len(whole.labels) == 1 else None
    name = getattr(value, "name", None)
    # Polars has "" for no name.
    return None if isinstance(name, str) and not name else name
