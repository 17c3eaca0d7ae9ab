"""Turning what users pass as data into the private copies that fits keep."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable._base import checks, groups, labels, tables
from alphastable._base.arrays import allocate, private_copy, read_only
from alphastable._base.types import AnyArray, Array
from alphastable._base.warnings import warn_caller

NAN_POLICIES = ("raise", "omit")


def checked_weights(weights: Any) -> Array | None:
    if weights is None:
        return None
    checked = checks.array("weights", weights, checks.NON_NEGATIVE)
    if checked.ndim != 1:
        raise ValueError(f"weights must be one-dimensional, got shape {checked.shape}")
    with np.errstate(over="ignore"):
        checks.number("the sum of the weights", checked.sum(), checks.POSITIVE)
    return checked


def by_row(name: str, values: Array | None, rows: labels.Labels | None, y: Any) -> Array | None:
    """`values`, one for each observation and labelled `rows`, in the order of the rows of `y`."""
    if values is None or rows is None:
        return values
    return read_only(labels.aligned(name, values, (rows,), (tables.row_labels(y),)))


def one_series(y: Any, name: str = "y") -> AnyArray:
    given = checks.real(name, y)
    if given.shape[1:] == (1,):
        given = given[:, 0]
    if given.ndim != 1:
        raise ValueError(f"{name} must be one series of numbers, got shape {given.shape}")
    if given.size == 0:
        raise ValueError(f"{name} is empty")
    return given


def require_usable(name: str, values: Array, nan_policy: str | None) -> None:
    """Refuse what cannot be fitted. `nan_policy` is None where there is no such option."""
    _reject(name, np.isinf(values), "infinite")
    if nan_policy != "omit":
        advice = '; nan_policy="omit" leaves them out' if nan_policy else ""
        _reject(name, np.isnan(values), "missing (NaN)", advice)
    elif np.isnan(values).all():
        raise ValueError(f"{name} is empty once its missing (NaN) values are left out")


def multivariate(x: Any, columns: Any = None) -> tuple[Array, labels.Names]:
    """A table with one observation to a row, and the names `columns`, or else its own."""
    if (table := tables.table(x)) is not None:
        x, times = table.without_times()
        if times:
            left_out = ", ".join(repr(str(label)) for label in times)
            warn_caller(f"dates and times are not data, so the fit leaves out {left_out}")
        columns = x.labels if columns is None else columns
    given = checks.real("x", x)
    if given.ndim != 2:
        raise ValueError(f"x must be a table of shape (rows, columns), got shape {given.shape}")
    if given.size == 0:
        raise ValueError(f"x is empty: its shape is {given.shape}")
    return private_copy(given), checks.names("columns", columns, given.shape[1])


def name_of(data: Any, name: Any) -> str | None:
    """The name given, or else that of a series or of a table's only column."""
    if name is None and not isinstance(data, np.ndarray):
        name = tables.label(data)
    return None if name is None else str(name)


class Several(NamedTuple):
    """Series as they were given, a label or None for each, and what those labels are."""

    series: Sequence[Any]
    keys: Sequence[Any]
    titles: Sequence[Any] = ("name",)


def several(samples: Any) -> Several:
    """The series of a list, a dict, an array, a table or a groupby."""
    if isinstance(samples, Mapping):
        return Several(list(samples.values()), list(samples))
    if groups.is_grouped(samples):
        return Several(*groups.split(samples))
    if (table := tables.table(samples)) is not None:
        levels = getattr(table.labels, "names", ())
        return Several(table.columns, table.labels, levels if len(levels) > 1 else ("name",))
    if hasattr(samples, "__array__"):
        array = np.asanyarray(samples)
        if array.ndim == 2 and len(array):
            # Every column will be copied: a table too large for that must fail now.
            allocate(array.shape)
            return Several(list(array.T), [None] * array.shape[1])
        if array.ndim != 1 or array.dtype.kind != "O":
            raise ValueError(
                f"samples must have one series to a column, got an array of shape {array.shape}"
            )
        rows = tables.row_labels(samples)
        if rows is not None and not labels.is_default(rows):
            return Several(list(array), rows, rows.names)
        samples = array
    if isinstance(samples, str | bytes) or not isinstance(samples, Iterable):
        raise TypeError(f"samples must be a list or a table of series, got {reprlib.repr(samples)}")
    series = list(samples)
    return Several(series, list(map(tables.label, series)))


def several_tables(samples: Any) -> Several:
    """The tables of a list, a dict, a groupby, or an array with a table for each first index."""
    if groups.is_grouped(samples):
        return Several(*groups.split(samples, as_tables=True))
    if isinstance(samples, np.ndarray) and samples.ndim == 3:
        samples = list(samples)
    if tables.table(samples) is not None or getattr(samples, "ndim", 1) != 1:
        raise TypeError(
            "this model fits tables, so samples must be a list, a dict or a groupby of them, "
            "got one table"
        )
    return several(samples)


def _reject(name: str, bad: Any, kind: str, advice: str = "") -> None:
    if bad.any():
        index = ", ".join(map(str, np.unravel_index(bad.argmax(), bad.shape)))
        count = f"{np.count_nonzero(bad)} of {bad.size}"
        raise ValueError(f"{name} has {kind} values ({count}), the first at index {index}{advice}")
