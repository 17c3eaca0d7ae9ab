"""Turning what users pass as data into the private, finite copies that fits keep."""

from typing import Any, NamedTuple

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import private_copy, read_only
from alphastable._base.types import Array

NAN_POLICIES = ("raise", "omit")


class Sample(NamedTuple):
    """Finite observations and their frequency weights, if any."""

    data: Array
    weights: Array | None


def checked_weights(weights: Any) -> Array | None:
    if weights is None:
        return None
    checked = checks.array("weights", weights, checks.NON_NEGATIVE)
    if checked.ndim != 1:
        raise ValueError(f"weights must be one-dimensional, got shape {checked.shape}")
    with np.errstate(over="ignore"):
        checks.number("the sum of the weights", checked.sum(), checks.POSITIVE)
    return checked


def univariate(y: Any, weights: Array | None = None, nan_policy: str | None = None) -> Sample:
    """One series. `nan_policy` is None where the caller has no such option."""
    given = checks.real("y", y)
    if given.shape[1:] == (1,):
        given = given[:, 0]
    if given.ndim != 1:
        raise ValueError(f"y must be one series of numbers, got shape {given.shape}")
    if given.size == 0:
        raise ValueError("y is empty")
    if weights is not None and weights.size != given.size:
        raise ValueError(f"weights has {weights.size} entries, but y has {given.size}")
    data = private_copy(given)
    if np.isfinite(data).all():
        return Sample(data, weights)
    _reject("y", np.isinf(data), "infinite")
    present = ~np.isnan(data)
    if nan_policy != "omit":
        advice = '; nan_policy="omit" leaves them out' if nan_policy else ""
        _reject("y", ~present, "missing (NaN)", advice)
    if not present.any():
        raise ValueError("y is empty once its missing (NaN) values are left out")
    return Sample(
        read_only(data[present]), None if weights is None else read_only(weights[present])
    )


def multivariate(x: Any) -> Array:
    """A table with one observation to a row."""
    given = checks.real("x", x)
    if given.ndim != 2:
        raise ValueError(f"x must be a table of shape (rows, columns), got shape {given.shape}")
    if given.size == 0:
        raise ValueError(f"x is empty: its shape is {given.shape}")
    data = private_copy(given)
    _reject("x", np.isinf(data), "infinite")
    _reject("x", np.isnan(data), "missing (NaN)")
    return data


def name_of(data: Any, name: Any) -> str | None:
    """The name given, or else that of a pandas Series or a table's only column."""
    if name is None and not isinstance(data, np.ndarray):
        columns = getattr(data, "columns", None)
        if columns is None:
            name = getattr(data, "name", None)
        elif len(columns) == 1:
            name = columns[0]
    return None if name is None else str(name)


def columns_of(table: Any, columns: Any, d: int) -> tuple[str, ...] | None:
    """The column names given, or else those of a DataFrame."""
    if columns is None:
        columns = getattr(table, "columns", None)
    if columns is None:
        return None
    if isinstance(columns, str) or not hasattr(columns, "__len__") or len(columns) != d:
        raise ValueError(f"columns must be a list of {d} names, got {columns!r}")
    return tuple(map(str, columns))


def _reject(name: str, bad: Any, kind: str, advice: str = "") -> None:
    if bad.any():
        index = ", ".join(map(str, np.unravel_index(bad.argmax(), bad.shape)))
        count = f"{np.count_nonzero(bad)} of {bad.size}"
        raise ValueError(f"{name} has {kind} values ({count}), the first at index {index}{advice}")
