"""Times and spans of time, which are numbers, or dates and durations counted in days."""

import datetime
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
        value = value.array.tz_convert(None)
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
