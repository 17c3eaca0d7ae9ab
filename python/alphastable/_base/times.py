"""Times and spans of time, which are numbers, or dates and durations counted in days."""

import datetime
import re
from typing import Any

import numpy as np

from alphastable._base import checks, tables
from alphastable._base.arrays import flat
from alphastable._base.types import AnyArray, Array

_DAY = np.timedelta64(1, "D")


def grid(name: str, value: Any) -> tuple[Array, bool]:
    """Increasing times as numbers, and whether they are days since the first."""
    stamps = _stamps(name, value)
    given = checks.real(name, value) if stamps is None else stamps
    if given.shape[1:] == (1,):
        given = given[:, 0]
    if given.ndim != 1 or not given.size:
        raise ValueError(f"{name} must be a list of one or more times, got shape {given.shape}")
    if not (finite := np.isfinite(given)).all():
        index = finite.argmin()
        raise ValueError(f"{name} must be finite, got {given[index]} at index {index}")
    if given.dtype.kind in "iu" and (given[1:] > given[:-1]).all():
        # Counts of nanoseconds have more digits than a float, but their differences do not.
        numbers = flat(given.astype(np.uint64) - given[:1].astype(np.uint64))
    else:
        numbers = flat(given if stamps is None else _days(name, given - given[0]))
    if not (rising := numbers[1:] > numbers[:-1]).all():
        index = rising.argmin() + 1
        fault = "repeats" if numbers[index] == numbers[index - 1] else "comes after"
        raise ValueError(
            f"{name} must increase, but {given[index]} at index {index} {fault} {given[index - 1]}"
        )
    checks.number(f"the span of {name}", float(numbers[-1]) - float(numbers[0]), checks.FINITE)
    return numbers, stamps is not None


def spans(name: str, value: Any) -> Any:
    """`value`, with any durations as days."""
    stamps = _stamps(name, value)
    if stamps is not None and stamps.dtype.kind == "M":
        raise TypeError(f"{name} must be a number or a duration, got a date")
    return value if stamps is None else _days(name, stamps)


def dated_rows(value: Any) -> Any:
    """The index of a pandas series or table, if it holds dates or durations; else None."""
    rows = tables.row_labels(value)
    return None if rows is None or _stamps("the index", rows) is None else rows


def in_order(name: str, rows: Any) -> AnyArray | None:
    """The labels `rows` of the series `name` as NumPy's times, or None if they are not times.

    Whatever takes earlier rows for the past calls this, which refuses times that ever fall. They
    may repeat or be missing. Of several levels, those that hold times are read from the left, and
    the first is returned.
    """
    if rows is None:
        return None
    count = getattr(rows, "nlevels", 1)
    levels = [rows.get_level_values(i) for i in range(count)] if count > 1 else [rows]
    found = [stamps for stamps in map(_label_stamps, levels) if stamps is not None]
    if not found:
        return None
    known = np.flatnonzero(~np.any([np.isnat(stamps) for stamps in found], axis=0))
    earlier, later = known[:-1], known[1:]
    falls = np.zeros(len(later), dtype=bool)
    for stamps in reversed(found):
        falls = np.where(stamps[later] == stamps[earlier], falls, stamps[later] < stamps[earlier])
    if falls.any():
        before, index = int(earlier[falls.argmax()]), int(later[falls.argmax()])
        raise ValueError(
            f"{name} must be in order of time, oldest first, but {rows[index]} at index {index} "
            f"comes after {rows[before]}: sort it by time, as with sort_index() in pandas"
        )
    return found[0]


def labelled(value: Any) -> tuple[Any, Any, tuple[Any, ...]]:
    """A series, the labels of its rows or None, and their titles.

    A table of two columns, of which one holds times, is the other with those for labels.
    """
    table, rows = tables.table(value), tables.row_labels(value)
    if table is not None and len(table.labels) == 2:
        rest, titles = table.without_times()
        if len(titles) == 1:
            column = next(filter(tables.is_time, table.columns))
            # pandas' own array keeps a time zone.
            rows = _stamps("the times", column) if rows is None else column.array
            return rest.columns[0], rows, (*titles,)
    return value, rows, (None,) if rows is None else (*rows.names,)


def of_table(value: Any) -> tuple[Any, tuple[Any, ...]]:
    """The labels of a table's rows or None, and their titles: its only column of times, unless its
    index holds times or it has no such column."""
    table, rows = tables.table(value), tables.row_labels(value)
    if table is not None and dated_rows(value) is None:
        _, titles = table.without_times()
        if len(titles) == 1:
            column = next(filter(tables.is_time, table.columns))
            return _stamps("the times", column) if rows is None else column.array, (*titles,)
    return rows, (None,) if rows is None else (*rows.names,)


def _label_stamps(rows: Any) -> AnyArray | None:
    """As `_stamps`, also for dates that were left as ISO 8601 text; None for mixed labels."""
    try:
        if not (len(rows) and isinstance(rows[0], str) and re.match(r"\d{4}-\d\d", rows[0])):
            return _stamps("the labels", rows)
        return _stamps("the labels", [_from_text(x) if isinstance(x, str) else None for x in rows])
    except (TypeError, ValueError):
        return None


def _from_text(text: str) -> datetime.datetime:
    is_month = len(text) == len("2000-01")
    return datetime.datetime.fromisoformat(f"{text}-01" if is_month else text)


def _days(name: str, durations: AnyArray) -> Any:
    try:
        return durations / _DAY
    except (TypeError, OverflowError):
        raise ValueError(f"{name} cannot be counted in days: it is {durations.dtype}") from None


def _stamps(name: str, value: Any) -> AnyArray | None:
    """`value` as NumPy's dates or durations, if it holds such."""
    if (table := tables.table(value)) is not None:
        return _stamps(name, table.columns[0]) if len(table.labels) == 1 else None
    if getattr(getattr(value, "dtype", None), "tz", None) is not None:
        # pandas would make an object of each instant that has a time zone.
        value = getattr(value, "array", value).tz_convert(None)
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.dtype.kind == "O" and array.size and _is_time(array.flat[0]):
        try:
            array = np.array([_stamp(item) for item in array.flat]).reshape(array.shape)
        except (TypeError, ValueError):
            raise TypeError(f"{name} must be all numbers, all dates or all durations") from None
    if array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] in ("Y", "M"):
        return array.astype("datetime64[D]")
    return array if array.dtype.kind in "mM" else None


def _is_time(item: Any) -> bool:
    return isinstance(item, tables.TIMES) or type(item).__name__ == "Period"


def _stamp(item: Any) -> Any:
    if item is None or type(item).__name__ == "NaTType":
        return np.datetime64("NaT", "D")
    if not _is_time(item):
        raise TypeError(item)
    item = getattr(item, "start_time", item)
    if hasattr(item, "to_numpy"):
        return item.to_numpy()
    if getattr(item, "tzinfo", None) is not None and isinstance(item, datetime.datetime):
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(item, datetime.time):
        item = datetime.datetime.combine(datetime.date.min, item, None) - datetime.datetime.min
    is_span = isinstance(item, datetime.timedelta | np.timedelta64)
    return np.timedelta64(item) if is_span else np.datetime64(item)
